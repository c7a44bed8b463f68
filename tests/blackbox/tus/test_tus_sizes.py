"""`--max-size` and `--quota`, by every way that an upload can grow."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import KIB
from harness.api import assert_api_error
from harness.deployment import SECRET
from harness.payload import payload
from harness.records import await_no_rows, execute
from harness.tables import api_database
from harness.tokens import resign
from harness.tus import CONTENT_TYPE, TusClient, assert_tus_error, final_of
from harness.wait import wait_for
from harness.wire import bearer, request
from layouts import on_folder_and_s3, on_smallest_and_largest

LIMIT = 200 * KIB
HALF = LIMIT // 2
DATA = payload(LIMIT)


@pytest.fixture
def capped(deploy, layout):
    return deploy(layout, {"--max-size": str(LIMIT)}).tus


@pytest.fixture
def rationed(deploy, layout):
    return deploy(layout, {"--quota": str(LIMIT)})


def assert_deferred_upload_stops_at_the_limit(tus, cause):
    upload = tus.defer()
    upload.append(0, DATA[:HALF])
    too_much = bytes(HALF + 1)

    assert_tus_error(upload.patch(HALF, b"", {"Upload-Length": LIMIT + 1}), 413, cause)
    assert_tus_error(upload.patch(HALF, too_much), 413, cause)
    assert_tus_error(upload.patch_chunked(HALF, [too_much[:-1], b"!"]), 413, cause)

    assert upload.offset() == HALF
    upload.patch_chunked(HALF, [DATA[HALF:]]).expect(204)
    upload.patch(LIMIT, b"", {"Upload-Length": LIMIT}).expect(204)
    upload.assert_serves(DATA)


def assert_room(tus, size):
    assert_tus_error(tus.post({"Upload-Length": size + 1}), 413, "quota")
    tus.create(size).delete().expect(204)


@on_folder_and_s3
def test_max_size_binds_a_deferred_length(capped):
    assert_deferred_upload_stops_at_the_limit(capped, "size limit")

    deferred = {"Upload-Defer-Length": 1, "Content-Type": CONTENT_TYPE}
    assert_tus_error(capped.post(deferred, DATA + b"!"), 413, "size limit")
    draft = {"Upload-Draft-Interop-Version": 6, "Upload-Complete": "?1", "Tus-Resumable": None}
    assert capped.post(draft, DATA + b"!").status == 413


@on_folder_and_s3
def test_max_size_binds_a_final(capped):
    half, late = capped.upload_partial(DATA[:HALF]), capped.create_partial(None)
    capped.concatenate(half, half).assert_serves(DATA[:HALF] * 2)
    one_more = capped.create_partial(1)
    assert_tus_error(capped.post(final_of(half, half, one_more)), 413, "size limit")
    final = capped.concatenate(half, half, late)

    late.patch(0, b"!", {"Upload-Length": 1}).expect(204)

    wait_for("the final to fail", lambda: final.head().status == 410)
    assert_tus_error(final.get(), 410, "size limit")


@on_smallest_and_largest
def test_the_quota_is_per_person_and_freed_by_deleting_and_attaching(rationed):
    person = rationed.new_person()
    unfinished, finished = person.tus.create(HALF), person.tus.upload(DATA[:1000])
    assert_room(person.tus, HALF - 1000)
    assert_room(rationed.admin.tus, LIMIT)

    unfinished.delete().expect(204)
    assert_room(person.tus, LIMIT - 1000)

    person.api.create_draft().attach(finished.url)
    assert_room(person.tus, LIMIT)


@on_smallest_and_largest
def test_a_refused_attachment_counts_until_it_is_attached(rationed):
    person = rationed.new_person()
    upload, draft = person.tus.upload(DATA[:HALF]), person.api.create_draft()

    assert_api_error(draft.add(f"{rationed.tus_url}/unknown", upload.url), 422, "unknown")

    assert upload.get().status == 403
    assert_room(person.tus, HALF)
    # The object stays for as long as it can be attached.
    upload.delete().expect(204)
    assert_room(person.tus, HALF)
    draft.attach(upload.url)
    assert_room(person.tus, LIMIT)


@on_smallest_and_largest
def test_a_refusal_that_was_not_heard_is_told_again_and_a_late_one_is_void(rationed):
    person = rationed.new_person()
    upload, draft = person.tus.upload(DATA), person.api.create_draft()
    draft.add(upload.url, f"{rationed.tus_url}/unknown").expect(422)
    counted = "SELECT 1 FROM tus_uploads WHERE counted_until IS NOT NULL"

    # As if the API had died right after the claim.
    execute(rationed, "UPDATE tus_uploads SET counted_until = NULL")
    with api_database(rationed) as database:
        database.execute("UPDATE api_objects SET attachment = 'pending', report_at = 0")
    wait_for("the report", lambda: execute(rationed, counted))

    draft.attach(upload.url)
    late = json.dumps({"refused": list(rationed.store.sizes()), "attached": []}).encode()
    service = bearer(resign(person.token, SECRET, aud="service"))
    request("POST", f"{rationed.tus_url}/_service/attachments", service, late).expect(200)
    assert_room(person.tus, LIMIT)


def test_a_refused_attachment_counts_no_longer_than_it_is_kept(deploy):
    deployment = deploy(settings={"--quota": str(LIMIT), "--expire-after": "3s"})
    person = deployment.new_person()
    draft = person.api.create_draft()
    draft.add(person.tus.upload(DATA).url, f"{deployment.tus_url}/unknown").expect(422)
    assert_room(person.tus, 0)

    assert wait_for("room", lambda: person.tus.post({"Upload-Length": LIMIT}).status == 201)


@on_smallest_and_largest
def test_the_partials_of_an_attached_final_count_until_they_go(rationed):
    person = rationed.new_person()
    partial = person.tus.upload_partial(DATA[:1000])
    final = person.tus.concatenate(partial, partial)
    assert_room(person.tus, LIMIT - 2000)

    person.api.create_draft().attach(final.url)

    assert_room(person.tus, LIMIT - 1000)
    partial.delete().expect(204)
    assert_room(person.tus, LIMIT)


@on_folder_and_s3
def test_the_quota_counts_what_was_uploaded_without_it(deploy, layout):
    deployment = deploy(layout)
    tus = deployment.tus
    doomed, _kept = tus.upload(DATA[:1000]), tus.create(2000)
    assert execute(deployment, "SELECT * FROM tus_recounts") == []

    # A replica without a quota, be it an older one, need not know that another counts.
    rationing = deployment.add_replica()
    rationing.settings["--quota"] = str(LIMIT)
    rationing.start()
    rationed = TusClient(f"{rationing.url}/files")
    assert_room(rationed, LIMIT - 3000)
    doomed.delete().expect(204)
    tus.create(500)

    assert_room(rationed, LIMIT - 2500)
    await_no_rows(deployment, "tus_recounts")


@on_folder_and_s3
def test_the_quota_binds_a_deferred_length(rationed):
    assert_deferred_upload_stops_at_the_limit(rationed.tus, "quota")


@on_folder_and_s3
def test_a_running_request_of_unknown_length_holds_its_share(rationed):
    upload = rationed.tus.defer()
    holder = upload.stall(0, DATA[:10], HALF)
    assert_room(rationed.tus, HALF)

    holder.cut()

    assert upload.offset() == 10
    assert_room(rationed.tus, LIMIT - 10)


@on_folder_and_s3
def test_racing_creations_cannot_pass_the_quota(rationed):
    tus = rationed.tus

    with ThreadPoolExecutor(12) as pool:
        replies = pool.map(lambda _: tus.post({"Upload-Length": LIMIT // 4}), range(12))

    assert sorted(reply.status for reply in replies) == [201] * 4 + [413] * 8


@on_folder_and_s3
def test_a_final_counts_in_place_of_its_partials(rationed):
    tus = rationed.tus
    first, second = tus.upload_partial(DATA[:HALF]), tus.upload_partial(DATA[HALF:])
    assert_tus_error(tus.post(final_of(first, second, first)), 413, "quota")

    tus.concatenate(first, second).assert_serves(DATA)

    assert_tus_error(tus.post(final_of(second, first)), 413, "quota")
    tus.post(final_of(first, second)).expect(201)
    assert_room(tus, 0)


@on_folder_and_s3
@pytest.mark.parametrize("repeats", [1, 3], ids=["two finals", "named three times"])
def test_finals_over_a_deferred_partial_cannot_pass_the_quota(rationed, repeats):
    tus, size = rationed.tus, LIMIT if repeats == 1 else HALF
    partial = tus.create_partial(None)
    finals = [tus.concatenate(*[partial] * repeats, name=name) for name in "ab"]

    partial.patch(0, DATA[:size], {"Upload-Length": size}).expect(204)

    wait_for("the finals to end", lambda: all(final.get().status != 409 for final in finals))
    assert sum(len(reply.body) for final in finals if (reply := final.get()).status == 200) <= LIMIT


def test_a_deleted_partial_counts_while_a_waiting_final_keeps_it(deploy):
    tus = deploy(settings={"--quota": str(LIMIT)}).tus
    kept = tus.upload_partial(DATA)
    tus.concatenate(kept, tus.create_partial(None))

    kept.delete().expect(204)

    assert_room(tus, 0)


def test_expiry_frees_the_quota(deploy):
    tus = deploy(settings={"--quota": str(LIMIT), "--expire-after": "2s"}).tus
    tus.create(LIMIT)

    assert wait_for("room", lambda: tus.post({"Upload-Length": LIMIT}).status == 201)

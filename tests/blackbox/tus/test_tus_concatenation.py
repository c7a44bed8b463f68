"""The concatenation and concatenation-unfinished extensions."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import KIB, MIB
from harness.api import assert_api_error, first_value, recorded_digests
from harness.deployment import Layout
from harness.payload import Digests, payload
from harness.records import await_no_rows, execute
from harness.tus import CONTENT_TYPE, assert_tus_error, encode_metadata, final_of
from harness.wait import holds_for, wait_for
from layouts import (
    LARGEST,
    TUS_SEAWEEDFS,
    on,
    on_every_storage,
    on_folder_and_s3,
    on_smallest_and_largest,
)

FIRST, SECOND = payload(100 * KIB), payload(1000)

SIZES = {
    "one": [1000],
    "all empty": [0, 0],
    "tiny and empty": [0, 1, 0, 2, 3, 0],
    "uneven": [3, 9 * MIB, 70 * KIB, 0, 1],
}


@on_every_storage
@pytest.mark.parametrize("sizes", SIZES.values(), ids=SIZES)
def test_a_final_is_its_partials_in_order_with_digests_of_the_whole(tus, sizes):
    pieces = [payload(size, seed) for seed, size in enumerate(sizes)]
    partials = [tus.upload_partial(piece) for piece in reversed(pieces)][::-1]
    whole = b"".join(pieces)

    headers = tus.post(final_of(*partials)).expect(201).headers

    assert headers["Repr-Digest"] == Digests.of(whole).repr_digest
    tus.at(headers["Location"]).assert_serves(whole)


@on_folder_and_s3
def test_a_partial_may_be_named_twice_and_in_several_finals(tus):
    first, second = tus.upload_partial(FIRST), tus.upload_partial(SECOND)

    tus.concatenate(first, second, first).assert_serves(FIRST + SECOND + FIRST)
    tus.concatenate(second, second).assert_serves(SECOND + SECOND)

    first.assert_holds(FIRST)


@on_folder_and_s3
def test_a_repeated_final_is_the_first(deploy, layout):
    deployment = deploy(layout)
    tus = deployment.tus
    first, second = tus.upload_partial(FIRST), tus.create_partial(len(SECOND))

    with ThreadPoolExecutor(6) as pool:
        [url] = set(pool.map(lambda _: tus.concatenate(first, second, a="1", b="2").url, range(6)))
    second.append(0, SECOND)
    respelt = {
        "Upload-Concat": f"final;/files/{first.id} {second.id}",
        "Upload-Metadata": encode_metadata({"b": "2", "a": "1"}),
    }
    for _ in range(2):
        headers = tus.post(respelt).expect(201).headers
        assert headers["Location"] == url
        assert headers["Repr-Digest"] == Digests.of(FIRST + SECOND).repr_digest
    deployment.store.await_exactly(FIRST, SECOND, FIRST + SECOND)

    assert tus.concatenate(first, second, a="1").url != url
    assert tus.concatenate(second, first, a="1", b="2").url != url
    wrong_digest = {**respelt, "Repr-Digest": Digests.of(b"other").repr_digest}
    assert_tus_error(tus.post(wrong_digest), 460, "digest")
    tus.at(url).delete().expect(204)
    tus.create_with(respelt).assert_serves(FIRST + SECOND)


@on_folder_and_s3
def test_what_waits_has_no_timer_and_is_woken_all_the_same(deploy, layout):
    deployment = deploy(layout)
    tus = deployment.tus
    kept, slow = tus.upload_partial(FIRST), tus.create_partial(len(SECOND))
    doomed = tus.create_partial(1)
    final, broken = tus.concatenate(kept, slow), tus.concatenate(kept, slow, doomed)
    kept.delete().expect(204)
    timers = "SELECT id FROM tus_uploads WHERE finish_at IS NOT NULL OR sweep_at IS NOT NULL"
    wait_for("all to sleep", lambda: not execute(deployment, timers))

    # As by a replica that dies before it can wake anything.
    end = f"UPDATE tus_uploads SET state = 'terminated' WHERE id = '{doomed.id}'"
    execute(deployment, end)
    wait_for("the final to fail", lambda: broken.head().status == 410)
    slow.append(0, SECOND)

    final.await_assembly()
    deployment.store.await_exactly(SECOND, FIRST + SECOND)
    await_no_rows(deployment, "tus_wake_ups")


@on(TUS_SEAWEEDFS, Layout("seaweedfs", "sqlite", "together"))
def test_one_callers_finals_leave_assemblies_for_another(deploy, layout):
    deployment = deploy(layout, {"--behind-proxy": True}, start=False)
    proxy = deployment.intercept_storage(deployment.tus_server)
    greedy = deployment.start().tus
    partial = greedy.create_partial(len(SECOND))
    finals = [greedy.concatenate(partial, number=str(number)) for number in range(20)]
    reads = [proxy.hold("GetObject", target=partial.id) for _ in finals]
    partial.append(0, SECOND)
    reads[7].await_arrival()

    # Without tokens, the address tells callers apart.
    other = greedy if layout.processes == "tus-only" else deployment.new_person().tus
    elsewhere = {**final_of(other.upload_partial(FIRST)), "X-Forwarded-For": "192.0.2.1"}
    other.create_with(elsewhere).assert_serves(FIRST)

    assert not reads[8].request
    for read in reads:
        read.release()
    for final in finals:
        final.await_assembly()


def test_head_repeats_upload_concat_and_the_finals_own_metadata(tus):
    own, inherited = encode_metadata({"filename": "whole"}), encode_metadata({"piece": "1"})
    partial = tus.create_with(
        {"Upload-Concat": "partial", "Upload-Length": 2, "Upload-Metadata": inherited}
    )
    partial.patch(0, b"ab", {"Upload-Concat": "partial"}).expect(204)
    concat = f"final;/files/{partial.id} {partial.url}"

    final = tus.create_with({"Upload-Concat": concat, "Upload-Metadata": own})

    assert partial.head().headers["Upload-Concat"] == "partial"
    headers = final.head().headers
    assert (headers["Upload-Concat"], headers["Upload-Metadata"]) == (concat, own)
    assert "Upload-Metadata" not in tus.concatenate(partial).head().headers
    final.assert_serves(b"abab")


@on_folder_and_s3
def test_a_final_waits_for_an_unfinished_partial(tus):
    first, second = tus.create_partial(len(FIRST)), tus.upload_partial(SECOND)
    first.append(0, FIRST[:10])

    final = tus.concatenate(first, second)

    headers = final.head().expect(200).headers
    assert headers["Upload-Length"] == str(len(FIRST + SECOND))
    assert (headers["Upload-Offset"], headers["Repr-Digest"]) == (None, None)
    assert final.get().status == 409
    first.append(10, FIRST[10:])
    final.await_assembly()
    final.assert_serves(FIRST + SECOND)


@on_folder_and_s3
def test_a_final_learns_its_length_from_deferred_partials(tus):
    first, second = tus.create_partial(None), tus.create_partial(None)
    final = tus.concatenate(first, second)
    first.patch(0, FIRST, {"Upload-Length": len(FIRST)}).expect(204)
    assert "Upload-Length" not in final.head().expect(200).headers

    second.patch(0, SECOND[:1], {"Upload-Length": len(SECOND)}).expect(204)

    assert final.head().headers["Upload-Length"] == str(len(FIRST + SECOND))
    second.append(1, SECOND[1:])
    final.await_assembly()
    final.assert_serves(FIRST + SECOND)


@on_folder_and_s3
def test_a_waiting_final_is_assembled_unasked_after_a_crash(deploy, layout):
    deployment = deploy(layout)
    partial = deployment.tus.create_partial(len(FIRST))
    final = deployment.tus.concatenate(partial, partial)
    deployment.restart()

    partial.append(0, FIRST)

    wait_for("the final's object", lambda: 2 * len(FIRST) in deployment.store.sizes().values())
    final.await_assembly()
    deployment.store.await_exactly(FIRST, FIRST + FIRST)


@on_folder_and_s3
def test_a_finished_partial_may_be_deleted_once_the_final_is_accepted(deploy, layout):
    deployment = deploy(layout)
    tus = deployment.tus
    first, second = tus.upload_partial(FIRST), tus.create_partial(len(SECOND))
    final = tus.concatenate(first, second)

    first.delete().expect(204)

    assert first.head().status == 404
    assert holds_for(2.5, lambda: len(FIRST) in deployment.store.sizes().values())
    second.append(0, SECOND)
    second.delete().expect(204)
    final.await_assembly()
    final.assert_serves(FIRST + SECOND)
    deployment.store.await_exactly(FIRST + SECOND)


@on_folder_and_s3
def test_a_final_fails_when_an_unfinished_partial_is_deleted(tus):
    first, second = tus.upload_partial(FIRST), tus.create_partial(len(SECOND))
    final = tus.concatenate(first, second)

    second.delete().expect(204)

    wait_for("the final to fail", lambda: final.head().status == 410)
    first.assert_serves(FIRST)


@on_folder_and_s3
def test_deleting_a_final_leaves_its_partials(deploy, layout):
    deployment = deploy(layout)
    tus = deployment.tus
    first, second = tus.upload_partial(FIRST), tus.create_partial(len(SECOND))

    for final in (tus.concatenate(first), tus.concatenate(first, second)):
        final.delete().expect(204)
        assert final.head().status == 404

    second.append(0, SECOND)
    deployment.store.await_exactly(FIRST, SECOND)


@pytest.mark.parametrize("finished", [True, False])
def test_any_patch_on_a_final_is_forbidden(tus, finished):
    partial = tus.upload_partial(SECOND) if finished else tus.create_partial(len(SECOND))
    final = tus.concatenate(partial)

    for offset, data in [(0, SECOND), (0, b""), (len(SECOND), b""), (7, b"x")]:
        assert_tus_error(final.patch(offset, data), 403, "final")
    assert final.patch(0, b"x", {"Content-Type": None, "Upload-Offset": None}).status == 403

    partial.finish(SECOND)
    final.await_assembly()
    final.assert_serves(SECOND)


def test_bad_finals(tus):
    partial, deleted = tus.upload_partial(SECOND), tus.upload_partial(SECOND)
    deleted.delete().expect(204)
    unknown = tus.at(f"{tus.endpoint}/{'0' * 32}")
    cases = [
        ({**final_of(partial), "Upload-Length": len(SECOND)}, "Upload-Length"),
        ({**final_of(partial), "Upload-Defer-Length": 1}, "Upload-Defer-Length"),
        (final_of(partial, unknown), "unknown"),
        (final_of(deleted), "unknown"),
        ({"Upload-Concat": f"final;/elsewhere/{partial.id}"}, "unknown"),
        (final_of(tus.upload(SECOND)), "partial"),
        (final_of(tus.concatenate(partial)), "partial"),
        ({"Upload-Concat": "final;"}, "Upload-Concat"),
        ({"Upload-Concat": "whole", "Upload-Length": 1}, "Upload-Concat"),
        ({"Upload-Concat": "partial"}, "Upload-Length"),
    ]

    for headers, cause in cases:
        assert_tus_error(tus.post(headers), 400, cause)
    with_body = tus.post({**final_of(partial), "Content-Type": CONTENT_TYPE}, b"x")
    assert_tus_error(with_body, 400, "body")


def test_only_the_owners_partials_can_be_named(site, depositor, stranger):
    theirs = depositor.tus.upload_partial(SECOND)
    unknown = depositor.tus.at(f"{site.tus_url}/{'0' * 32}")

    for other in (stranger, site.admin):
        own = other.tus.upload_partial(FIRST)
        refusal = other.tus.post(final_of(own, theirs)).expect(400).text
        as_if_unknown = other.tus.post(final_of(own, unknown)).text
        assert refusal.replace(theirs.id, unknown.id) == as_if_unknown


@on_smallest_and_largest
def test_a_final_can_be_attached_and_a_partial_cannot(depositor):
    tus, draft = depositor.tus, depositor.api.create_draft()
    first, second = tus.upload_partial(FIRST), tus.create_partial(len(SECOND))
    name = encode_metadata({"filename": "whole.bin"})
    final = tus.create_with({**final_of(first, second), "Upload-Metadata": name})
    assert_api_error(draft.add(first.url), 422, "partial")
    assert_api_error(draft.add(final.url), 422, "finished")
    second.append(0, SECOND)

    file = draft.attach(final.url)

    assert first_value(file, "dc.title") == "whole.bin"
    assert recorded_digests(file) == Digests.of(FIRST + SECOND)
    for upload in (first, second, final):
        upload.delete().expect(204)
    assert depositor.api.download(file) == FIRST + SECOND


@on(LARGEST, Layout("moto", "sqlite", "together"))
def test_attaching_answers_503_while_the_final_is_assembled(deploy, layout):
    deployment = deploy(layout, start=False)
    proxy = deployment.intercept_storage(deployment.tus_server)
    person = deployment.start().new_person()
    draft, partial = person.api.create_draft(), person.tus.create_partial(len(FIRST))
    final = person.tus.concatenate(partial, partial)
    reading = proxy.hold("GetObject")
    partial.append(0, FIRST)
    reading.await_arrival()

    reply = draft.add(final.url)

    assert_api_error(reply, 503, "assembl")
    assert int(reply.headers["Retry-After"]) > 0
    assert "Upload-Offset" not in final.head().expect(200).headers
    assert draft.files() == []
    reading.release()
    assert recorded_digests(draft.attach(final.url)) == Digests.of(FIRST + FIRST)

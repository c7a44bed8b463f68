"""The expiration extension."""

import time
from datetime import timedelta
from email.utils import parsedate_to_datetime

import pytest

from harness import KIB, MIB
from harness.payload import payload
from harness.records import await_no_rows, count_rows
from harness.tus import checksum
from harness.wait import holds_for, wait_for
from layouts import on_every_storage, on_folder_and_s3

DATA = payload(100 * KIB)
LIFETIME = 3
SHORT_LIVED = {"--expire-after": f"{LIFETIME}s", "--s3-part-size": "5MiB"}

# Steps that together outlast two lifetimes.
STEPS, PAUSE = 26, 0.25


def expiry(reply):
    assert reply.headers["Upload-Expires"].endswith(" GMT"), reply
    return parsedate_to_datetime(reply.headers["Upload-Expires"])


@on_folder_and_s3
def test_replies_say_when_an_upload_expires_for_as_long_as_it_can(tus):
    created = tus.post({"Upload-Length": len(DATA)}).expect(201)
    upload = tus.at(created.headers["Location"])

    for reply in (created, upload.append(0, DATA[:10]), upload.head()):
        left = expiry(reply) - parsedate_to_datetime(reply.headers["Date"])
        assert abs(left - timedelta(days=7)) < timedelta(hours=1)

    assert "Upload-Expires" not in upload.append(10, DATA[10:]).headers
    assert "Upload-Expires" not in upload.head().headers
    assert "Upload-Expires" in tus.upload_partial(DATA).head().headers


def test_a_refused_patch_says_when_the_upload_expires_too(tus):
    upload = tus.create(len(DATA))

    replies = [upload.patch(1, b"x").expect(409), upload.patch(0, b"x", checksum(b"")).expect(460)]

    assert ["Upload-Expires" in reply.headers for reply in replies] == [True, True]


def test_bytes_postpone_expiry_and_questions_do_not(tus):
    upload = tus.create(len(DATA))
    first = expiry(upload.head())

    assert holds_for(1.2, lambda: expiry(upload.head()) == first)
    assert expiry(upload.append(0, DATA[:10])) > first


@on_every_storage
def test_expiry_frees_parts_fragments_objects_and_records(deploy, layout):
    deployment = deploy(layout, SHORT_LIVED)
    tus, large = deployment.tus, payload(6 * MIB)
    doomed = []
    for sent in (0, 100, 300 * KIB, len(large)):
        doomed.append(tus.create(7 * MIB))
        doomed[-1].append(0, large[:sent])
    assert deployment.store.sizes()
    assert layout.storage == "folder" or deployment.store.multipart_uploads()
    doomed += [tus.defer(), tus.upload_partial(DATA), tus.create_partial(1)]
    doomed.append(tus.concatenate(*doomed[-2:]))

    await_no_rows(deployment)

    deployment.store.await_exactly()
    for upload in doomed:
        statuses = [upload.head(), upload.patch(0, b"x"), upload.get(), upload.delete()]
        assert [reply.status for reply in statuses] == [404] * 4


@on_every_storage
def test_what_a_crashed_writer_left_expires_too(deploy, layout):
    deployment = deploy(layout, SHORT_LIVED)
    upload = deployment.tus.create(12 * MIB)

    with upload.stall(0, payload(11 * MIB), 12 * MIB, checksum(b"")):
        store = deployment.store
        wait_for("bytes in storage", lambda: store.sizes() or store.multipart_uploads())
        deployment.restart()

    await_no_rows(deployment)
    deployment.store.await_exactly()


@on_folder_and_s3
def test_a_finished_upload_and_a_final_outlive_the_unfinished(deploy, layout):
    deployment = deploy(layout, SHORT_LIVED)
    tus = deployment.tus
    finished, partial = tus.upload(DATA), tus.upload_partial(DATA)
    final = tus.concatenate(partial, partial)

    wait_for("the partial's record to go", lambda: count_rows(deployment, "tus_uploads") == 2)

    deployment.store.await_exactly(DATA, DATA + DATA)
    finished.assert_serves(DATA)
    final.assert_serves(DATA + DATA)


@on_folder_and_s3
def test_finished_uploads_expire_if_asked_to(deploy, layout):
    deployment = deploy(layout, {"--expire-finished": "2s"})
    unfinished, upload = deployment.tus.create(1), deployment.tus.create(len(DATA))

    assert "Upload-Expires" in upload.append(0, DATA).headers

    deployment.store.await_exactly()
    assert upload.head().status == 404
    assert unfinished.offset() == 0


@on_folder_and_s3
def test_an_upload_that_receives_bytes_does_not_expire(deploy, layout):
    tus = deploy(layout, SHORT_LIVED).tus
    idle, in_steps, plain, checked, cut = (tus.create(len(DATA)) for _ in range(5))
    requests = [
        plain.stall(0, b"", len(DATA)),
        checked.stall(0, b"", len(DATA), checksum(DATA)),
        cut.stall(0, b"", len(DATA), checksum(DATA)),
    ]

    for offset in range(STEPS):
        time.sleep(PAUSE)
        in_steps.append(offset, DATA[offset : offset + 1])
        for exchange in requests:
            exchange.send(DATA[offset : offset + 1])

    assert idle.head().status == 404
    requests.pop().cut()
    cut.finish(DATA)
    in_steps.finish(DATA)
    for exchange in requests:
        exchange.send(DATA[STEPS:])
        exchange.reply().expect(204)
    for upload in (in_steps, plain, checked, cut):
        upload.assert_serves(DATA)


@on_folder_and_s3
@pytest.mark.parametrize("in_one_request", [False, True], ids=["many requests", "one request"])
def test_a_final_does_not_expire_while_a_partial_receives_bytes(deploy, layout, in_one_request):
    tus = deploy(layout, SHORT_LIVED).tus
    early, slow = tus.upload_partial(b"early"), tus.create_partial(STEPS)
    final = tus.concatenate(early, slow)
    exchange = slow.stall(0, b"", STEPS) if in_one_request else None

    for offset in range(STEPS):
        time.sleep(PAUSE)
        if exchange:
            exchange.send(DATA[offset : offset + 1])
        else:
            slow.append(offset, DATA[offset : offset + 1])

    if exchange:
        exchange.reply().expect(204)
    final.await_assembly()
    final.assert_serves(b"early" + DATA[:STEPS])

"""Cut requests, take-overs, crashes and lost bytes."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import KIB, MIB
from harness.payload import payload
from harness.tus import assert_tus_error
from layouts import TUS_FOLDER, on_every_storage, on_folder_and_s3, on_s3

DATA = payload(10 * MIB)

# On S3 these end in the record, in a fragment, and after a whole part.
PREFIXES = [100, 300 * KIB, 9 * MIB]


@on_every_storage
@pytest.mark.parametrize("delivered", PREFIXES)
def test_a_cut_request_keeps_what_it_delivered(tus, delivered):
    upload = tus.create(len(DATA))

    upload.stall(0, DATA[:delivered], len(DATA)).cut()

    assert upload.offset() == delivered
    upload.finish(DATA)


@on_folder_and_s3
def test_a_cut_chunked_request_keeps_what_it_delivered(tus):
    upload = tus.create(len(DATA))
    exchange = upload.open_patch(0, {"Transfer-Encoding": "chunked", "Expect": "100-continue"})
    exchange.await_continue()
    exchange.send_chunk(DATA[:1000])
    exchange.send_chunk(DATA[1000:MIB])

    exchange.cut()

    assert upload.offset() == MIB
    upload.finish(DATA)


@on_every_storage
def test_head_takes_over_from_a_silent_request(tus):
    upload = tus.create(len(DATA))
    holder = upload.stall(0, DATA[: 2 * MIB], len(DATA))

    offset = upload.offset()

    assert 0 < offset <= 2 * MIB
    # What the old request sends from now on must not land.
    holder.send(bytes(1000))
    assert_tus_error(holder.reply(), 423, "another|taken|took")
    assert upload.offset() == offset
    upload.finish(DATA)


@on_folder_and_s3
def test_patch_takes_over_from_a_silent_request(tus):
    upload = tus.create(len(DATA))
    holder = upload.stall(0, b"", len(DATA))

    upload.append(0, DATA)

    assert holder.reply().status == 423
    upload.assert_holds(DATA)


@on_every_storage
def test_delete_takes_over_and_frees_the_space(deploy, layout):
    deployment = deploy(layout)
    upload = deployment.tus.create(len(DATA))
    holder = upload.stall(0, DATA[: 9 * MIB], len(DATA))

    upload.delete().expect(204)

    assert holder.reply().status == 423
    assert upload.head().status == 404
    deployment.store.await_exactly()


@on_folder_and_s3
def test_of_racing_requests_at_most_one_succeeds(deploy, layout):
    deployment = deploy(layout)
    versions = [payload(MIB, seed) for seed in range(4)]
    upload = deployment.tus.create(MIB)

    with ThreadPoolExecutor(len(versions)) as pool:
        statuses = list(pool.map(lambda data: upload.patch(0, data).status, versions))

    assert set(statuses) <= {204, 409, 423}
    assert statuses.count(204) <= 1
    offset = upload.offset()
    upload.append(offset, bytes(MIB - offset))
    # A loser's bytes may be kept, but only as an unmixed prefix that the digests describe.
    [stored] = [
        deployment.store.read(key) for key in deployment.store.sizes() if key.startswith("objects/")
    ]
    assert stored in [data[:offset] + bytes(MIB - offset) for data in versions]
    assert 204 not in statuses or stored == versions[statuses.index(204)]
    upload.assert_holds(stored)


@on_every_storage
def test_acknowledged_bytes_survive_kill_9_in_the_next_request(deploy, layout):
    deployment = deploy(layout)
    finished = deployment.tus.upload(DATA[:1000])
    uploads = {prefix: deployment.tus.create(len(DATA)) for prefix in PREFIXES}
    holders = []
    for prefix, upload in uploads.items():
        upload.append(0, DATA[:prefix])
        holders.append(upload.stall(prefix, DATA[prefix:-1], len(DATA) - prefix))

    deployment.restart()

    for holder in holders:
        holder.close()
    finished.assert_holds(DATA[:1000])
    for prefix, upload in uploads.items():
        assert prefix <= upload.offset() < len(DATA)
        upload.finish(DATA)
    deployment.store.await_exactly(DATA[:1000], *[DATA] * len(uploads))


@on_folder_and_s3
def test_a_long_request_saves_its_progress_as_it_goes(deploy, layout):
    deployment = deploy(layout)
    upload = deployment.tus.create(len(DATA))
    sent = 9 * MIB
    with upload.stall(0, DATA[:sent], len(DATA)) as exchange:
        # Progress is saved every few seconds, and asking with HEAD would end the request.
        for _ in range(40):
            time.sleep(0.25)
            exchange.send(DATA[sent : sent + KIB])
            sent += KIB
        deployment.restart()

    assert 0 < upload.offset() <= sent
    upload.finish(DATA)
    deployment.store.await_exactly(DATA)


def assert_lost(deployment, upload, offset):
    assert_tus_error(upload.patch(offset, DATA[offset:]), 410, "lost")
    assert upload.head().status == 410
    log = deployment.tus_server.stderr.splitlines()
    assert any(upload.id in line and "lost" in line.lower() for line in log)


@pytest.mark.parametrize(
    "damage", [os.unlink, lambda path: os.truncate(path, 10)], ids=["gone", "short"]
)
def test_a_damaged_file_is_reported_as_lost(deploy, damage):
    deployment = deploy(TUS_FOLDER)
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[:MIB])

    [key] = deployment.store.sizes()
    damage(deployment.store.root / key)

    assert_lost(deployment, upload, MIB)


@on_s3
def test_a_missing_fragment_is_reported_as_lost(deploy, layout):
    deployment = deploy(layout)
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[:MIB])

    deployment.store.delete(min(key for key in deployment.store.sizes() if "fragments/" in key))

    assert_lost(deployment, upload, MIB)


@on_s3
def test_an_aborted_multipart_upload_is_reported_as_lost(deploy, layout):
    deployment = deploy(layout)
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[: 9 * MIB])
    assert deployment.store.multipart_uploads()

    deployment.store.abort_multipart_uploads()

    assert_lost(deployment, upload, 9 * MIB)

"""Limits on headers, partials and silence, and shutting down."""

import signal
import socket
import time

from harness import KIB, MIB
from harness.payload import payload
from harness.ports import HOST
from harness.tus import assert_tus_error, checksum, final_of
from harness.wait import PATIENCE
from layouts import TUS_FOLDER, on_folder_and_s3

DATA = payload(10 * MIB)


def connect(deployment):
    return socket.create_connection((HOST, deployment.tus_server.port), PATIENCE)


def test_headers_may_take_128_kib(tus):
    assert tus.post({"Upload-Length": 1, "X-Padding": "x" * 126 * KIB}).status == 201
    assert tus.post({"Upload-Length": 1, "X-Padding": "x" * 129 * KIB}).status == 431


@on_folder_and_s3
def test_metadata_may_take_64_kib(site, tus):
    largest = "key " + "QUJD" * (16 * KIB - 1)
    assert len(largest) == 64 * KIB

    upload = tus.create_with({"Upload-Length": 0, "Upload-Metadata": largest})

    # Python's parser stops short of a header this long.
    with connect(site) as connection:
        head = f"HEAD /files/{upload.id} HTTP/1.0\r\nTus-Resumable: 1.0.0\r\n\r\n"
        connection.sendall(head.encode())
        with connection.makefile(newline="") as reply:
            assert f"Upload-Metadata: {largest}\r\n" in list(reply)
    refusal = tus.post({"Upload-Length": 0, "Upload-Metadata": f"a{largest}"})
    assert_tus_error(refusal, 400, f"Upload-Metadata.*({64 * KIB}|64 KiB)")


@on_folder_and_s3
def test_a_final_may_name_1000_partials(tus):
    partial = tus.upload_partial(b"ab")
    # Relative URLs, as HEAD repeats them and Python reads no header beyond 64 KiB.
    most = {"Upload-Concat": "final;" + " ".join([f"/files/{partial.id}"] * 1000)}

    final = tus.create_with(most)

    final.await_assembly()
    final.assert_serves(b"ab" * 1000)
    assert_tus_error(tus.post(final_of(*[partial] * 1001)), 400, "limit is 1000")


def test_a_final_holds_none_of_its_partials_metadata(deploy):
    deployment = deploy(TUS_FOLDER)
    largest = {"Upload-Metadata": "key " + "QUJD" * (16 * KIB - 1)}
    partial = deployment.tus.create_with(
        {"Upload-Concat": "partial", "Upload-Length": 0, **largest}
    )
    before = deployment.tus_server.peak_memory()

    deployment.tus.create_with({"Upload-Concat": "final;" + " ".join([partial.id] * 1000)})

    assert deployment.tus_server.peak_memory() - before < 1000 * 64 * KIB / 2


@on_folder_and_s3
def test_a_silent_body_is_503_and_keeps_its_bytes(deploy, layout):
    tus = deploy(layout, {"--body-timeout": "2s"}).tus
    plain, checked, slow = tus.create(len(DATA)), tus.create(len(DATA)), tus.create(16)
    silent = [
        plain.stall(0, DATA[:MIB], len(DATA)),
        checked.stall(0, DATA[:MIB], len(DATA), checksum(DATA)),
    ]

    trickle = slow.stall(0, b"", 16)
    for _ in range(16):
        time.sleep(0.2)
        trickle.send(b"x")

    trickle.reply().expect(204)
    for exchange in silent:
        assert_tus_error(exchange.reply(), 503, "silent")
    assert (plain.offset(), checked.offset()) == (MIB, 0)
    plain.finish(DATA)


@on_folder_and_s3
def test_sigterm_stores_what_was_delivered_and_answers_503(deploy, layout):
    deployment = deploy(layout)
    tus, server = deployment.tus, deployment.tus_server
    uploads = {delivered: tus.create(len(DATA)) for delivered in (100, 300 * KIB, 9 * MIB)}
    holders = [upload.stall(0, DATA[:size], len(DATA)) for size, upload in uploads.items()]
    checked = tus.create(len(DATA))
    holders.append(checked.stall(0, DATA[:MIB], len(DATA), checksum(DATA)))

    server.send(signal.SIGTERM)

    for holder in holders:
        assert_tus_error(holder.reply(), 503, "shutting down")
    assert server.wait() == 0
    # A lease that was not given back would now make HEAD answer 423.
    server.settings["--lock-timeout"] = "2s"
    server.start()
    assert checked.offset() == 0
    checked.delete().expect(204)
    for delivered, upload in uploads.items():
        assert upload.offset() == delivered
        upload.finish(DATA)
    deployment.store.await_exactly(*[DATA] * len(uploads))

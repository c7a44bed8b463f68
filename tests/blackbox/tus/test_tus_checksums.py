"""The checksum and checksum-trailer extensions."""

import pytest

from harness import KIB, MIB
from harness.payload import payload
from harness.tus import CONTENT_TYPE, assert_tus_error, checksum
from layouts import on_every_storage, on_folder_and_s3

DATA = payload(200 * KIB)
SENT = 1000
REST = DATA[SENT:]

on_each_algorithm = pytest.mark.parametrize("algorithm", ["sha1", "md5", "sha256", "crc32"])


def in_header(upload, offset, data, field):
    return upload.patch(offset, data, field)


def in_trailer(upload, offset, data, field):
    return upload.patch_chunked(offset, [data[:7], data[7:]], field)


in_both_places = pytest.mark.parametrize("send", [in_header, in_trailer])


@pytest.fixture
def begun(tus):
    upload = tus.create(len(DATA))
    upload.append(0, DATA[:SENT])
    return upload


def assert_unchanged(upload):
    assert upload.offset() == SENT
    upload.append(SENT, REST)
    upload.assert_serves(DATA)


@on_folder_and_s3
@on_each_algorithm
@in_both_places
def test_a_checksum_covers_the_bytes_of_its_own_request(tus, send, algorithm):
    upload = tus.create(len(DATA))

    for start, end in [(0, SENT), (SENT, 100 * KIB), (100 * KIB, len(DATA))]:
        reply = send(upload, start, DATA[start:end], checksum(DATA[start:end], algorithm))
        assert reply.expect(204).headers["Upload-Offset"] == str(end)

    upload.assert_serves(DATA)


@on_folder_and_s3
@on_each_algorithm
@in_both_places
def test_a_mismatch_undoes_even_a_finishing_request(begun, send, algorithm):
    reply = send(begun, SENT, bytes(len(REST)), checksum(REST, algorithm))

    assert_tus_error(reply, 460, "checksum")
    assert_unchanged(begun)


@on_every_storage
@pytest.mark.parametrize(
    ("sent", "send"),
    [(0, in_header), (300 * KIB, in_trailer), (5 * MIB + 100, in_header)],
    ids=["at the start", "after a fragment", "after a part"],
)
def test_a_mismatch_across_several_parts_undoes_bytes_and_digests(deploy, layout, sent, send):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"})
    data = payload(sent + 11 * MIB)
    upload = deployment.tus.create(len(data))
    upload.append(0, data[:sent])
    right = data[sent:-1]

    send(upload, sent, bytes(len(right)), checksum(right)).expect(460)

    deployment.restart()
    assert upload.offset() == sent
    send(upload, sent, right, checksum(right)).expect(204)
    upload.finish(data)
    deployment.store.await_exactly(data)


@on_folder_and_s3
@pytest.mark.parametrize("delivered", [100, 9 * MIB])
def test_a_cut_request_with_a_checksum_keeps_nothing(tus, delivered):
    data = payload(10 * MIB)
    upload = tus.create(len(data))
    upload.append(0, data[:SENT])

    upload.stall(SENT, bytes(delivered), len(data) - SENT, checksum(data[SENT:])).cut()

    assert upload.offset() == SENT
    upload.finish(data)
    upload.assert_serves(data)


@on_folder_and_s3
def test_a_request_cut_before_its_trailer_keeps_nothing(begun):
    framing = {"Transfer-Encoding": "chunked", "Trailer": "Upload-Checksum"}
    exchange = begun.open_patch(SENT, {**framing, "Expect": "100-continue"})
    exchange.await_continue()
    exchange.send_chunk(bytes(len(REST)))

    exchange.cut()

    assert_unchanged(begun)


@on_folder_and_s3
def test_an_overtaken_request_with_a_checksum_keeps_nothing(begun):
    holder = begun.stall(SENT, bytes(100 * KIB), len(REST), checksum(REST))

    assert_unchanged(begun)
    assert holder.reply().status == 423


@on_folder_and_s3
def test_a_crash_keeps_nothing_of_a_request_with_a_checksum(deploy, layout):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"})
    data = payload(12 * MIB)
    upload = deployment.tus.create(len(data))
    upload.append(0, data[:SENT])

    with upload.stall(SENT, bytes(11 * MIB), len(data) - SENT, checksum(data[SENT:])):
        deployment.restart()

    assert upload.offset() == SENT
    upload.finish(data)
    deployment.store.await_exactly(data)


@in_both_places
@pytest.mark.parametrize(
    ("value", "status"),
    [
        pytest.param("sha1 YQ==", 460, id="wrong length"),
        pytest.param("sha512 YQ==", 400, id="unknown algorithm"),
        pytest.param("sha1 !!!!", 400, id="not Base64"),
        pytest.param("sha1", 400, id="no value"),
    ],
)
def test_a_bad_checksum_keeps_nothing(begun, send, value, status):
    reply = send(begun, SENT, REST, {"Upload-Checksum": value})

    assert_tus_error(reply, status, "Upload-Checksum")
    assert_unchanged(begun)


@pytest.mark.parametrize(
    ("announced", "trailers"),
    [("Upload-Checksum", None), (None, checksum(REST))],
    ids=["announced and missing", "unannounced"],
)
def test_a_trailer_must_be_announced_and_must_come(begun, announced, trailers):
    exchange = begun.open_patch(SENT, {"Transfer-Encoding": "chunked", "Trailer": announced})
    exchange.send_chunk(REST)
    exchange.end_chunks(trailers)

    assert_tus_error(exchange.reply(), 400, "trailer")
    assert_unchanged(begun)


@on_folder_and_s3
def test_a_mismatch_does_not_fix_a_deferred_length(tus):
    upload = tus.defer()

    upload.patch(0, b"wrong", {"Upload-Length": 5, **checksum(b"right")}).expect(460)

    assert upload.head().headers["Upload-Defer-Length"] == "1"
    upload.patch(0, DATA, {"Upload-Length": len(DATA)}).expect(204)
    upload.assert_serves(DATA)


@on_folder_and_s3
def test_the_body_of_a_creation_is_checked_too(deploy, layout):
    deployment = deploy(layout)
    headers = {"Upload-Length": len(DATA), "Content-Type": CONTENT_TYPE, **checksum(DATA)}

    assert_tus_error(deployment.tus.post(headers, bytes(len(DATA))), 460, "checksum")

    deployment.tus.create_with(headers, DATA).assert_holds(DATA)
    deployment.store.await_exactly(DATA)

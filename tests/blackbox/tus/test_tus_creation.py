"""Creation with bytes, with a deferred length, and with the digests of the whole file."""

import pytest

from harness import KIB, MIB
from harness.payload import Digests, payload
from harness.tus import CONTENT_TYPE, assert_tus_error, final_of
from harness.wire import Exchange, request
from layouts import on_every_storage, on_folder_and_s3

DATA = payload(100 * KIB)
WITH_BYTES = {"Upload-Length": len(DATA), "Content-Type": CONTENT_TYPE}

MD5, SHA256 = Digests.of(DATA).repr_digest.split(", ")
OTHER_MD5, OTHER_SHA256 = Digests.of(b"other").repr_digest.split(", ")


@pytest.mark.parametrize("version", [None, "0.2.2"])
def test_options_advertises_everything_in_lists_without_spaces(site, version):
    headers = request("OPTIONS", site.tus_url, {"Tus-Resumable": version}).expect(200).headers

    assert sorted(headers["Tus-Extension"].split(",")) == [
        "checksum",
        "checksum-trailer",
        "concatenation",
        "concatenation-unfinished",
        "creation",
        "creation-defer-length",
        "creation-with-upload",
        "expiration",
        "termination",
    ]
    assert set(headers["Tus-Checksum-Algorithm"].split(",")) == {"sha1", "md5", "sha256", "crc32"}


@on_folder_and_s3
@pytest.mark.parametrize("sent", [0, 10, len(DATA)])
def test_a_creation_may_carry_bytes(tus, sent):
    headers = tus.post(WITH_BYTES, DATA[:sent]).expect(201).headers

    assert headers["Upload-Offset"] == str(sent)
    assert headers["Repr-Digest"] == (f"{MD5}, {SHA256}" if sent == len(DATA) else None)
    upload = tus.at(headers["Location"])
    assert upload.offset() == sent
    upload.finish(DATA)
    upload.assert_serves(DATA)


@on_folder_and_s3
def test_a_creation_may_carry_chunked_bytes_and_defer_its_length(tus):
    framing = {"Content-Type": CONTENT_TYPE, "Transfer-Encoding": "chunked"}
    exchange = Exchange("POST", tus.endpoint, {**tus.headers, **framing, "Upload-Defer-Length": 1})
    exchange.send_chunk(DATA[:10])
    exchange.end_chunks()

    headers = exchange.reply().expect(201).headers

    assert headers["Upload-Offset"] == "10"
    upload = tus.at(headers["Location"])
    upload.patch(10, DATA[10:], {"Upload-Length": len(DATA)}).expect(204)
    upload.assert_serves(DATA)


@pytest.mark.parametrize(
    ("headers", "status", "cause"),
    [
        pytest.param({"Content-Type": "text/plain"}, 415, "Content-Type", id="another type"),
        pytest.param({"Content-Type": None}, 415, "Content-Type", id="no type"),
        pytest.param({"Upload-Length": len(DATA) - 1}, 413, "length", id="too many bytes"),
        pytest.param({"Upload-Length": 0}, 413, "length", id="bytes for an empty upload"),
    ],
)
def test_bad_bytes_in_a_creation(tus, headers, status, cause):
    reply = tus.post(WITH_BYTES | headers, DATA)

    assert_tus_error(reply, status, cause)
    assert "Location" not in reply.headers


@pytest.mark.parametrize("value", ["0", "2", "true", ""])
def test_a_length_is_deferred_only_by_1(tus, value):
    assert_tus_error(tus.post({"Upload-Defer-Length": value}), 400, "Upload-Defer-Length")


@on_folder_and_s3
def test_a_deferred_length_is_shown_until_it_is_set_and_then_fixed(tus):
    upload = tus.defer()
    upload.append(0, DATA[:10])
    before = upload.head().headers
    assert (before["Upload-Defer-Length"], before["Upload-Length"]) == ("1", None)

    upload.patch(10, DATA[10:20], {"Upload-Length": len(DATA)}).expect(204)

    after = upload.head().headers
    assert (after["Upload-Defer-Length"], after["Upload-Length"]) == (None, str(len(DATA)))
    for changed in (20, len(DATA) - 1, len(DATA) + 1):
        assert_tus_error(upload.patch(20, b"", {"Upload-Length": changed}), 400, "length")
    upload.patch(20, DATA[20:], {"Upload-Length": len(DATA)}).expect(204)
    upload.assert_serves(DATA)


@on_every_storage
@pytest.mark.parametrize("size", [0, 100, 300 * KIB, 8 * MIB, 8 * MIB + 1])
def test_the_length_may_come_in_an_empty_last_patch(tus, size):
    data = payload(size)
    upload = tus.defer()
    assert "Repr-Digest" not in upload.append(0, data).headers

    reply = upload.patch(size, b"", {"Upload-Length": size}).expect(204)

    assert reply.headers["Repr-Digest"] == Digests.of(data).repr_digest
    upload.assert_serves(data)


@pytest.mark.parametrize(("length", "status"), [(9, 400), ("-1", 400), ("ten", 400), (14, 413)])
def test_a_deferred_length_must_fit_the_bytes(tus, length, status):
    upload = tus.defer()
    upload.append(0, DATA[:10])

    assert_tus_error(upload.patch(10, DATA[10:15], {"Upload-Length": length}), status, "length")

    headers = upload.head().headers
    assert (headers["Upload-Offset"], headers["Upload-Defer-Length"]) == ("10", "1")


@on_folder_and_s3
@pytest.mark.parametrize(
    "expected",
    [MD5, SHA256, f"{SHA256}, {MD5}", f"sha-512=:YQ==:, {MD5}"],
    ids=["md5", "sha-256", "both", "beside an unknown one"],
)
def test_a_matching_repr_digest_is_accepted(tus, expected):
    upload = tus.create_with({"Upload-Length": len(DATA), "Repr-Digest": expected})

    upload.append(0, DATA[:10])
    upload.append(10, DATA[10:])

    upload.assert_serves(DATA)


@on_folder_and_s3
@pytest.mark.parametrize(
    "expected",
    [OTHER_MD5, OTHER_SHA256, f"{MD5}, {OTHER_SHA256}", f"{OTHER_MD5}, {SHA256}"],
    ids=["md5", "sha-256", "only sha-256 of both", "only md5 of both"],
)
def test_a_wrong_repr_digest_ends_the_upload(tus, expected):
    upload = tus.create_with({"Upload-Length": len(DATA), "Repr-Digest": expected})
    upload.append(0, DATA[:10])

    assert_tus_error(upload.patch(10, DATA[10:]), 460, "Repr-Digest")

    assert "Upload-Offset" not in upload.head().expect(410).headers
    assert [upload.get().status, upload.patch(len(DATA), b"").status] == [410, 410]


@on_every_storage
def test_a_wrong_repr_digest_is_found_however_the_upload_ends_and_frees_the_space(deploy, layout):
    deployment = deploy(layout)
    tus, wrong, large = deployment.tus, {"Repr-Digest": OTHER_SHA256}, payload(9 * MIB)
    in_parts = tus.create_with({"Upload-Length": len(large), **wrong})
    deferred = tus.create_with({"Upload-Defer-Length": 1, **wrong})
    deferred.append(0, DATA)
    partial = tus.upload_partial(DATA)
    deployment.restart()

    replies = [
        in_parts.patch(0, large),
        deferred.patch(len(DATA), b"", {"Upload-Length": len(DATA)}),
        tus.post(WITH_BYTES | wrong, DATA),
        tus.post({"Upload-Length": 0, **wrong}),
        tus.post({**final_of(partial), **wrong}),
    ]

    assert [reply.status for reply in replies] == [460] * len(replies)
    assert [in_parts.head().status, deferred.head().status] == [410, 410]
    deployment.store.await_exactly(DATA)


@on_folder_and_s3
def test_a_wrong_repr_digest_is_found_when_the_last_request_never_ends(tus):
    upload = tus.create_with({"Upload-Length": len(DATA), "Repr-Digest": OTHER_MD5})
    with upload.open_patch(0, {"Transfer-Encoding": "chunked", "Expect": "100-continue"}) as last:
        last.await_continue()
        last.send_chunk(DATA)
        last.await_delivery()

        assert upload.head().status == 410


@pytest.mark.parametrize("value", ["sha-256=abc", "md5=:YQ==:", "sha-256 YQ=="])
def test_a_malformed_repr_digest_is_refused(tus, value):
    assert_tus_error(tus.post({"Upload-Length": 1, "Repr-Digest": value}), 400, "Repr-Digest")

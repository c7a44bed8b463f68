"""Bad tus requests get their status, a message that names the cause, and change nothing."""

import pytest

from harness import GIB, MIB
from harness.payload import payload
from harness.tus import assert_tus_error
from layouts import TUS_FOLDER, on_folder_and_s3

DATA = payload(100)
SENT = 40

BAD_CREATIONS = {
    "no length": ({"Upload-Length": None}, 400, "Upload-Length"),
    "empty length": ({"Upload-Length": ""}, 400, "Upload-Length"),
    "negative length": ({"Upload-Length": "-1"}, 400, "Upload-Length"),
    "signed length": ({"Upload-Length": "+1"}, 400, "Upload-Length"),
    "fractional length": ({"Upload-Length": "1.5"}, 400, "Upload-Length"),
    "length in words": ({"Upload-Length": "ten"}, 400, "Upload-Length"),
    "length also deferred": ({"Upload-Defer-Length": 1}, 400, "length"),
    "over the limit": ({"Upload-Length": 1024 * GIB + 1}, 413, "limit|maximum|large"),
    "no version": ({"Tus-Resumable": None}, 412, "Tus-Resumable"),
    "old version": ({"Tus-Resumable": "0.2.2"}, 412, "Tus-Resumable"),
    "metadata not Base64": ({"Upload-Metadata": "filename !!!!"}, 400, "metadata.*base64"),
    "metadata unpadded": ({"Upload-Metadata": "filename YQ"}, 400, "metadata.*base64"),
    "metadata key twice": ({"Upload-Metadata": "a YQ==,a Yg=="}, 400, "metadata"),
    "metadata key with a space": ({"Upload-Metadata": "file name YQ=="}, 400, "metadata"),
}

BAD_PATCHES = {
    "offset behind": ({"Upload-Offset": SENT - 1}, 409, "offset"),
    "offset ahead": ({"Upload-Offset": SENT + 1}, 409, "offset"),
    "offset zero": ({"Upload-Offset": 0}, 409, "offset"),
    "no offset": ({"Upload-Offset": None}, 400, "Upload-Offset"),
    "negative offset": ({"Upload-Offset": "-1"}, 400, "Upload-Offset"),
    "signed offset": ({"Upload-Offset": f"+{SENT}"}, 400, "Upload-Offset"),
    "offset in words": ({"Upload-Offset": "forty"}, 400, "Upload-Offset"),
    "another length": ({"Upload-Length": len(DATA) + 1}, 400, "length"),
    "no content type": ({"Content-Type": None}, 415, "Content-Type"),
    "wrong content type": ({"Content-Type": "application/octet-stream"}, 415, "Content-Type"),
    "no version": ({"Tus-Resumable": None}, 412, "Tus-Resumable"),
    "future version": ({"Tus-Resumable": "2.0.0"}, 412, "Tus-Resumable"),
}

TOO_MANY_BYTES = "length|declared|exceed"


@pytest.fixture
def begun(tus):
    upload = tus.create(len(DATA))
    upload.append(0, DATA[:SENT])
    return upload


def assert_unchanged(upload):
    assert upload.offset() == SENT
    upload.finish(DATA)


@pytest.mark.parametrize(("headers", "status", "cause"), BAD_CREATIONS.values(), ids=BAD_CREATIONS)
def test_bad_creation(tus, headers, status, cause):
    reply = tus.post({"Upload-Length": 10, **headers})

    assert_tus_error(reply, status, cause)
    assert "Location" not in reply.headers


@pytest.mark.parametrize("length", [2**63, 2**64, 10**40])
def test_a_length_beyond_any_integer_type_is_refused(tus, length):
    assert tus.post({"Upload-Length": length}).status in (400, 413)


def test_bad_creations_store_nothing(deploy):
    deployment = deploy(TUS_FOLDER)

    for headers, status, _cause in BAD_CREATIONS.values():
        deployment.tus.post({"Upload-Length": 0, **headers}).expect(status)

    assert deployment.store.sizes() == {}


def test_max_size_is_advertised_and_inclusive(deploy):
    tus = deploy(TUS_FOLDER, {"--max-size": "1MiB"}).tus
    data = payload(MIB)

    assert tus.at(tus.endpoint).request("OPTIONS").headers["Tus-Max-Size"] == str(MIB)
    assert_tus_error(tus.post({"Upload-Length": MIB + 1}), 413, f"{MIB}|1 ?MiB")
    tus.upload(data).assert_holds(data)


@on_folder_and_s3
@pytest.mark.parametrize(("headers", "status", "cause"), BAD_PATCHES.values(), ids=BAD_PATCHES)
def test_bad_patch(begun, headers, status, cause):
    assert_tus_error(begun.patch(SENT, b"wrong", headers), status, cause)
    assert_unchanged(begun)


def test_a_conflict_reports_the_right_offset(begun):
    assert begun.patch(0, DATA).expect(409).headers["Upload-Offset"] == str(SENT)


@pytest.mark.parametrize("method", ["HEAD", "DELETE"])
@pytest.mark.parametrize("version", [None, "0.2.2"])
def test_a_wrong_version_is_answered_with_the_right_one(begun, method, version):
    reply = begun.request(method, {"Tus-Resumable": version})

    assert reply.expect(412).headers["Tus-Version"] == "1.0.0"
    assert_unchanged(begun)


@on_folder_and_s3
def test_more_bytes_than_declared(begun):
    assert_tus_error(begun.patch(SENT, bytes(len(DATA) - SENT + 1)), 413, TOO_MANY_BYTES)
    assert_unchanged(begun)


@on_folder_and_s3
def test_more_bytes_than_declared_in_a_chunked_body(begun):
    reply = begun.patch_chunked(SENT, [bytes(len(DATA) - SENT), b"!"])

    assert_tus_error(reply, 413, TOO_MANY_BYTES)
    assert_unchanged(begun)


@on_folder_and_s3
def test_a_finished_upload_cannot_be_changed(tus):
    upload = tus.upload(DATA)

    assert_tus_error(upload.patch(len(DATA), b"more"), 413, TOO_MANY_BYTES)
    assert_tus_error(upload.patch(0, bytes(len(DATA))), 409, "offset")
    upload.assert_holds(DATA)


@on_folder_and_s3
@pytest.mark.parametrize(
    "upload_id",
    [
        "0" * 32,
        "nothing",
        "%00",
        "%ff",
        "a/b",
        "..%2Ftus.sqlite",
        pytest.param("f" * 2000, id="long"),
    ],
)
def test_unknown_upload(tus, upload_id):
    upload = tus.at(f"{tus.endpoint}/{upload_id}")

    assert "Upload-Offset" not in upload.head().expect(404).headers
    assert_tus_error(upload.patch(0, b"x"), 404, "upload")
    assert_tus_error(upload.delete(), 404, "upload")


def test_unsupported_method(begun):
    reply = begun.request("PUT")

    assert_tus_error(reply, 405, "method")
    assert "PATCH" in reply.headers["Allow"]
    assert_unchanged(begun)

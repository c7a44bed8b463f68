"""GET on an upload."""

import pytest

from harness import KIB
from harness.payload import Digests, payload
from harness.tus import assert_tus_error
from layouts import TUS_FOLDER, on_folder_and_s3

DATA = payload(200 * KIB)
SIZE = len(DATA)


@on_folder_and_s3
@pytest.mark.parametrize("size", [0, SIZE])
def test_a_finished_upload_is_served_as_an_attachment(tus, size):
    upload = tus.upload(DATA[:size], filename="page.html", filetype="text/html")

    reply = upload.get({"Tus-Resumable": None}).expect(200)

    headers = reply.headers
    assert reply.body == DATA[:size]
    assert headers["Content-Length"] == str(size)
    assert (headers.get_content_disposition(), headers.get_filename()) == (
        "attachment",
        "page.html",
    )
    assert headers["X-Content-Type-Options"] == "nosniff"
    assert headers["Accept-Ranges"] == "bytes"
    assert headers["Repr-Digest"] == Digests.of(DATA[:size]).repr_digest


@on_folder_and_s3
@pytest.mark.parametrize(
    ("asked", "first", "last"),
    [
        ("0-0", 0, 0),
        ("70000-140000", 70_000, 140_000),
        ("100-", 100, SIZE - 1),
        ("-100", SIZE - 100, SIZE - 1),
        ("100-99999999", 100, SIZE - 1),
    ],
)
def test_a_range(tus, asked, first, last):
    reply = tus.upload(DATA).get({"Range": f"bytes={asked}"}).expect(206)

    assert reply.headers["Content-Range"] == f"bytes {first}-{last}/{SIZE}"
    assert reply.body == DATA[first : last + 1]


def test_a_range_beyond_the_end(tus):
    reply = tus.upload(DATA).get({"Range": f"bytes={SIZE}-"})

    assert_tus_error(reply, 416, "range")
    assert reply.headers["Content-Range"] == f"bytes */{SIZE}"


def test_metadata_cannot_add_headers(tus):
    text = 'a"\r\nX-Added: 1'

    headers = tus.upload(DATA, filename=text, filetype=text).get().expect(200).headers

    assert "X-Added" not in headers
    assert headers["Content-Type"] == "application/octet-stream"


@on_folder_and_s3
def test_get_leaves_a_running_patch_alone(tus):
    upload = tus.create(SIZE)
    holder = upload.stall(0, DATA[:1000], SIZE)

    assert_tus_error(upload.get(), 409, "not finished")

    holder.send(DATA[1000:])
    holder.reply().expect(204)
    upload.assert_serves(DATA)


def test_an_attached_upload_is_no_longer_served(depositor):
    upload = depositor.tus.upload(DATA)
    upload.assert_serves(DATA)

    depositor.api.create_draft().attach(upload.url)

    assert_tus_error(upload.get(), 403, "attached")
    upload.assert_holds(DATA)


def test_download_and_termination_can_be_switched_off(deploy):
    tus = deploy(TUS_FOLDER, {"--disable-download": True, "--disable-termination": True}).tus
    upload = tus.upload(DATA)

    for reply in (upload.get(), upload.delete()):
        assert_tus_error(reply, 405, "method")
        assert reply.headers["Allow"] == "OPTIONS, HEAD, PATCH"

    assert "termination" not in upload.request("OPTIONS").headers["Tus-Extension"]
    upload.assert_holds(DATA)

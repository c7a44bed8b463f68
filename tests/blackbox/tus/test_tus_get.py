"""GET on an upload, and HEAD of a client that knows no tus."""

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

    reply = upload.get().expect(200)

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


@on_folder_and_s3
def test_a_plain_head_describes_a_finished_upload(tus):
    upload, plain = tus.create(SIZE, filename="a.csv", filetype="text/csv"), {"Tus-Resumable": None}
    upload.request("HEAD", plain).expect(412)
    upload.append(0, DATA)

    head, get = upload.request("HEAD", plain).expect(200).headers, upload.get().headers

    assert head["Content-Length"] == str(SIZE)
    for name in ("Content-Type", "Content-Disposition", "ETag", "Accept-Ranges", "Repr-Digest"):
        assert head[name] == get[name]


def test_a_plain_head_shows_no_more_than_get(depositor, outsider):
    upload, plain = depositor.tus.upload(DATA), {"Tus-Resumable": None}

    upload.request("HEAD", plain | {"Authorization": None}).expect(401)
    outsider.tus.at(upload.url).request("HEAD", plain).expect(404)
    depositor.api.create_draft().attach(upload.url)
    upload.request("HEAD", plain).expect(403)


def test_a_get_with_the_tus_header_is_also_a_head(tus):
    upload = tus.create(SIZE)
    holder = upload.stall(0, DATA[:1000], SIZE)

    unfinished = upload.request("GET").expect(204)
    holder.reply().expect(423)
    upload.append(1000, DATA[1000:])
    finished = upload.request("GET").expect(200)

    assert unfinished.headers["Upload-Offset"] == "1000"
    assert (finished.headers["Upload-Offset"], finished.body) == (str(SIZE), DATA)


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

    for reply in (upload.get(), upload.request("GET")):
        assert_tus_error(reply, 403, "attached")
    upload.assert_holds(DATA)


def test_behind_a_proxy_a_get_that_may_have_been_a_head_learns_the_offset_but_no_bytes(deploy):
    upload = deploy(TUS_FOLDER, {"--disable-download": True, "--behind-proxy": True}).tus.upload(
        DATA
    )

    assert upload.request("GET").expect(204).headers["Upload-Offset"] == str(SIZE)
    upload.get().expect(405)


def test_download_and_termination_can_be_switched_off(deploy):
    tus = deploy(TUS_FOLDER, {"--disable-download": True, "--disable-termination": True}).tus
    upload = tus.upload(DATA)

    for reply in (upload.get(), upload.delete()):
        assert_tus_error(reply, 405, "method")
        assert reply.headers["Allow"] == "OPTIONS, HEAD, PATCH"

    upload.request("HEAD", {"Tus-Resumable": None}).expect(412)
    upload.request("GET").expect(405)
    assert "termination" not in upload.request("OPTIONS").headers["Tus-Extension"]
    upload.assert_holds(DATA)

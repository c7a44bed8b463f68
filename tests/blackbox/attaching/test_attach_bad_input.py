"""Bad patches get their status, a message that names the cause, and change nothing."""

import contextlib

import pytest

from harness.api import add_files, assert_api_error
from harness.proxy import FaultProxy
from layouts import on_smallest_and_largest

FILES = "/sections/tusupload/files"

BAD_PATCHES = {
    "no body": (b"", 400, "JSON|body"),
    "broken JSON": (b'[{"op": "add"', 400, "JSON"),
    "not UTF-8": (b'["\xff"]', 400, "JSON"),
    "deep nesting": (b"[" * 10_000, 400, "JSON"),
    "not an array": ({"op": "add", "path": FILES, "value": []}, 400, "array"),
    "not an operation": ([7], 400, "operation"),
    "no op": ([{"path": FILES, "value": []}], 400, r"\bop\b"),
    "unknown op": ([{"op": "append", "path": FILES, "value": []}], 400, "append"),
    "no path": ([{"op": "add", "value": []}], 400, "path"),
    "path outside the sections": ([{"op": "add", "path": "/id", "value": 1}], 400, "/sections"),
    "unsupported op": ([{"op": "test", "path": FILES, "value": []}], 422, "test"),
    "unknown section": ([{"op": "add", "path": "/sections/odd/files", "value": []}], 422, "odd"),
    "unknown member": ([{"op": "add", "path": "/sections/tusupload/odd", "value": []}], 422, "odd"),
    "value is a number": ([{"op": "add", "path": FILES, "value": 7}], 422, "value|file-url"),
    "no file-url": ([{"op": "add", "path": FILES, "value": [{"url": "x"}]}], 422, "file-url"),
    "file-url is a number": (
        [{"op": "add", "path": FILES, "value": [{"file-url": 7}]}],
        422,
        "file-url",
    ),
    "file-url is empty": ([add_files("")], 422, "url"),
    "file-url is no URL": ([add_files("my data")], 422, "url"),
}

UNKNOWN = "unknown|no such|not found|not exist|no upload"


@pytest.fixture
def draft(depositor):
    """A draft with one file, which the test must leave exactly as it is."""
    draft = depositor.api.create_draft()
    draft.attach(depositor.tus.upload(b"already there").url)
    before = draft.get().json()
    yield draft
    assert draft.get().json() == before


@pytest.mark.parametrize(("patch", "status", "cause"), BAD_PATCHES.values(), ids=BAD_PATCHES)
def test_bad_patch(draft, patch, status, cause):
    assert_api_error(draft.patch(patch), status, cause)


@on_smallest_and_largest
def test_an_unknown_upload(site, draft):
    assert_api_error(draft.add(f"{site.tus_url}/{'0' * 32}"), 422, UNKNOWN)


@on_smallest_and_largest
@pytest.mark.parametrize("rest", ["", "/", "/%00", "/\0", "/../healthz", "/a/b", "/..%2Freadyz"])
def test_a_url_at_the_tus_endpoint_that_names_no_upload(site, draft, rest):
    assert_api_error(draft.add(site.tus_url + rest), 422, "url|upload")


@on_smallest_and_largest
def test_a_terminated_upload(depositor, draft):
    upload = depositor.tus.upload(b"content")
    upload.delete().expect(204)

    assert_api_error(draft.add(upload.url), 422, UNKNOWN)


@on_smallest_and_largest
def test_an_unfinished_upload_can_still_be_finished(depositor, draft):
    upload = depositor.tus.create(8)
    upload.append(0, b"half")

    assert_api_error(draft.add(upload.url), 422, "unfinished|not finished|incomplete|not complete")

    upload.finish(b"half-way")
    assert depositor.api.download(depositor.api.create_draft().attach(upload.url)) == b"half-way"


@on_smallest_and_largest
def test_another_persons_upload_looks_unknown(site, stranger, draft):
    def message(upload):
        reply = draft.add(upload.url)
        assert_api_error(reply, 422, UNKNOWN)
        return reply.json()["message"].replace(upload.id, "")

    finished, unfinished = stranger.tus.upload(b"private"), stranger.tus.create(10)
    attached = stranger.tus.upload(b"private")
    stranger.api.create_draft().attach(attached.url)
    unknown = stranger.tus.at(f"{site.tus_url}/{'0' * 32}")

    assert message(finished) == message(unfinished) == message(attached) == message(unknown)
    assert stranger.api.create_draft().add(finished.url).status == 200


@on_smallest_and_largest
def test_a_url_on_another_server_is_never_contacted(depositor, draft):
    upload = depositor.tus.upload(b"content")

    with contextlib.closing(FaultProxy(upload.url)) as elsewhere:
        assert_api_error(draft.add(elsewhere.url), 422, "allow|tus")

        assert elsewhere.connections == 0


def test_a_local_file_cannot_be_named(draft, tmp_path):
    (tmp_path / "local.txt").write_text("not for the repository")

    assert_api_error(draft.add((tmp_path / "local.txt").as_uri()), 422, "allow|tus")


@on_smallest_and_largest
def test_one_bad_url_undoes_the_patch_and_the_good_one_can_be_sent_again(site, depositor, draft):
    good, bad = depositor.tus.upload(b"content").url, f"{site.tus_url}/{'0' * 32}"

    assert_api_error(draft.add(good, bad), 422, UNKNOWN)
    assert_api_error(draft.patch([add_files(good), add_files(bad)]), 422, UNKNOWN)

    assert depositor.api.download(depositor.api.create_draft().attach(good)) == b"content"

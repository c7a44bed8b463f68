"""Uploads, drafts and files are for their owner and administrators."""

import pytest

from harness.api import DRAFTS, add_files, assert_api_error
from harness.deployment import PASSWORD
from harness.tus import TusClient, assert_tus_error
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

DATA = b"confidential"


@pytest.fixture
def begun(depositor):
    upload = depositor.tus.create(len(DATA), filename="secret.txt")
    upload.append(0, DATA[:4])
    return upload


def test_uploading_needs_a_token(site, begun):
    anonymous = TusClient(site.tus_url)
    upload = anonymous.at(begun.url)

    assert_tus_error(anonymous.post({"Upload-Length": 1}), 401, "token")
    assert_tus_error(upload.patch(4, b"x"), 401, "token")
    assert_tus_error(upload.delete(), 401, "token")
    assert "Upload-Metadata" not in upload.head().expect(401).headers
    assert begun.offset() == 4


def test_a_strangers_upload_looks_unknown(stranger, begun):
    upload = stranger.tus.at(begun.url)

    assert_tus_error(upload.patch(4, b"x"), 404, "upload")
    assert_tus_error(upload.patch(0, b"x"), 404, "upload")
    assert_tus_error(upload.delete(), 404, "upload")
    assert "Upload-Metadata" not in upload.head().expect(404).headers
    assert begun.offset() == 4


def test_a_stranger_cannot_interrupt_an_upload(stranger, begun):
    exchange = begun.stall(4, DATA[4:8], len(DATA) - 4)

    assert stranger.tus.at(begun.url).head().status == 404

    exchange.send(DATA[8:])
    assert exchange.reply().status == 204
    begun.assert_holds(DATA)


def test_an_administrator_may_see_and_end_an_upload(site, begun):
    upload = site.admin.tus.at(begun.url)

    assert upload.offset() == 4
    assert upload.delete().status == 204
    assert begun.head().status == 404


def test_others_are_denied_a_draft_and_its_files(site, depositor, stranger):
    draft = depositor.api.create_draft()
    file = draft.attach(depositor.tus.upload(DATA).url)
    patch = [add_files(stranger.tus.upload(b"intrusion").url)]

    for api, status in [(site.anonymous(), 401), (stranger.api, 403)]:
        assert_api_error(api.get(draft.path), status)
        assert_api_error(api.request("PATCH", draft.path, patch, api.csrf()), status)
        assert_api_error(api.request("DELETE", draft.path, headers=api.csrf()), status)
        assert_api_error(api.get(file["url"]), status)
        assert_api_error(api.get(file["url"], {"Range": "bytes=0-3"}), status)
        assert "ETag" not in api.request("HEAD", file["url"]).expect(status).headers

    assert draft.files() == [file]


def test_an_administrator_may_read_change_and_delete_a_draft(site, depositor):
    own = depositor.api.create_draft()
    file = own.attach(depositor.tus.upload(DATA).url)
    draft = site.admin.api.draft(own.id)

    assert site.admin.api.download(file) == DATA
    added = draft.attach(site.admin.tus.upload(b"addendum").url)
    assert draft.files() == [file, added]
    assert depositor.api.download(added) == b"addendum"
    assert draft.delete().status == 204


def test_creating_a_draft_needs_a_login(site):
    api = site.anonymous()

    assert_api_error(api.request("POST", DRAFTS, {}, api.csrf()), 401)


def test_only_administrators_create_people(site, depositor):
    account = {"email": "uninvited@example.org", "password": PASSWORD, "canLogIn": True}

    for api, status in [(site.anonymous(), 401), (depositor.api, 403)]:
        assert_api_error(api.request("POST", "/eperson/epersons", account, api.csrf()), status)

    assert site.anonymous().login(account["email"], PASSWORD).status == 401


def test_logs_hold_no_token_or_password(site, depositor):
    depositor.api.create_draft().attach(depositor.tus.upload(DATA).url)

    for server in site.servers:
        output = server.stdout + server.stderr
        assert depositor.token not in output
        assert PASSWORD not in output

"""Creating, reading and deleting workspace items."""

import re

import pytest

from harness.api import DRAFTS, assert_api_error
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest


@pytest.mark.parametrize("body", [b"", b"{}"], ids=["no body", "empty object"])
def test_a_new_draft(site, depositor, body):
    reply = depositor.api.request("POST", DRAFTS, body).expect(201)

    draft = reply.json()
    assert reply.headers["Content-Type"] == "application/hal+json;charset=UTF-8"
    assert (draft["type"], type(draft["id"])) == ("workspaceitem", int)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", draft["lastModified"])
    assert draft["sections"]["tusupload"] == {"files": []}
    assert draft["_links"]["self"] == {"href": f"{site.api_url}{DRAFTS}/{draft['id']}"}
    assert depositor.api.draft(draft["id"]).get().expect(200).json() == draft


def test_the_collection_may_be_named(depositor):
    collection = depositor.api.create_draft().get().json()["sections"]["collection"]

    reply = depositor.api.request("POST", f"{DRAFTS}?owningCollection={collection}", {})

    assert reply.expect(201).json()["sections"]["collection"] == collection


@pytest.mark.parametrize(
    ("collection", "status"), [("not-a-uuid", 400), ("00000000-0000-4000-8000-000000000000", 403)]
)
def test_a_bad_collection(depositor, collection, status):
    reply = depositor.api.request("POST", f"{DRAFTS}?owningCollection={collection}", {})

    assert_api_error(reply, status, "collection")


def test_deleting_a_draft_takes_its_files_along(depositor):
    draft, other = depositor.api.create_draft(), depositor.api.create_draft()
    file = draft.attach(depositor.tus.upload(b"content").url)

    draft.delete().expect(204)

    assert_api_error(draft.get(), 404)
    assert_api_error(draft.delete(), 404)
    assert_api_error(depositor.api.get(file["url"]), 404)
    assert other.files() == []


def test_the_id_of_a_deleted_draft_is_not_used_again(depositor):
    draft = depositor.api.create_draft()
    draft.delete().expect(204)

    assert depositor.api.create_draft().id != draft.id


def test_an_unknown_draft(site, depositor):
    unknown = depositor.api.draft(999_999_999)

    assert_api_error(unknown.get(), 404)
    assert_api_error(unknown.delete(), 404)
    assert_api_error(unknown.add(depositor.tus.upload(b"content").url), 404)
    assert_api_error(site.anonymous().get(unknown.path), 401)


@pytest.mark.parametrize("name", ["first", "-1", "9" * 30, "%00"])
def test_a_malformed_id(depositor, name):
    reply = depositor.api.get(f"{DRAFTS}/{name}").expect(400, 404)

    assert_api_error(reply, reply.status)

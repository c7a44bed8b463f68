"""Workspace items: their shape, links, searches and validation errors."""

import re

import pytest

from harness.api import (
    DRAFTS,
    NOBODY,
    PAGE_ONE,
    add,
    assert_api_error,
    link,
    remove,
    replace,
    texts,
    values,
)
from harness.directory import account, first_collection, new_collection
from harness.multipart import Part
from harness.wait import wait_for
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

INSTANT = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"


def errors(draft):
    return {error["message"]: error["paths"] for error in draft.read()["errors"]}


def test_an_empty_draft_has_every_section(site, owner):
    draft = owner.api.create(DRAFTS, {})

    sections = draft["sections"]
    assert draft["type"] == "workspaceitem"
    assert re.fullmatch(INSTANT, draft["lastModified"])
    assert link(draft) == f"{site.api_url}{DRAFTS}/{draft['id']}"
    assert sections.pop("collection") == first_collection(owner.api)["uuid"]
    assert sections.pop("tusupload")["files"] == []
    assert sections == {
        "traditional-page1": {},
        "traditional-page2": {},
        "upload": {"primary": None, "files": []},
        "uploads": {"primary": None, "files": []},
        "license": {"granted": False, "url": None, "acceptanceDate": None},
        "cclicense": dict.fromkeys(["uri", "rights", "file", "image-url", "license-uri"]),
    }


def test_the_links_of_a_draft(owner):
    draft = owner.api.create_draft().read()
    relations = ["collection", "item", "submitter", "submissionDefinition"]

    collection, item, submitter, definition = (owner.api.read(link(draft, r)) for r in relations)

    assert [link(draft, r) for r in relations] == [f"{link(draft)}/{r}" for r in relations]
    assert (collection["type"], collection["id"]) == ("collection", draft["sections"]["collection"])
    assert (item["type"], item["inArchive"], item["handle"]) == ("item", False, None)
    assert (submitter["type"], submitter["email"]) == ("eperson", owner.email)
    assert (definition["type"], definition["id"]) == ("submissiondefinition", "traditional")
    assert list(draft["_embedded"]) == ["submissionDefinition"]
    assert draft["_embedded"]["submissionDefinition"]["id"] == "traditional"
    owner.api.get(link(item, "owningCollection")).expect(204)


@pytest.mark.parametrize("relation", ["collection", "item", "submitter", "submissionDefinition"])
def test_the_links_are_read_only(owner, relation):
    url = f"{owner.api.create_draft().path}/{relation}"

    for method in ("POST", "PUT", "PATCH", "DELETE"):
        assert_api_error(owner.api.send_uris(method, url, url), 405)


def test_last_modified_is_the_time_of_the_last_change(owner):
    draft = owner.api.create_draft()
    created = draft.read()["lastModified"]

    def changed():
        draft.change(add(f"{PAGE_ONE}/dc.title/-", {"value": "Another"}))
        return draft.read()["lastModified"] > created

    assert draft.read()["lastModified"] == created
    wait_for("a later lastModified", changed)


def test_the_list_of_all_drafts_follows_creation_and_deletion(deploy, layout):
    site = deploy(layout)
    admin = site.admin.api
    drafts = [client.create_draft() for client in (admin, site.new_person().api, admin)]

    drafts.pop(0).delete().expect(204)

    listing = admin.read(DRAFTS)
    assert listing["page"] == {"size": 20, "totalElements": 2, "totalPages": 1, "number": 0}
    found = listing["_embedded"]["workspaceitems"]
    assert [each["sections"] for each in found] == [each.read()["sections"] for each in drafts]
    assert [each["id"] for each in found] == [each.id for each in drafts]


def test_find_by_submitter_lists_only_that_persons_open_drafts(depositor, owner, admin):
    search = f"{DRAFTS}/search/findBySubmitter?uuid={account(depositor)['uuid']}"
    assert depositor.api.entries(search) == []
    kept, deleted, deposited, last = (depositor.api.create_draft() for _ in range(4))
    owner.api.create_draft()

    deleted.delete().expect(204)
    deposited.upload(Part(b"1"))
    deposited.deposit()

    for client in (depositor.api, admin):
        assert [draft["id"] for draft in client.entries(search)] == [kept.id, last.id]
        assert client.read(search)["page"]["totalElements"] == 2


def test_deleting_the_item_of_a_draft_deletes_the_draft(depositor, admin):
    draft = depositor.api.create_draft()

    admin.delete(link(draft.item())).expect(204)

    assert_api_error(draft.get(), 404)
    search = f"{DRAFTS}/search/findBySubmitter?uuid={account(depositor)['uuid']}"
    assert depositor.api.read(search)["page"]["totalElements"] == 0


def test_search_by_item(site, owner, outsider):
    draft = owner.api.create_draft()
    search = f"{DRAFTS}/search/item?uuid="
    uuid = draft.item()["uuid"]

    assert owner.api.read(search + uuid) == draft.read()
    assert owner.api.get(search + NOBODY).expect(204).body == b""
    assert_api_error(outsider.api.get(search + uuid), 403)
    assert_api_error(site.anonymous().get(search + uuid), 401)
    assert_api_error(site.anonymous().get(search + NOBODY), 401)


@pytest.mark.parametrize("search", ["item", "findBySubmitter"])
@pytest.mark.parametrize("query", ["", "?uuid=", "?uuid=seven", "?uuid=%00"])
def test_a_search_needs_a_uuid(owner, search, query):
    assert_api_error(owner.api.get(f"{DRAFTS}/search/{search}{query}"), 400, "uuid")


def test_deleting_a_draft_deletes_its_item_bundles_and_bitstreams(owner):
    draft = owner.api.create_draft()
    [file] = draft.upload(Part(b"1"))
    urls = [link(draft.item()), link(draft.bundles()["ORIGINAL"]), file["url"], draft.path]

    draft.delete().expect(204)

    for url in [*urls, f"/core/bitstreams/{file['uuid']}", f"{draft.path}/item"]:
        assert_api_error(owner.api.get(url), 404)


def test_errors_name_what_is_missing_and_vanish_when_nothing_is(owner):
    draft = owner.api.create_draft()
    found = errors(draft)

    assert sorted(found.pop("error.validation.required")) == [
        f"{PAGE_ONE}/dc.date.issued",
        f"{PAGE_ONE}/dc.title",
    ]
    assert found == {
        "error.validation.filerequired": ["/sections/upload"],
        "error.validation.license.notgranted": ["/sections/license"],
    }
    draft.describe()
    assert list(errors(draft)) == ["error.validation.filerequired"]
    draft.attach(owner.tus.upload(b"1").url)
    assert "errors" not in draft.read()


def test_several_values_in_a_single_field_are_stored_but_reported(owner):
    draft = owner.api.create_draft()

    draft.change(add(f"{PAGE_ONE}/dc.title", values("One", "Two")))

    paths = [f"{PAGE_ONE}/dc.title/0", f"{PAGE_ONE}/dc.title/1"]
    assert errors(draft)["error.validation.notRepeatable"] == paths


def test_a_file_without_its_required_name_is_reported(owner):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1"))
    draft.describe()

    draft.change(remove("/sections/upload/files/0/metadata/dc.title"))

    [path] = errors(draft)["error.validation.required"]
    assert path == "/sections/upload/files/0/metadata/dc.title"


def test_an_administrators_edit_of_the_item_shows_in_the_draft(owner, admin):
    draft = owner.api.create_draft()
    item, edit = link(draft.item()), add("/metadata/dc.title", values("Corrected"))

    assert_api_error(owner.api.patch(item, edit), 403)
    admin.patch(item, edit, add("/metadata/dc.source", values("Field log"))).expect(200)

    page = draft.read()["sections"]["traditional-page1"]
    assert (list(page), texts(page, "dc.title")) == (["dc.title"], ["Corrected"])
    assert texts(draft.item()["metadata"], "dc.source") == ["Field log"]


def test_a_draft_moves_only_to_a_collection_that_is_open_to_the_person(depositor, admin):
    open_one, closed = new_collection(admin, account(depositor)), new_collection(admin)
    draft = depositor.api.create_draft()
    draft.describe()

    assert_api_error(draft.patch([replace("/sections/collection", closed["uuid"])]), 403)
    assert_api_error(draft.patch([replace("/sections/collection", NOBODY)]), 422, "collection")
    sections = draft.change(replace("/sections/collection", open_one["uuid"]))

    assert sections["collection"] == open_one["uuid"]
    assert "dc.title" in sections["traditional-page1"]
    assert depositor.api.read(f"{draft.path}/collection")["uuid"] == open_one["uuid"]

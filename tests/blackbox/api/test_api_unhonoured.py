"""A member, parameter, form field or header that would restrict, and is not read, is refused."""

import json
import re
from urllib.parse import urlencode

import pytest
from drafting import EMBARGO, bundle_uploads, properties

from harness.api import (
    DRAFTS,
    NOBODY,
    PAGE_ONE,
    add,
    add_files,
    assert_api_error,
    condition_names,
    link,
    replace,
)
from harness.deployment import PASSWORD
from harness.directory import first_collection, new_collection, new_community, unique
from harness.multipart import Part, form_field
from harness.openapi import OpenApi

RESTRICTIONS = {
    "accessConditions": [EMBARGO],
    "access_conditions": [EMBARGO],
    "defaultAccessConditions": [EMBARGO],
    "embargo": True,
    "embargoUntil": EMBARGO["startDate"],
    "startDate": EMBARGO["startDate"],
    "groupUUID": NOBODY,
    "resourcePolicies": [{"action": "READ", "group": NOBODY}],
    "replaceFile": NOBODY,
    "restricted": True,
    "private": True,
    "hidden": True,
    "visibility": "private",
    "securityLevel": 2,
    "withdrawn": True,
    "discoverable": False,
    "inArchive": False,
    "public": False,
}
# What DSpace's clients send, or what asks for nothing.
HARMLESS = {
    "withdrawn": False,
    "inArchive": True,
    "discoverable": True,
    "embargo": None,
    "resourcePolicies": [],
    "requireCertificate": False,
    "selfRegistered": False,
    "lastModified": "2025-04-01T00:00:00Z",
}


def as_text(value):
    return value if isinstance(value, str) else json.dumps(value)


@pytest.fixture
def draft(admin):
    draft = admin.create_draft()
    draft.upload(Part(b"1"))
    return draft


@pytest.fixture
def senders(site, admin, draft):
    """For each kind of object in a request, a function that sends one with further members."""
    url, bundle = site.admin.tus.upload(b"1").url, bundle_uploads(draft)
    items = f"/core/items?owningCollection={first_collection(admin)['uuid']}"
    collections = f"/core/collections?parent={new_community(admin)['uuid']}"
    submitters = f"{link(new_collection(admin))}/submittersGroup"
    bundles, title = link(draft.item(), "bundles"), f"{PAGE_ONE}/dc.title"

    def post(target, **usual):
        return lambda members: admin.request("POST", target, {**usual, **members})

    def form(target, part):
        return lambda members: admin.send_parts(target, Part(b"1"), *part(members))

    def in_properties(members):
        return [properties(**members)]

    def as_fields(members):
        return [form_field(name, as_text(value)) for name, value in members.items()]

    def titled(members):
        return {"metadata": {"dc.title": [{"value": "x", **members}]}}

    return {
        "draft": post(DRAFTS),
        "section of a draft": lambda members: post(DRAFTS)({"sections": {"upload": members}}),
        "item": post(items),
        "bundle": post(bundles, name="EXTRAS"),
        "community": post("/core/communities", name="x"),
        "collection": post(collections, name="x"),
        "group": post("/eperson/groups", name=unique("Group")),
        "submitters": post(submitters),
        "person": post("/eperson/epersons", email=f"{unique('reader')}@example.org"),
        "operation": lambda members: draft.patch([{**add_files(url), **members}]),
        "file-url": lambda members: draft.patch([add_files(url, **members)]),
        "patched value": lambda members: draft.patch([add(title, [{"value": "x", **members}])]),
        "posted value": lambda members: post(items)(titled(members)),
        "properties for a bundle": form(bundle, in_properties),
        "properties for a draft": form(draft.path, in_properties),
        "properties for a new draft": form(DRAFTS, in_properties),
        "fields for a bundle": form(bundle, as_fields),
        "fields for a draft": form(draft.path, as_fields),
        "fields for a new draft": form(DRAFTS, as_fields),
    }


# Other tests check that these take effect.
HONOURED = {
    ("item", "discoverable"),
    ("file-url", "accessConditions"),
    ("properties for a bundle", "accessConditions"),
}


def test_every_object_refuses_a_restriction_that_it_does_not_read(draft, senders):
    before = draft.read()

    for kind, send in senders.items():
        for name, value in RESTRICTIONS.items():
            if (kind, name) not in HONOURED:
                assert_api_error(send({name: value}), 422, name)

    assert draft.read() == before


def test_every_object_lets_pass_what_restricts_nothing(senders):
    for send in senders.values():
        send(HARMLESS).expect(200, 201)


@pytest.mark.parametrize("kind", ["file-url", "operation", "properties for a bundle", "item"])
def test_a_restriction_inside_an_unread_member_is_refused(senders, kind):
    wrapper = "properties" if kind == "file-url" else "options"

    refused = senders[kind]({wrapper: {"accessConditions": [EMBARGO]}})

    assert_api_error(refused, 422, "accessConditions")


@pytest.mark.parametrize("kind", ["fields for a bundle", "fields for a draft"])
def test_a_restriction_inside_an_unread_form_field_is_refused(senders, kind):
    refused = senders[kind]({"property": {"accessConditions": [EMBARGO]}})

    assert_api_error(refused, 422, "accessConditions")


@pytest.mark.parametrize("kind", ["file-url", "properties for a bundle"])
def test_other_words_for_a_files_restriction_are_refused(senders, kind):
    words = {
        "isPublic": False,
        "isPrivate": True,
        "openAccess": False,
        "availableFrom": EMBARGO["startDate"],
        "permissions": ["Administrator"],
    }

    for name, value in words.items():
        assert_api_error(senders[kind]({name: value}), 422, name)


def test_a_restriction_is_not_taken_for_metadata(senders):
    refused = senders["file-url"]({"metadata": {"accessConditions": [EMBARGO]}})

    assert_api_error(refused, 422, "accessConditions")


def test_a_blob_beside_a_bundles_file_is_not_passed_over(admin, draft):
    sent, bundle = json.dumps({"accessConditions": [EMBARGO]}).encode(), bundle_uploads(draft)
    blob = Part(sent, "blob", "metadata")

    assert_api_error(admin.send_parts(bundle, Part(b"1"), blob), 422, "accessConditions")
    assert_api_error(admin.send_parts(bundle, blob, Part(b"1")), 422, "metadata")

    stored = admin.send_parts(bundle, Part(sent, "blob", "Properties"), Part(b"1")).expect(201)
    assert condition_names(stored.json()) == ["embargo"]


@pytest.mark.parametrize(
    "metadata", [{"accessConditions": [EMBARGO]}, {"properties": {"accessConditions": [EMBARGO]}}]
)
def test_conditions_in_an_uploads_metadata_do_not_leave_its_file_open(site, draft, metadata):
    upload = site.admin.tus.upload(b"1", **{key: json.dumps(metadata[key]) for key in metadata})

    assert_api_error(draft.add(upload.url), 422, "accessConditions")

    draft.change(add_files(upload.url, accessConditions=[EMBARGO]))


def test_a_restriction_in_unread_text_is_refused(site, admin, draft):
    sent = json.dumps({"accessConditions": [EMBARGO]})
    long = json.dumps({"note": "x" * 100_000, "accessConditions": [EMBARGO]}).encode()
    bundle, query, before = bundle_uploads(draft), urlencode({"properties": sent}), draft.read()
    parts = [
        Part(long, "blob", "metadata"),
        Part(long, "blob"),
        form_field("options", json.dumps(sent)),
        form_field("options", sent[:-1] + ",}"),
        form_field("properties", '{"name": "n"} ' + sent),
    ]
    replies = [admin.send_parts(bundle, Part(b"1"), part) for part in parts]
    replies += [admin.send_parts(f"{each}?{query}", Part(b"1")) for each in (bundle, draft.path)]
    replies.append(draft.patch([add_files(site.admin.tus.upload(b"1").url, properties=sent)]))

    for reply in replies:
        assert_api_error(reply, 422, "accessConditions")
    for name in ("properties[hidden]", "properties.private"):
        refused = admin.send_parts(bundle, Part(b"1"), form_field(name, "true"))
        assert_api_error(refused, 422, re.escape(name))
    assert draft.read() == before


def test_a_bundles_further_files_may_hold_anything(admin, draft):
    manifest = b'{"name": "plots", "private": true}'
    further = [Part(manifest, "package.json", name) for name in ("file", "file2", "files[2]")]
    script = Part(b"const options = {hidden: true};", "plots.js", "script")

    stored = admin.send_parts(bundle_uploads(draft), Part(b"1", "a.csv"), *further, script)

    assert stored.expect(201).json()["name"] == "a.csv"


def test_a_replacement_in_an_uploads_metadata_is_not_settled_by_conditions(site, draft):
    [old] = draft.files("upload")
    url = site.admin.tus.upload(b"2", replaceFile=old["uuid"]).url

    refused = draft.patch([add_files(url, accessConditions=[EMBARGO])])

    assert_api_error(refused, 422, '"replaceFile"')
    assert draft.report(add_files(url, replaceFile=old["uuid"]))["removed"] == [old["uuid"]]


def test_a_renamed_bundle_leaves_no_open_copy_of_a_file_that_is_attached_again(owner):
    draft, url = owner.api.create_draft(), owner.tus.upload(b"tides", filename="tides.csv").url
    draft.attach(url)
    rename = replace("/metadata/dc.title/0/value", "DATA")
    owner.api.patch(link(draft.bundles()["ORIGINAL"]), rename).expect(200)

    again = draft.patch([add_files(url, accessConditions=[{"name": "administrator"}])])

    assert_api_error(again, 422, "attached already.*DATA")


def test_a_collection_in_the_body_does_not_leave_a_draft_in_another(admin):
    collection = new_collection(admin)["uuid"]

    for body in ({"owningCollection": collection}, {"sections": {"collection": collection}}):
        assert_api_error(admin.request("POST", DRAFTS, body), 422, "owningCollection")

        agreed = admin.request("POST", f"{DRAFTS}?owningCollection={collection}", body).expect(201)
        assert agreed.json()["sections"]["collection"] == collection


def test_a_restriction_is_not_taken_for_a_file(admin, draft):
    # Some libraries give every part a file name.
    blob = Part(json.dumps([EMBARGO]).encode(), "blob", "accessConditions")
    before = draft.read()

    for target in (DRAFTS, draft.path, bundle_uploads(draft)):
        for parts in ([blob, Part(b"1")], [Part(b"1"), blob]):
            refused = admin.send_parts(target, *parts).expect(400, 422)
            assert_api_error(refused, refused.status, "accessConditions")

    assert draft.read() == before


def test_conditions_that_are_given_twice_are_not_lost(site, admin, draft):
    url, bundle = site.admin.tus.upload(b"1").url, bundle_uploads(draft)
    both = {"accessCondition": [EMBARGO], "accessConditions": []}
    parts = [properties(accessConditions=[EMBARGO]), Part(b"1"), properties(name="x")]

    assert_api_error(draft.patch([add_files(url, **both)]), 422, "accessCondition")
    assert_api_error(admin.send_parts(bundle, Part(b"1"), properties(**both)), 422, "accessCond")
    assert_api_error(admin.send_parts(bundle, *parts), 422, "properties")
    assert len(draft.listed_files()) == 1


def test_a_patch_of_a_restriction_that_does_not_exist_is_refused(admin, draft):
    [file] = draft.files("upload")
    bitstream, before = f"/core/bitstreams/{file['uuid']}", draft.read()
    objects = [bitstream, link(draft.bundles()["ORIGINAL"]), link(draft.item())]
    cases = [(target, "") for target in [*objects, link(first_collection(admin))]]
    inside = ["", "/sections", "/sections/upload", "/sections/itemAccessConditions", PAGE_ONE]
    cases += [(draft.path, prefix) for prefix in inside]

    for target, prefix in cases:
        for operation in (add, replace):
            for name in ("accessConditions", "withdrawn", "embargo"):
                refused = admin.patch(target, operation(f"{prefix}/{name}", RESTRICTIONS[name]))
                assert_api_error(refused, refused.expect(400, 422).status, name)

    assert draft.read() == before
    assert condition_names(admin.read(bitstream)) == []


def changing_routes(client):
    """The method, a path and the parameters' names of each route that changes something."""
    for route, operation in OpenApi(client).routes.items():
        method, template = route.split()
        if method not in ("GET", "HEAD"):
            declared = {each["name"] for each in operation.get("parameters", [])}
            yield method, template.replace("{}", "0" if DRAFTS in template else NOBODY), declared


def test_every_route_refuses_a_parameter_that_it_does_not_read(depositor):
    routes = list(changing_routes(depositor.api))
    assert len(routes) > 30

    for method, path, declared in routes:
        for name in {"accessConditions", "replaceFile", "discoverable"} - declared:
            query = urlencode({name: as_text(RESTRICTIONS[name])})
            assert_api_error(depositor.api.request(method, f"{path}?{query}"), 422, name)


def test_every_route_refuses_a_header_that_it_does_not_heed(depositor):
    unheeded = {
        "If-None-Match": "*",
        "If-Unmodified-Since": "Tue, 01 Apr 2025 00:00:00 GMT",
        "X-HTTP-Method-Override": "DELETE",
        "X-On-Behalf-Of": NOBODY,
        "Content-Range": "bytes 0-0/2",
    }

    for method, path, declared in changing_routes(depositor.api):
        for name, value in unheeded.items():
            refused = depositor.api.request(method, path, headers={name: value})
            assert_api_error(refused, 400, re.escape(name))
        if "If-Match" not in declared:
            refused = depositor.api.request(method, path, headers={"If-Match": '"1"'})
            assert_api_error(refused, 412, "If-Match")


@pytest.mark.parametrize(
    "members", [{"canLogIn": False}, {"canLogin": "false"}, {"canLogIn": True, "canLogin": False}]
)
def test_an_account_that_was_asked_to_be_closed_cannot_sign_in(site, admin, members):
    email = f"{unique('reader')}@example.org"
    account = {"email": email, "password": PASSWORD, **members}

    admin.request("POST", "/eperson/epersons", account).expect(201, 422)

    site.anonymous().login(email, PASSWORD).expect(401)

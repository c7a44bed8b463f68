"""Every route as each kind of caller. Each reply is also held against the OpenAPI document."""

import functools
import json
import re
from dataclasses import dataclass

import pytest

from harness import multipart
from harness.api import add, assert_api_error, link, remove, values
from harness.directory import account, find_group, join, regular, unique
from harness.multipart import Part
from harness.openapi import OpenApi, without_names
from harness.scene import Scene
from layouts import on_smallest_and_largest

CALLERS = ["anonymous", "stranger", "owner", "administrator"]
# The first caller that is let in. Those before it are denied.
PUBLIC, SIGNED_IN, OWNER, ADMIN = range(4)


@dataclass(frozen=True)
class Body:
    media_type: str
    # `<name>` stands for the id of that object of the scene, and `<unique>` for a fresh word.
    template: str

    def fill(self, scene):
        def value(match):
            return unique("fresh") if match[1] == "unique" else scene[match[1]]

        return re.sub(r"<(\w+)>", value, self.template).encode()


def as_json(value):
    return Body("application/json", json.dumps(value))


def uri(path):
    return Body("text/uri-list", f"/api{path}")


FILE = Body(multipart.CONTENT_TYPE, multipart.encode([Part(b"more")]).decode())
NAMED = as_json({"name": "<unique>"})
EDIT = as_json([add("/metadata/dc.description", values("Edited"))])
PRIMARY = uri("/core/bitstreams/<file>")
DRAFT = "/submission/workspaceitems/{draft}"
DEFINITION = "/config/submissiondefinitions/{=traditional}"


def reading(who, path, *relations):
    return [(f"GET {path}{tail}", who, 200) for tail in ("", *(f"/{r}" for r in relations))]


def primary_bitstream(segment):
    return [
        (f"GET /core/bundles/{{bundle}}/{segment}", OWNER, 204),
        (f"GET /core/bundles/{{bundle_with_primary}}/{segment}", OWNER, 200),
        (f"POST /core/bundles/{{bundle}}/{segment}", OWNER, 201, PRIMARY),
        (f"PUT /core/bundles/{{bundle_with_primary}}/{segment}", OWNER, 200, PRIMARY),
        (f"DELETE /core/bundles/{{bundle_with_primary}}/{segment}", OWNER, 204),
    ]


def changing(who, item, bundle, file):
    """What a draft's owner may do, and after the deposit only an administrator."""
    return [
        (f"POST /core/items/{{{item}}}/bundles", who, 201, NAMED),
        (f"PATCH /core/bundles/{{{bundle}}}", who, 200, EDIT),
        (f"DELETE /core/bundles/{{{bundle}}}", who, 204),
        (f"POST /core/bundles/{{{bundle}}}/bitstreams", who, 201, FILE),
        ("PATCH /core/bitstreams", who, 204, as_json([remove(f"/bitstreams/<{file}>")])),
        (f"PATCH /core/bitstreams/{{{file}}}", who, 200, EDIT),
        (f"DELETE /core/bitstreams/{{{file}}}", who, 204),
        (f"PUT /core/bitstreams/{{{file}}}/format", who, 200, uri("/core/bitstreamformats/1")),
    ]


# A request, who may make it, its status for them, and its body. `{name}` is an object of the
# scene, and `{=text}` a fixed id.
TABLE = [
    *reading(PUBLIC, "/"),
    *reading(PUBLIC, "/openapi.json"),
    *reading(PUBLIC, "/config/labels"),
    *reading(PUBLIC, "/authn", "status"),
    ("GET /pid/find?id=123456789/2", PUBLIC, 302),
    ("GET /security/csrf", PUBLIC, 204),
    ("POST /authn/login", SIGNED_IN, 200),
    ("POST /authn/logout", PUBLIC, 204),
    ("POST /authn/shortlivedtokens", SIGNED_IN, 200),
    *reading(ADMIN, "/submission/workspaceitems"),
    *reading(OWNER, DRAFT, "collection", "item", "submitter", "submissionDefinition", "files"),
    *reading(OWNER, "/submission/workspaceitems/search/findBySubmitter?uuid={person}"),
    *reading(OWNER, "/submission/workspaceitems/search/item?uuid={item}"),
    ("POST /submission/workspaceitems", SIGNED_IN, 201, as_json({})),
    ("POST /submission/workspaceitems?owningCollection={collection}", OWNER, 201, as_json({})),
    ("POST /submission/workspaceitems?owningCollection={collection}", OWNER, 200, FILE),
    (f"POST {DRAFT}", OWNER, 201, FILE),
    (f"PATCH {DRAFT}", OWNER, 200, as_json([remove("/sections/license/granted")])),
    (f"DELETE {DRAFT}", OWNER, 204),
    *reading(ADMIN, "/workflow/workflowitems"),
    ("POST /workflow/workflowitems", OWNER, 201, uri("/submission/workspaceitems/<draft>")),
    *reading(ADMIN, "/core/items"),
    *reading(OWNER, "/core/items/search/findBySubmitter?uuid={person}"),
    *reading(OWNER, "/core/items/{item}", "bundles", "mappedCollections", "submitter", "tree"),
    ("GET /core/items/{item}/owningCollection", OWNER, 204),
    *reading(PUBLIC, "/core/items/{archived}", "bundles", "mappedCollections", "owningCollection"),
    *reading(PUBLIC, "/core/items/{archived}/tree"),
    *reading(OWNER, "/core/items/{archived}/submitter"),
    ("POST /core/items?owningCollection={collection}", ADMIN, 201, NAMED),
    ("PATCH /core/items/{item}", ADMIN, 200, EDIT),
    ("PATCH /core/items/{archived}", ADMIN, 200, EDIT),
    ("DELETE /core/items/{archived}", ADMIN, 204),
    *reading(OWNER, "/core/bundles/{bundle}", "item", "bitstreams"),
    *reading(PUBLIC, "/core/bundles/{archived_bundle}", "item", "bitstreams"),
    *reading(OWNER, "/core/bitstreams/{file}", "bundle", "format", "content"),
    *reading(PUBLIC, "/core/bitstreams/{archived_file}", "bundle", "format", "content"),
    *changing(OWNER, "item", "bundle", "file"),
    *changing(ADMIN, "archived", "archived_bundle", "archived_file"),
    *primary_bitstream("primaryBitstream"),
    *primary_bitstream("primarybitstream"),
    *reading(PUBLIC, "/core/bitstreamformats", "{=1}"),
    *reading(PUBLIC, "/core/communities", "search/top"),
    *reading(
        PUBLIC, "/core/communities/{community}", "collections", "subcommunities", "parentCommunity"
    ),
    ("POST /core/communities", ADMIN, 201, NAMED),
    ("PATCH /core/communities/{community}", ADMIN, 200, EDIT),
    *reading(PUBLIC, "/core/collections"),
    *reading(PUBLIC, "/core/collections/{collection}", "license", "parentCommunity"),
    *reading(PUBLIC, "/core/collections/search/findSubmitAuthorized"),
    *reading(ADMIN, "/core/collections/{collection}/submittersGroup"),
    ("POST /core/collections?parent={community}", ADMIN, 201, NAMED),
    ("PATCH /core/collections/{collection}", ADMIN, 200, EDIT),
    ("POST /core/collections/{closed_collection}/submittersGroup", ADMIN, 201, as_json({})),
    ("DELETE /core/collections/{collection}/submittersGroup", ADMIN, 204),
    *reading(ADMIN, "/eperson/epersons", "search/byEmail?email=admin@localhost"),
    *reading(OWNER, "/eperson/epersons/{person}", "groups"),
    ("POST /eperson/epersons", ADMIN, 201, as_json({"email": "<unique>@example.org"})),
    ("PATCH /eperson/epersons/{person}", OWNER, 200, EDIT),
    *reading(ADMIN, "/eperson/groups"),
    *reading(OWNER, "/eperson/groups/{group}", "subgroups", "epersons"),
    ("POST /eperson/groups", ADMIN, 201, NAMED),
    ("DELETE /eperson/groups/{group}", ADMIN, 204),
    ("POST /eperson/groups/{subgroup}/epersons", ADMIN, 204, uri("/eperson/epersons/<person>")),
    ("POST /eperson/groups/{group}/subgroups", ADMIN, 204, uri("/eperson/groups/<subgroup>")),
    ("DELETE /eperson/groups/{group}/epersons/{person}", ADMIN, 204),
    ("DELETE /eperson/groups/{group}/subgroups/{subgroup}", ADMIN, 204),
    *reading(
        SIGNED_IN, "/config/submissiondefinitions", "search/findByCollection?uuid={collection}"
    ),
    *reading(SIGNED_IN, DEFINITION, "sections", "collections"),
    *reading(SIGNED_IN, "/config/submissionsections", "{=upload}", "{=upload}/config"),
    *reading(SIGNED_IN, "/config/submissionforms", "{=traditional-page1}"),
    *reading(SIGNED_IN, "/config/submissionuploads", "{=default}", "{=default}/metadata"),
    *reading(SIGNED_IN, "/integration/externalsources", "{=orcid}"),
    # A source that does not exist has no upstream to be contacted.
    ("GET /integration/externalsources/{=absent}/entries?query=x", SIGNED_IN, 404),
    ("GET /integration/externalsources/{=absent}/entryValues/{=x}", SIGNED_IN, 404),
]


def route_of(request):
    return without_names(request.partition("?")[0])


@functools.cache
def openapi(site):
    return OpenApi(site.anonymous())


def test_the_table_has_every_route(site):
    assert {route_of(request) for request, *_ in TABLE} == set(openapi(site).routes)


@on_smallest_and_largest
@pytest.mark.parametrize("row", TABLE, ids=lambda row: row[0])
def test_access(site, row):
    request, first_allowed, status, body = (*row, None)[:4]
    method, target = request.split()
    template = re.sub(r"\{=(.*?)\}", r"\1", target).removesuffix("/")
    owner = regular(site, "owner of scenes")
    people = [regular(site, "outsider"), owner, site.admin]
    if "logout" in request:
        people = [site.new_person(), site.new_person(), new_administrator(site)]
    clients = [site.anonymous(), *(person.api for person in people)]
    scene = Scene(owner, site.admin.api)

    for rank, (caller, client) in enumerate(zip(CALLERS, clients, strict=True)):
        headers = {"Content-Type": body and body.media_type, **({} if rank else client.csrf())}
        url = site.api_url + template.format_map(scene)

        reply = client.request(method, url, body and body.fill(scene), headers)

        expected = status if rank >= first_allowed else 403 if rank else 401
        assert reply.status == expected, f"as {caller}: {reply}"
        openapi(site).check(route_of(request), reply)
        if expected != status:
            assert_api_error(reply, expected)
        elif method != "GET":
            scene = Scene(owner, site.admin.api)


@on_smallest_and_largest
def test_no_route_takes_a_senseless_body(site, admin):
    scene = Scene(regular(site, "owner of scenes"), admin)
    archive = Scene(regular(site, "owner of scenes"), admin)
    watched = [scene.draft.path, link(scene.bundle_with_primary), link(archive.archived)]
    watched += [link(scene.group, "epersons"), link(scene.collection), link(scene.person)]
    before = [admin.read(url) for url in watched]
    senseless = [
        b"\xff\0",
        b'{"name": "\\ud800"}',
        b"[" * 9999,
        b'[{"op": "add", "path": "/\\u0000"}]',
    ]

    wrong = []
    for request, _, _, body in (row for row in TABLE if len(row) == 4):
        method, target = request.split()
        url = target.format_map(archive if "{archived" in target else scene)
        # One client sends each request first without a body, to collect a CSRF token.
        replies = [admin.request(method, url.partition("?")[0])]
        # The body of a new draft is ignored.
        if route_of(request) != "POST /submission/workspaceitems":
            headers = {"Content-Type": body.media_type}
            replies += [admin.request(method, url, each, headers) for each in senseless]
        wrong += [reply for reply in replies if reply.status not in (400, 415, 422)]

    assert not wrong, "\n".join(map(repr, wrong))
    assert [admin.read(url) for url in watched] == before


def new_administrator(site):
    person, admin = site.new_person(), site.admin.api
    join(admin, find_group(admin, "Administrator"), account(person))
    return site.sign_in(person.email)

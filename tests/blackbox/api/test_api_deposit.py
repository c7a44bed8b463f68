"""Deposit, and who may read what afterwards."""

import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.api import (
    DEPOSITS,
    DRAFTS,
    PAGE_ONE,
    add,
    assert_api_error,
    link,
    remove,
    texts,
    values,
)
from harness.days import day
from harness.deployment import SECRET
from harness.directory import account, new_collection, new_community
from harness.multipart import Part
from harness.payload import Digests
from harness.tokens import resign
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

DATA = b"station 12: 3.4 m"
TOKENS = "/authn/shortlivedtokens"
PROVENANCE = "dc.description.provenance"


def ready(person, collection=None):
    draft = person.api.create_draft(collection)
    draft.upload(Part(DATA, "levels.txt"))
    draft.describe()
    return draft


def test_a_deposit_archives_the_item(site, owner):
    draft = ready(owner)
    before, collection = draft.item(), draft.read()["sections"]["collection"]

    reply = draft.submit().expect(201)

    answer, public = reply.json(), site.anonymous()
    assert (answer["type"], type(answer["id"])) == ("workflowitem", int)
    assert link(answer, "item") == reply.headers["Location"] == link(before)
    item = public.read(link(before))
    assert (item["inArchive"], item["discoverable"], item["withdrawn"]) == (True, True, False)
    assert re.fullmatch(r"123456789/\d+", item["handle"])
    metadata = item["metadata"]
    [uri], [accessioned] = (
        texts(metadata, f) for f in ("dc.identifier.uri", "dc.date.accessioned")
    )
    assert uri == f"{public.read(site.api_url)['dspaceUI'].rstrip('/')}/handle/{item['handle']}"
    assert re.fullmatch(rf"{day()}T\d\d:\d\d:\d\dZ", accessioned)
    assert texts(metadata, "dc.date.issued") == ["2025-04"]
    assert "dc.date.available" not in metadata
    assert public.read(link(item, "owningCollection"))["uuid"] == collection
    assert public.entries(link(item, "mappedCollections")) == []
    assert_api_error(draft.get(), 404)
    owner.api.get(f"{DRAFTS}/search/item?uuid={item['uuid']}").expect(204)
    assert_api_error(draft.submit(), 422)


def test_a_date_of_today_becomes_the_date(owner):
    draft = ready(owner)
    draft.change(add(f"{PAGE_ONE}/dc.date.issued", values("today")))

    item = owner.api.read(draft.submit().expect(201).headers["Location"])

    assert texts(item["metadata"], "dc.date.issued") == [day()]


def test_provenance_is_recorded_for_administrators(site, owner, admin):
    draft = ready(owner)
    draft.attach(owner.tus.upload(b"second file", filename="notes.md").url)

    url = link(draft.deposit())

    submitted, available = admin.read(url)["metadata"][PROVENANCE]
    assert owner.email in submitted["value"]
    for entry in (submitted, available):
        assert entry["language"] == "en"
        for name, data in [("levels.txt", DATA), ("notes.md", b"second file")]:
            assert re.search(f"{name}.*{len(data)}.*{Digests.of(data).md5}", entry["value"])
        assert day() in entry["value"]
        assert re.search(r"(bitstreams|files): 2\b|\b2 (bitstreams|files)", entry["value"])
    for client in (site.anonymous(), owner.api):
        assert PROVENANCE not in client.get(f"{url}?embed=bundles/item").expect(200).text
    assert owner.email not in site.anonymous().get(f"{url}?projection=full").expect(200).text


def test_the_licence_of_an_archived_item_is_for_administrators(site, owner, admin):
    draft = ready(owner)
    licence = draft.bundles()["LICENSE"]
    [file] = licence["_embedded"]["bitstreams"]

    bundles = link(draft.submit().expect(201).json(), "item") + "/bundles"

    assert {each["name"] for each in admin.entries(bundles)} == {"ORIGINAL", "LICENSE"}
    assert admin.get(link(file, "content")).expect(200).body
    for client, status in [(site.anonymous(), 401), (owner.api, 403)]:
        assert [each["name"] for each in client.entries(bundles)] == ["ORIGINAL"]
        assert client.read(bundles)["page"]["totalElements"] == 1
        for url in (link(licence), link(licence, "bitstreams"), link(file), link(file, "content")):
            assert_api_error(client.get(url), status)


def test_the_submitter_can_no_longer_change_anything(owner):
    draft = ready(owner)
    bundle = draft.bundles()["ORIGINAL"]
    [file] = bundle["_embedded"]["bitstreams"]
    item, api, edit = draft.deposit(), owner.api, add("/metadata/dc.title", values("x"))

    replies = [
        *(api.patch(link(each), edit) for each in (item, bundle, file)),
        *(api.delete(link(each)) for each in (item, bundle, file)),
        api.patch("/core/bitstreams", remove(f"/bitstreams/{file['uuid']}")),
        api.request("POST", link(item, "bundles"), {"name": "LATE"}),
        api.send_parts(link(bundle, "bitstreams"), Part(b"late")),
        api.send_uris("POST", link(bundle, "primaryBitstream"), link(file)),
        api.send_uris("PUT", link(file, "format"), "/api/core/bitstreamformats/1"),
    ]

    assert [reply.status for reply in replies] == [403] * len(replies)


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (f"{PAGE_ONE}/dc.title", "dc.title"),
        ("/sections/upload/files/0", "file"),
        ("/sections/license/granted", "licen[cs]e"),
    ],
)
def test_errors_block_the_deposit(owner, path, cause):
    draft = ready(owner)
    draft.change(remove(path))
    before = draft.read()

    assert_api_error(draft.submit(), 422, cause)

    assert (draft.read(), draft.item()["handle"]) == (before, None)


def test_a_deposit_names_exactly_one_draft(owner):
    draft = ready(owner)
    lists = [
        [],
        [draft.path, draft.path],
        *([f"{DRAFTS}/{n}"] for n in ("x", 10**9, 10**30, "%00")),
    ]

    for uris in lists:
        assert_api_error(owner.api.send_uris("POST", DEPOSITS, *uris), 422)

    owner.api.send_uris("POST", DEPOSITS, f"/api{draft.path}").expect(201)


def test_simultaneous_deposits_archive_each_draft_once(owner):
    drafts = [ready(owner) for _ in range(4)]

    with ThreadPoolExecutor(8) as pool:
        replies = list(pool.map(lambda draft: draft.submit(), drafts * 2))

    assert sorted(reply.status for reply in replies) == [201] * 4 + [422] * 4
    items = [owner.api.read(each.headers["Location"]) for each in replies if each.status == 201]
    assert len({item["handle"] for item in items}) == 4


def test_archived_items_are_listed_and_counted(depositor, owner, admin):
    top = new_community(admin)
    community = new_community(admin, top)
    collection = new_collection(admin, account(depositor), parent=community)
    first, gone, last = (ready(depositor, collection).deposit() for _ in range(3))
    ready(depositor, collection)
    ready(owner).deposit()

    admin.delete(link(gone)).expect(204)

    mine = depositor.api.read(f"/core/items/search/findBySubmitter?uuid={account(depositor)['id']}")
    assert [item["uuid"] for item in mine["_embedded"]["items"]] == [first["uuid"], last["uuid"]]
    assert mine["page"]["totalElements"] == 2
    places = [admin.read(link(place)) for place in (collection, community, top)]
    assert [place["archivedItemsCount"] for place in places] == [2, 2, 2]
    assert admin.entries("/core/items?sort=id,desc&size=2")[1]["uuid"] == last["uuid"]


def test_a_handle_leads_to_its_object(site, owner, admin):
    item, public = ready(owner).deposit(), site.anonymous()

    for target in (item, new_collection(admin), new_community(admin)):
        found = public.get(f"/pid/find?id={target['handle']}").expect(302)
        assert found.headers["Location"] == link(target)
    for unknown in ("123456789/0", "1/1", f"123456789/{10**30}"):
        assert_api_error(public.get(f"/pid/find?id={unknown}"), 404)
    public.get("/pid/find?id=123456789/%00").expect(400, 404)
    assert_api_error(public.get("/pid/find"), 400, "id")


def embargo(days):
    return {"name": "embargo", "startDate": day(days)}


def lease(days):
    return {"name": "lease", "endDate": day(days)}


STAFF = {"name": "administrator"}
CONDITIONS = {
    "none": ([], True),
    "open": ([{"name": "openaccess"}], True),
    "staff": ([STAFF], False),
    "embargo until tomorrow": ([embargo(1)], False),
    "embargo until today": ([embargo(0)], True),
    "lease through today": ([lease(0)], True),
    "lease through yesterday": ([lease(-1)], False),
    "no grant is valid": ([lease(-1), embargo(1), STAFF], False),
    "one grant is valid": ([STAFF, embargo(9), lease(1)], True),
}


@pytest.mark.parametrize(("conditions", "is_open"), CONDITIONS.values(), ids=CONDITIONS)
def test_conditions_bind_every_way_to_the_bytes(site, owner, outsider, admin, conditions, is_open):
    draft, upload, public = owner.api.create_draft(), owner.tus.upload(DATA), site.anonymous()
    file = draft.attach(upload.url)
    draft.change(add("/sections/tusupload/files/0/accessConditions", conditions))
    url, for_file = file["url"], f"{TOKENS}?bitstream={file['uuid']}"
    early = owner.api.request("POST", for_file).expect(200).json()["token"]
    assert [each.get(url).status for each in (public, outsider.api, owner.api)] == [401, 403, 200]

    item = draft.deposit()

    callers = [(public, 401), (outsider.api, 403), (owner.api, 403), (admin, None)]
    for client, denial in callers:
        found = [
            client.get(url).status,
            client.request("HEAD", url).status,
            client.get(url, {"Range": "bytes=0-3"}).status,
            client.get(url, {"If-None-Match": "*"}).status,
        ]
        assert found == ([200, 200, 206, 304] if is_open or not denial else [denial] * 4)
    brief = owner.api.request("POST", TOKENS).json()["token"]
    late = outsider.api.request("POST", for_file).expect(200).json()["token"]
    for token in (early, late, resign(brief, SECRET, exp=int(time.time()) + 600)):
        as_parameter = public.get(f"{url}?authentication-token={token}")
        as_header = site.bearing(token).api.get(url)
        assert as_parameter.status == as_header.status == (200 if is_open else 403)
    assert DATA not in upload.get().expect(403, 404, 410).body
    assert public.read(url.removesuffix("/content"))["sizeBytes"] == len(DATA)
    assert len(public.entries(link(item, "bundles"))) == 1

"""Links, paging, embedding and CORS."""

import functools
from urllib.parse import parse_qs, urlsplit

import pytest

from harness.api import DRAFTS, NOBODY, assert_api_error, link
from harness.deployment import Layout
from harness.directory import account, regular
from harness.multipart import Part
from layouts import on_smallest_and_largest

PORTAL = "https://portal.example.org"


@functools.cache
def seven_drafts(site):
    person = regular(site, "pager")
    ids = [person.api.create_draft().id for _ in range(7)]
    return person.api, f"{DRAFTS}/search/findBySubmitter?uuid={account(person)['uuid']}", ids


def ids_on(page):
    return [draft["id"] for draft in page["_embedded"]["workspaceitems"]]


def page_links(page):
    queries = {name: parse_qs(urlsplit(link(page, name)).query) for name in page["_links"]}
    return {name: int(query["page"][0]) for name, query in queries.items() if name != "self"}


@pytest.fixture
def draft(owner):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1", "a.csv"))
    return draft


def test_the_root_leads_to_every_list_and_to_the_tus_endpoint(site, admin):
    root = site.anonymous().read(site.api_url)
    lists = """workspaceitems workflowitems items bitstreamformats collections communities epersons
        groups submissiondefinitions submissionsections submissionforms submissionuploads"""

    for name in lists.split():
        assert list(admin.read(link(root, name))["_embedded"]) == [name]
    assert {"self", "authn", "bundles", "bitstreams"} <= set(root["_links"])


@on_smallest_and_largest
def test_the_root_links_to_the_tus_endpoint(site):
    assert link(site.anonymous().read(site.api_url), "tus").rstrip("/") == site.tus_url


@on_smallest_and_largest
def test_every_link_leads_somewhere(admin, owner, draft):
    archived = owner.api.create_draft()
    archived.upload(Part(b"1"))
    waiting = [link(draft.read()), link(archived.deposit())]
    seen, kinds = set(waiting), set()

    while waiting:
        url = waiting.pop()
        reply = admin.get(url, {"Accept": "application/json"}).expect(200, 204)
        if reply.status == 204 or url.endswith("/content"):
            continue
        assert reply.headers["Content-Type"] == "application/hal+json;charset=UTF-8"
        found = reply.json()
        assert link(found).startswith(admin.base)
        if "page" in found:
            [entries] = found["_embedded"].values()
            targets = {link(entry) for entry in entries[:2]}
        else:
            kinds.add(found["type"])
            targets = {each["href"] for each in found["_links"].values()}
        waiting += targets - seen
        seen |= targets

    assert kinds >= {"bitstream", "bitstreamformat", "eperson", "license", "submissionform"}


@on_smallest_and_largest
@pytest.mark.parametrize(("sort", "step"), [("id,asc", 1), ("id,desc", -1), ("colour,asc", 1)])
@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_following_next_visits_each_entry_once(site, sort, step, size):
    api, search, ids = seven_drafts(site)
    pages = [api.read(f"{search}&size={size}&sort={sort}")]

    while "next" in pages[-1]["_links"]:
        pages.append(api.read(link(pages[-1], "next")))

    ordered = ids[::step]
    assert [ids_on(page) for page in pages] == [ordered[n : n + size] for n in range(0, 7, size)]
    for number, page in enumerate(pages):
        totals = {"totalElements": 7, "totalPages": len(pages)}
        assert page["page"] == {"size": size, "number": number, **totals}
    assert api.read(link(pages[-1])) == pages[-1]


@on_smallest_and_largest
def test_the_links_of_a_page(site):
    api, search, _ = seven_drafts(site)

    first, middle, past = (api.read(f"{search}&size=3&page={n}") for n in (0, 1, 2**31 - 1))

    assert "prev" not in first["_links"]
    assert page_links(middle) == {"first": 0, "prev": 0, "next": 2, "last": 2}
    assert (ids_on(past), past["page"]["totalElements"]) == ([], 7)
    assert "next" not in past["_links"]
    assert (page_links(past)["first"], page_links(past)["last"]) == (0, 2)


@on_smallest_and_largest
def test_sizes_and_page_numbers_at_their_limits(site):
    api, search, _ = seven_drafts(site)

    assert api.read(search)["page"]["size"] == 20
    assert api.read(f"{search}&size=1001")["page"]["size"] == 1000
    for query in ("page=-1", "page=x", "page=%00", "size=0", "size=-1", "size=1.5"):
        assert_api_error(api.get(f"{search}&{query}"), 400, query[:4])
    for huge in (2**63 - 1, 2**64 - 1, 10**30):
        for target in (search, "/core/collections?", "/core/bitstreamformats?"):
            api.get(f"{target}&page={huge}&size={huge}").expect(200, 400)


@on_smallest_and_largest
@pytest.mark.parametrize("query", ["embed=item,submitter", "embed=item&embed=submitter"])
def test_embedding_on_every_method(owner, draft, query):
    target = f"{draft.path}?{query}"
    replies = [
        owner.api.get(target),
        owner.api.patch(target),
        owner.api.send_parts(target, Part(b"2")),
        owner.api.request("POST", f"{DRAFTS}?{query}", {}),
    ]

    for reply in replies:
        embedded = reply.expect(200, 201).json()["_embedded"]
        assert set(embedded) == {"item", "submitter", "submissionDefinition"}
        assert (embedded["item"]["type"], embedded["submitter"]["email"]) == ("item", owner.email)


@on_smallest_and_largest
def test_embedding_nests_five_deep(owner, draft):
    path = "item/bundles/bitstreams/bundle/item"

    found = owner.api.read(f"{draft.path}?embed={path},item/owningCollection,unheard")

    item = found["_embedded"]["item"]
    [bundle] = item["_embedded"]["bundles"]["_embedded"]["bundles"]
    [file] = bundle["_embedded"]["bitstreams"]["_embedded"]["bitstreams"]
    assert file["_embedded"]["bundle"]["_embedded"]["item"]["uuid"] == item["uuid"]
    assert item["_embedded"]["owningCollection"] is None
    assert_api_error(owner.api.get(f"{draft.path}?embed={path}/bundles"), 400, "embed")


@on_smallest_and_largest
def test_embedding_applies_to_each_entry_of_a_list(site):
    api, search, _ = seven_drafts(site)

    drafts = api.entries(f"{search}&embed=item")

    assert len({draft["_embedded"]["item"]["uuid"] for draft in drafts}) == 7


@on_smallest_and_largest
def test_the_full_projection_goes_two_deep_and_leaves_out_what_is_private(site, owner, draft):
    found = owner.api.read(f"{draft.path}?projection=full")["_embedded"]
    assert set(found) == {"collection", "item", "submitter", "submissionDefinition"}
    assert "_embedded" not in found["item"]["_embedded"]["submitter"]

    url = link(draft.deposit())

    public = site.anonymous().read(f"{url}?projection=full")["_embedded"]
    assert set(public) == {"bundles", "owningCollection", "mappedCollections"}
    assert "submittersGroup" not in public["owningCollection"]["_embedded"]
    assert "submitter" not in site.anonymous().read(f"{url}?embed=submitter").get("_embedded", {})


@on_smallest_and_largest
def test_unknown_objects_relations_and_searches(admin, draft):
    kinds = ["items", "bundles", "bitstreams", "collections", "communities", "bitstreamformats"]
    lists = [*(f"/core/{kind}" for kind in kinds), "/eperson/epersons", "/eperson/groups", DRAFTS]

    for target in lists:
        for name in (NOBODY, "%00", "%FF", "-1", 10**30):
            assert_api_error(admin.get(f"{target}/{name}"), 404)
        assert_api_error(admin.get(f"{target}/search/unheard"), 404)
    assert_api_error(admin.get(f"{draft.path}/unheard"), 404)
    assert_api_error(admin.get(f"/core/items/{NOBODY}/bundles"), 404)


def test_links_follow_the_public_url(deploy):
    public = "https://data.example.org/archive"
    api = deploy(settings={"--public-url": public}).admin.api
    draft = api.create_draft()

    [file] = draft.upload(Part(b"1"))
    draft.describe()

    assert file["url"].startswith(f"{public}/server/api/core/bitstreams/")
    assert link(api.read(api.base), "tus").startswith(f"{public}/files")
    deposit = api.send_uris("POST", "/workflow/workflowitems", link(draft.read())).expect(201)
    assert deposit.headers["Location"].startswith(f"{public}/server/api/core/items/")


def listed(header):
    return {name.strip().lower() for name in header.split(",")}


@pytest.mark.parametrize("processes", ["together", "apart"])
def test_cors_is_for_configured_origins(deploy, processes):
    site = deploy(Layout(processes=processes), {"--cors-origin": ["https://x.example.org", PORTAL]})
    api = site.anonymous()
    wanted = """Accept, Authorization, Content-Type, Origin, X-Requested-With, X-XSRF-TOKEN,
        X-On-Behalf-Of, X-CORRELATION-ID, X-REFERRER"""

    def replies(origin):
        asking = {"Access-Control-Request-Method": "PATCH", "Origin": origin}
        yield api.request("OPTIONS", f"{DRAFTS}/1", headers=asking)
        for method, target in [("GET", api.base), ("GET", DRAFTS), ("POST", DRAFTS), ("GET", "/x")]:
            yield api.request(method, target, headers={"Origin": origin})

    preflight, *others = replies(PORTAL)

    assert listed(preflight.expect(200, 204).headers["Access-Control-Allow-Headers"]) >= listed(
        wanted
    )
    assert listed(preflight.headers["Access-Control-Allow-Methods"]) >= {"patch", "put", "delete"}
    for reply in (preflight, *others):
        assert reply.headers["Access-Control-Allow-Origin"] == PORTAL
        assert reply.headers["Access-Control-Allow-Credentials"] == "true"
        assert "origin" in listed(reply.headers["Vary"])
    for reply in others:
        exposed = listed(reply.headers["Access-Control-Expose-Headers"])
        assert exposed >= listed("Authorization, DSPACE-XSRF-TOKEN, Location, WWW-Authenticate")
    for origin in (f"{PORTAL}.example.net", "http://portal.example.org", "null"):
        assert not any("Access-Control-Allow-Origin" in each.headers for each in replies(origin))


def test_no_origin_is_allowed_by_default(site):
    reply = site.anonymous().get(site.api_url, {"Origin": PORTAL}).expect(200)

    assert "Access-Control-Allow-Origin" not in reply.headers

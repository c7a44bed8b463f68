"""Groups, communities and collections, and the right to submit that they give."""

import pytest

from harness.api import DRAFTS, NOBODY, add, assert_api_error, link, replace, texts, values
from harness.directory import (
    account,
    find_group,
    first_collection,
    join,
    new_collection,
    new_community,
    new_group,
    titled,
    unique,
)
from harness.multipart import Part
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

GROUPS = "/eperson/groups"
OPEN_TO_ME = "/core/collections/search/findSubmitAuthorized"


def ids(client, url):
    return [each["uuid"] for each in client.entries(f"{url}?size=1000")]


def may_submit(person, collection):
    reply = person.api.request("POST", f"{DRAFTS}?owningCollection={collection['uuid']}", {})
    allowed = reply.expect(201, 403).status == 201
    assert (collection["uuid"] in ids(person.api, OPEN_TO_ME)) == allowed
    return allowed


def test_the_life_of_a_group(admin, depositor):
    name, person, child = unique("Curators"), account(depositor), new_group(admin)
    group = admin.create(GROUPS, {"name": name, "metadata": {"dc.description": values("Staff")}})
    assert (group["type"], group["name"], group["permanent"]) == ("group", name, False)
    assert texts(group["metadata"], "dc.description") == ["Staff"]

    for member, relation in [(person, "epersons"), (child, "subgroups")]:
        join(admin, group, member)
        join(admin, group, member)
        assert ids(depositor.api, link(group, relation)) == [member["uuid"]]
    assert ids(depositor.api, link(person, "groups")) == [group["uuid"]]
    for member, relation in [(person, "epersons"), (child, "subgroups")]:
        admin.delete(f"{link(group, relation)}/{member['uuid']}").expect(204)
        assert ids(admin, link(group, relation)) == []
    assert_api_error(depositor.api.get(link(group)), 403)

    admin.delete(link(group)).expect(204)
    assert_api_error(admin.get(link(group)), 404)
    assert admin.read(link(child)) == child


def test_groups_that_cannot_be_created(admin):
    taken = new_group(admin)["name"]

    for body in [{}, {"name": ""}, {"name": taken}, {"name": "a\0b"}, {"name": "n" * 1025}]:
        assert_api_error(admin.request("POST", GROUPS, body), 422, "name")


@pytest.mark.parametrize("name", ["Anonymous", "Administrator"])
def test_permanent_groups_stay(admin, name):
    group = find_group(admin, name)

    assert group["permanent"] is True
    assert_api_error(admin.delete(link(group)), 422, "permanent")


def test_members_that_cannot_be_added(admin, owner):
    top, middle, bottom = (new_group(admin) for _ in range(3))
    join(admin, top, middle)
    join(admin, middle, bottom)
    person, nobody = link(account(owner)), f"/api/eperson/epersons/{NOBODY}"

    for uris in ([link(top)], [link(bottom)], [person], [f"/api{GROUPS}/{NOBODY}"]):
        assert_api_error(admin.send_uris("POST", link(bottom, "subgroups"), *uris), 422)
    for uris in ([person, nobody], [link(top)], ["x"]):
        assert_api_error(admin.send_uris("POST", link(bottom, "epersons"), *uris), 422)

    assert ids(admin, link(bottom, "subgroups")) == ids(admin, link(bottom, "epersons")) == []
    assert ids(admin, link(top, "subgroups")) == [middle["uuid"]]


def test_the_right_to_submit_follows_membership_at_any_depth(admin, depositor):
    outer, inner = new_group(admin), new_group(admin)
    collection = new_collection(admin, outer)
    join(admin, inner, account(depositor))
    assert not may_submit(depositor, collection)

    join(admin, outer, inner)
    assert may_submit(depositor, collection)

    admin.delete(link(inner)).expect(204)
    assert not may_submit(depositor, collection)


def test_the_submitters_group(admin, depositor):
    collection = new_collection(admin)
    url = f"{link(collection)}/submittersGroup"
    admin.get(url).expect(204)

    group = admin.create(url, {})
    join(admin, group, account(depositor))

    assert admin.read(url)["uuid"] == group["uuid"]
    assert_api_error(admin.request("POST", url, {}), 422, "already")
    assert may_submit(depositor, collection)
    admin.delete(url).expect(204)
    assert not may_submit(depositor, collection)
    assert_api_error(admin.get(link(group)), 404)


def test_a_person_with_no_open_collection_cannot_start_a_draft(deploy, layout):
    site = deploy(layout)
    admin, person = site.admin.api, site.new_person()
    admin.delete(f"{link(first_collection(admin))}/submittersGroup").expect(204)

    assert_api_error(person.api.request("POST", DRAFTS, {}), 403, "collection")

    new_collection(admin)
    first, _ = (new_collection(admin, account(person)) for _ in range(2))
    assert person.api.create_draft().read()["sections"]["collection"] == first["uuid"]


def test_open_collections_can_be_searched_by_name(admin):
    collection = new_collection(admin)
    name = unique("Études_100%")
    admin.patch(link(collection), replace("/metadata/dc.title/0/value", name)).expect(200)

    def search(text):
        return [each["uuid"] for each in admin.entries(f"{OPEN_TO_ME}?query={text}")]

    assert search(f"%C3%A9TUDES_100%25{name[-9:]}") == [collection["uuid"]]
    assert search(f"%25{name[-4:]}%25") == []
    admin.get(f"{OPEN_TO_ME}?query=%00").expect(200, 400)


def test_the_tree_of_places(site, admin):
    top, public = new_community(admin), site.anonymous()
    inner = new_community(admin, top)
    collection = new_collection(admin, parent=inner)

    assert public.read(link(collection)) == collection
    assert "_embedded" not in collection | top
    assert (top["type"], collection["type"]) == ("community", "collection")
    assert len({each["handle"] for each in (top, inner, collection)}) == 3
    assert ids(public, link(top, "subcommunities")) == [inner["uuid"]]
    assert ids(public, link(top, "collections")) == []
    assert ids(public, link(inner, "collections")) == [collection["uuid"]]
    assert public.read(link(collection, "parentCommunity")) == inner
    assert public.read(link(inner, "parentCommunity")) == top
    public.get(link(top, "parentCommunity")).expect(204)
    tops = ids(public, "/core/communities/search/top")
    assert (top["uuid"] in tops, inner["uuid"] in tops) == (True, False)


def test_places_and_items_that_cannot_be_created(admin):
    community, collection = new_community(admin)["uuid"], new_collection(admin)["uuid"]
    routes = [
        ("/core/communities?parent=", community, collection),
        ("/core/collections?parent=", community, collection),
        ("/core/items?owningCollection=", collection, community),
    ]

    for target, parent, wrong_kind in routes:
        assert_api_error(admin.request("POST", f"{target}seven", titled("x")), 400)
        for unknown in (NOBODY, wrong_kind):
            assert_api_error(admin.request("POST", target + unknown, titled("x")), 422)
        for body in (b"", b"[]", titled("a\0b"), {"name": "x", "metadata": {"dc.title": "x"}}):
            admin.request("POST", target + parent, body).expect(400, 422)
    for target in ("/core/collections", "/core/items"):
        assert_api_error(admin.request("POST", target, titled("x")), 400)
    assert ids(admin, f"/core/communities/{community}/collections") == []
    assert admin.read(f"/core/collections/{collection}")["archivedItemsCount"] == 0


def test_an_administrator_builds_an_archived_item_directly(site, admin):
    collection, public = new_collection(admin), site.anonymous()

    item = admin.create(f"/core/items?owningCollection={collection['uuid']}", titled("Old maps"))
    bundle = admin.create(link(item, "bundles"), {"name": "ORIGINAL"})
    file = admin.send_parts(link(bundle, "bitstreams"), Part(b"map")).expect(201).json()
    admin.patch(link(item), add("/metadata/dc.subject/-", {"value": "maps"})).expect(200)

    assert (item["name"], item["inArchive"], item["entityType"]) == ("Old maps", True, None)
    assert public.get(f"/pid/find?id={item['handle']}").headers["Location"] == link(item)
    assert texts(public.read(link(item))["metadata"], "dc.subject") == ["maps"]
    assert public.get(link(file, "content")).expect(200).body == b"map"

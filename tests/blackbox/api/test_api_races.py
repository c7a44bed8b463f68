"""Requests that arrive together and cannot all succeed."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from harness.api import link, remove, replace
from harness.directory import account, find_group, join, new_collection, new_group, unique
from harness.multipart import Part
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest


def statuses(*requests):
    with ThreadPoolExecutor(len(requests)) as pool:
        return sorted(pool.map(lambda send: send().status, requests))


def test_what_must_be_unique_is_created_once(admin):
    cases = [
        (link(admin.create_draft().item(), "bundles"), {"name": "NOTES"}, 400),
        ("/eperson/groups", {"name": unique("Group")}, 422),
        ("/eperson/epersons", {"email": f"{unique('reader')}@example.org"}, 422),
        (f"{link(new_collection(admin))}/submittersGroup", {}, 422),
    ]

    for target, body, refusal in cases:
        create = partial(admin.request, "POST", target, body)
        assert statuses(*[create] * 6) == [201] + [refusal] * 5, target


def test_two_groups_cannot_join_each_other(admin):
    def adopt(parent, child):
        return partial(admin.send_uris, "POST", link(parent, "subgroups"), link(child))

    for _ in range(5):
        one, other = new_group(admin), new_group(admin)
        assert statuses(adopt(one, other), adopt(other, one)) == [204, 422]


def test_a_draft_is_deposited_or_loses_its_only_file_but_not_both(owner):
    for _ in range(5):
        draft = owner.api.create_draft()
        draft.upload(Part(b"1"))
        draft.describe()
        empty = partial(draft.patch, [remove("/sections/upload/files/0")])

        assert statuses(draft.submit, empty) in ([201, 404], [200, 422])


def test_bulk_deletions_in_opposite_orders_do_not_deadlock(owner):
    for _ in range(3):
        files = [owner.api.create_draft().upload(Part(b"1"))[0] for _ in range(4)]
        patch = [remove(f"/bitstreams/{file['uuid']}") for file in files]
        orders = (partial(owner.api.patch, "/core/bitstreams", *patch[::step]) for step in (1, -1))

        assert statuses(*orders) == [204, 422]


def test_the_last_two_administrators_cannot_both_leave(deploy, layout):
    site = deploy(layout)
    people = [site.admin, site.new_person()]
    join(site.admin.api, find_group(site.admin.api, "Administrator"), account(people[1]))
    leave = replace("/canLogIn", False)

    found = statuses(*(partial(each.api.patch, link(account(each)), leave) for each in people))

    assert found == [200, 422]

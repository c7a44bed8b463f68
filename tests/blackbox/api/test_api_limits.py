"""Each stated limit: up to it works, and beyond it is refused without a change."""

import dataclasses

import pytest

from harness import MIB
from harness.api import (
    NOBODY,
    PAGE_TWO,
    add,
    add_files,
    assert_api_error,
    first_value,
    link,
    move,
    remove,
    replace,
    values,
)
from harness.directory import new_group
from harness.multipart import Part, form_field
from harness.tables import api_database
from harness.wire import Exchange, bearer
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

SUBJECT = f"{PAGE_TWO}/dc.subject"
CONDITIONS = "/sections/upload/files/0/accessConditions"

# The limit, and a patch that goes to a given amount.
LIMITS = {
    "operations": (50_000, lambda n: [add(SUBJECT, values("x"))] * n),
    "bytes of a value": (MIB, lambda n: [add(SUBJECT, values("x" * n))]),
    "values of a field": (20_000, lambda n: [add(SUBJECT, values("x") * n)]),
    "bytes of a language": (1024, lambda n: [add(SUBJECT, [{"value": "x", "language": "l" * n}])]),
    "conditions": (100, lambda n: [add(f"{CONDITIONS}/-", {"name": "openaccess"})] * n),
}


@pytest.fixture
def draft(owner):
    draft = owner.api.create_draft()
    draft.upload(Part(b"1"))
    yield draft
    # Lists that other tests read would otherwise be very large.
    draft.delete()


def assert_refused(draft, send, cause):
    __tracebackhide__ = True
    before = draft.read()
    reply = send().expect(400, 413, 422)
    assert_api_error(reply, reply.status, cause)
    assert draft.read() == before


def naming(number):
    return f"{number:,}".replace(",", ",?") + (r"|\d+ MiB" if number >= MIB else "")


@pytest.mark.parametrize(("limit", "patch"), LIMITS.values(), ids=LIMITS)
def test_limits_of_a_patch(draft, limit, patch):
    assert_refused(draft, lambda: draft.patch(patch(limit + 1)), naming(limit))

    draft.patch(patch(limit)).expect(200)


def test_metadata_cannot_grow_past_its_limit_in_steps(draft):
    draft.patch([add(SUBJECT, values("x" * MIB) * 7)]).expect(200)
    more = [add(f"{PAGE_TWO}/dc.description", values("y" * MIB) * 2)]

    assert_refused(draft, lambda: draft.patch(more), naming(8 * MIB))


def test_the_size_of_a_body(site, owner, draft):
    def padded(size):
        return b"[]".ljust(size)

    def chunked():
        headers = {**bearer(owner.token), "Content-Type": "application/json"}
        url = site.api_url + draft.path
        exchange = Exchange("PATCH", url, {**headers, "Transfer-Encoding": "chunked"})
        exchange.send_chunk(padded(16 * MIB + 1))
        exchange.end_chunks()
        return exchange.reply()

    fields = [form_field("note", "x" * 9 * MIB)] * 2

    draft.patch(padded(16 * MIB)).expect(200)
    assert_api_error(draft.patch(padded(16 * MIB + 1)), 413, naming(16 * MIB))
    assert_api_error(chunked(), 413, naming(16 * MIB))
    assert_refused(
        draft, lambda: owner.api.send_parts(draft.path, Part(b"2"), *fields), "large|MiB|bytes"
    )


def test_counts_in_one_request(site, owner, admin, draft):
    urls = add_files(*(f"{site.tus_url}/{n:032x}" for n in range(10_001)))
    moves = [replace("/sections/collection", f"{NOBODY[:-4]}{n:04}") for n in range(11)]
    parts = [Part(b"2"), *[form_field("note", "x")] * 10_000]
    members = link(new_group(admin), "epersons")

    assert_refused(draft, lambda: draft.patch([urls]), naming(10_000))
    assert_refused(draft, lambda: draft.patch(moves), r"\b10\b")
    assert_refused(draft, lambda: owner.api.send_parts(draft.path, *parts), naming(10_000))
    assert_refused(draft, lambda: admin.send_uris("POST", members, *[NOBODY] * 1001), naming(1000))


def test_bundles_per_item(owner, draft):
    bundles = link(draft.item(), "bundles")
    for number in range(99):
        owner.api.create(bundles, {"name": f"SET{number}"})

    assert_refused(draft, lambda: owner.api.request("POST", bundles, {"name": "MORE"}), "100")


def test_files_per_item(site, owner, draft):
    bitstreams = link(draft.bundles()["ORIGINAL"], "bitstreams")
    with api_database(site) as database:
        database.execute(f"UPDATE api_items SET file_count = 49999 WHERE draft = {draft.id}")
    draft.upload(Part(b"the last one"))
    url, api = owner.tus.upload(b"2").url, owner.api

    assert_refused(draft, lambda: api.send_parts(draft.path, Part(b"2")), naming(50_000))
    assert_refused(draft, lambda: api.send_parts(bitstreams, Part(b"2")), naming(50_000))
    assert_refused(draft, lambda: draft.add(url), naming(50_000))
    draft.change(remove("/sections/upload/files/0"), add_files(url))


def test_ten_thousand_files_in_one_item(deploy, layout):
    site = deploy(dataclasses.replace(layout, storage="folder"), {"--no-fsync": True})
    api, count = site.admin.api, 10_000
    draft = api.create_draft()
    for start in range(0, count, 2500):
        draft.upload(*(Part(b"%d" % n, f"{n}.txt") for n in range(start, start + 2500)))

    moved = draft.patch([move(f"/sections/upload/files/{count - 1}", "/sections/upload/files/0")])
    item = draft.deposit()

    files = moved.expect(200).json()["sections"]["upload"]["files"]
    names = [f"{n}.txt" for n in (count - 1, *range(count - 1))]
    assert [first_value(file, "dc.title") for file in files] == names
    [bundle] = site.anonymous().entries(link(item, "bundles"))
    last_page = site.anonymous().read(f"{link(bundle, 'bitstreams')}?size=1000&page=9")
    assert last_page["page"]["totalElements"] == count
    assert [each["name"] for each in last_page["_embedded"]["bitstreams"]] == names[-1000:]
    assert site.anonymous().download(files[0]) == b"9999"
    api.delete(link(item)).expect(204)
    api.get(files[0]["url"]).expect(404)

"""`defaultAccessConditions`: what each later file of a draft gets, unless it brings its own."""

import pytest
from drafting import CLOSED, EMBARGO, OPEN, bundle_uploads, file_path, properties, visitor_statuses

from harness.api import (
    DEFAULT_CONDITIONS,
    add,
    add_files,
    assert_api_error,
    condition_names,
    link,
    remove,
    replace,
)
from harness.days import day
from harness.multipart import Part
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest


@pytest.fixture
def draft(owner):
    """With an open file from before its defaults."""
    draft = owner.api.create_draft()
    draft.upload(Part(b"earlier"))
    draft.change(add(DEFAULT_CONDITIONS, [EMBARGO]))
    return draft


def test_later_files_get_them_whichever_way_they_come(site, owner, draft):
    api = owner.api
    extras = api.create(link(draft.item(), "bundles"), {"name": "EXTRAS"})

    draft.attach(owner.tus.upload(b"1").url)
    draft.change(add_files(owner.tus.upload(b"2").url, accessConditions=None))
    draft.upload(Part(b"3"), Part(b"4", name="tusupload"))
    api.send_parts(bundle_uploads(draft), Part(b"5")).expect(201)
    api.send_parts(bundle_uploads(draft), Part(b"6"), properties(name="six")).expect(201)
    extra = api.send_parts(link(extras, "bitstreams"), Part(b"7")).expect(201).json()

    earlier, *later = [*draft.listed_files(), extra]
    conditions = [condition for file in later for condition in file["accessConditions"]]
    assert [each["startDate"] for each in conditions] == [EMBARGO["startDate"]] * 7
    assert len({each["id"] for each in conditions}) == 7
    draft.deposit()
    assert visitor_statuses(site, earlier, *later) == [200] + [401] * 7


@pytest.mark.parametrize(("own", "status"), [([CLOSED], 401), ([OPEN], 200), ([], 200)])
def test_a_files_own_conditions_go_before_them(site, owner, draft, own, status):
    draft.change(add_files(owner.tus.upload(b"1").url, accessConditions=own))
    sent = properties(accessConditions=own)
    owner.api.send_parts(bundle_uploads(draft), Part(b"2"), sent).expect(201)

    _, *files = draft.listed_files()
    assert [condition_names(file) for file in files] == [[each["name"] for each in own]] * 2
    draft.deposit()
    assert visitor_statuses(site, *files) == [status] * 2


@pytest.mark.parametrize(
    "route", [lambda draft: draft.path, bundle_uploads], ids=["draft", "bundle"]
)
def test_the_replacement_of_a_file_without_conditions_gets_them(owner, draft, route):
    [old] = draft.listed_files()

    owner.api.send_parts(f"{route(draft)}?replaceFile={old['uuid']}", Part(b"2")).expect(201)

    assert [condition_names(file) for file in draft.listed_files()] == [["embargo"]]


def test_a_replacement_keeps_the_conditions_of_the_file_that_it_replaces(owner, draft):
    [file] = draft.listed_files()
    draft.change(add(f"{file_path(file)}/accessConditions", [CLOSED]))

    def replaced(target, *parts):
        [old] = draft.listed_files()
        owner.api.send_parts(f"{target}?replaceFile={old['uuid']}", Part(b"2"), *parts).expect(201)
        [new] = draft.listed_files()
        return condition_names(new)

    assert replaced(draft.path) == replaced(bundle_uploads(draft)) == ["administrator"]
    assert replaced(bundle_uploads(draft), properties(accessConditions=[OPEN])) == ["openaccess"]


def test_changing_them_affects_only_the_files_that_follow(owner, draft):
    first, second, third, fourth = (add_files(owner.tus.upload(b"1").url) for _ in range(4))
    sooner = day(months=1)

    sections = draft.change(
        first,
        replace(f"{DEFAULT_CONDITIONS}/0/startDate", sooner),
        second,
        replace("/sections/upload/defaultAccessConditions", [CLOSED]),
        third,
    )
    for name in ("upload", "tusupload"):
        assert [each["name"] for each in sections[name]["defaultAccessConditions"]] == [
            "administrator"
        ]
    section = draft.change(remove(DEFAULT_CONDITIONS), fourth)["tusupload"]

    assert "defaultAccessConditions" not in section
    found = [
        [(each["name"], each.get("startDate")) for each in file["accessConditions"]]
        for file in section["files"]
    ]
    assert found == [
        [("embargo", EMBARGO["startDate"])],
        [("embargo", sooner)],
        [("administrator", None)],
        [],
    ]


def test_they_reach_neither_the_licence_nor_files_added_after_the_deposit(site, admin, draft):
    draft.change(add("/sections/cclicense/uri", "https://creativecommons.org/licenses/by/4.0/"))
    [licence] = admin.entries(link(draft.bundles()["CC-LICENSE"], "bitstreams"))
    bundle = bundle_uploads(draft)

    draft.deposit()

    added = admin.send_parts(bundle, Part(b"1")).expect(201).json()
    assert visitor_statuses(site, licence, added) == [200, 200]


def test_they_are_held_to_the_options_and_to_their_limits(draft):
    def described(size):
        return [{**CLOSED, "description": "d" * size}] * 2

    before = draft.read()
    for conditions, cause in [
        ([{**EMBARGO, "startDate": day(1, months=36)}], "limit"),
        ([{"name": "secret"}], "secret"),
        (EMBARGO, "array"),
        ([CLOSED] * 11, r"\b10\b"),
        (described(513), "1,?024"),
    ]:
        assert_api_error(draft.patch([add(DEFAULT_CONDITIONS, conditions)]), 422, cause)
    assert draft.read() == before

    draft.change(add(DEFAULT_CONDITIONS, described(512)), add(DEFAULT_CONDITIONS, [CLOSED] * 10))


def test_open_access_among_them_is_warned_of_before_any_file_gets_it(draft):
    report = draft.report(add(f"{DEFAULT_CONDITIONS}/-", OPEN))

    [warning] = draft.read()["warnings"]
    assert "defaultAccessConditions" in warning["message"]
    assert "embargo has no effect" in warning["message"]
    assert report["warnings"] == [warning]

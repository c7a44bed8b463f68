"""A bad patch gets a 4xx that names the operation and the cause, and changes nothing."""

import functools

import pytest

from harness.api import (
    NOBODY,
    PAGE_ONE,
    PAGE_TWO,
    add,
    add_files,
    assert_api_error,
    link,
    move,
    remove,
    replace,
    values,
)
from harness.days import day
from harness.multipart import Part
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

TITLE = f"{PAGE_ONE}/dc.title"
ISSUED = f"{PAGE_ONE}/dc.date.issued"
ONE = {"value": "x"}
BAD_INDEXES = ["2", "-1", "1.5", "first", str(2**31), str(2**64 - 1), "9" * 40]
GOOD_FIRST = add(f"{PAGE_TWO}/dc.subject", values("must be undone"))


@functools.cache
def filled_draft(api, tus):
    """A title, and in each file section one file with one condition. No test may change it."""
    draft = api.create_draft()
    draft.upload(Part(b"1"))
    draft.attach(tus.upload(b"2").url)
    draft.describe()
    for section in ("upload", "tusupload"):
        draft.change(add(f"/sections/{section}/files/0/accessConditions", [{"name": "openaccess"}]))
    return draft


@pytest.fixture
def draft(owner):
    return filled_draft(owner.api, owner.tus)


def assert_refused(draft, status, operations, cause=r"\w"):
    """Sends each after a good operation, and reports all that went wrong together."""
    before, wrong = draft.read(), []
    for operation in operations:
        reply = draft.patch([GOOD_FIRST, operation])
        try:
            assert_api_error(reply, status, cause)
            assert_api_error(reply, status, r"operation \d")
        except AssertionError:
            wrong.append(f"{operation} gave {reply.status} {reply.text[:250]}")
    assert not wrong, "\n".join(wrong)
    assert draft.read() == before


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{}",
        b"null",
        b'"add"',
        b"[",
        b"[1]",
        b"[[]]",
        b"{[{op: 1}]}",
        b'["\xff"]',
        b"[" * 9999,
    ],
    ids=lambda body: repr(body[:12]),
)
def test_a_body_that_is_no_patch(draft, body):
    before = draft.read()

    assert_api_error(draft.patch(body), 400)
    assert draft.read() == before


def test_malformed_operations(draft):
    operations = [
        {"path": TITLE, "value": [ONE]},
        {"op": "add", "value": [ONE]},
        {"op": "append", "path": TITLE, "value": [ONE]},
        {"op": 1, "path": TITLE},
        {"op": "remove", "path": 1},
        add("/item/metadata/dc.title", [ONE]),
        add("sections/license/granted", True),
        add("", 1),
    ]
    assert_refused(draft, 400, operations, "op|path")


def test_operations_that_are_not_offered(draft):
    operations = [
        {"op": "test", "path": TITLE, "value": [ONE]},
        {"op": "copy", "from": f"{TITLE}/0", "path": f"{TITLE}/1"},
        remove("/sections/collection"),
        move("/sections/license/granted", "/sections/license/granted"),
        move(f"{TITLE}/0", f"{PAGE_ONE}/dc.publisher/0"),
        move("/sections/upload/files/0", "/sections/tusupload/files/0"),
        add("/sections/upload/files", [{"file-url": "http://127.0.0.1/files/1"}]),
        add("/sections/license/url", "x"),
        add("/sections/cclicense/rights", "x"),
    ]
    assert_refused(draft, 422, operations)


def test_unknown_sections_and_fields(draft):
    assert_refused(draft, 422, [add("/sections/extra/dc.title", [ONE])], "section")
    operations = [
        add(f"{PAGE_TWO}/dc.title", [ONE]),
        add(f"{PAGE_ONE}/dc.description.provenance", [ONE]),
        remove(f"{PAGE_ONE}/dc.unheard"),
        add("/sections/upload/files/0/metadata/dc.subject", [ONE]),
        add("/sections/tusupload/files/0/metadata/dc.subject", [ONE]),
    ]
    assert_refused(draft, 422, operations, "field|form")


def test_unacceptable_values(draft):
    operations = [
        *(add(TITLE, value) for value in ("x", 1, None, ["x"], [{"value": {}}], [[ONE]])),
        *(add(f"{TITLE}/-", value) for value in ("x", {}, {**ONE, "confidence": "high"})),
        add(f"{TITLE}/-", {**ONE, "confidence": 10**30}),
        add(f"{TITLE}/-", {**ONE, "language": ["en"]}),
        replace(f"{TITLE}/0/value", {}),
        replace(f"{TITLE}/0/colour", "x"),
        replace(f"{PAGE_ONE}/dc.publisher", [ONE]),
        replace(f"{PAGE_ONE}/dc.publisher/0", ONE),
        *(add("/sections/license/granted", value) for value in ("perhaps", [], {})),
        *(add("/sections/cclicense/uri", value) for value in ("https://example.org/by/", 1)),
        *(replace("/sections/collection", value) for value in ("seven", 7, None, NOBODY)),
    ]
    assert_refused(draft, 422, operations)


def test_impossible_dates_of_issue(draft):
    dates = ["2025-02-30", "2025-13", "2023-02-29"]

    assert_refused(draft, 422, [add(ISSUED, values(date)) for date in dates], "date")
    assert_refused(draft, 422, [replace(f"{ISSUED}/0/value", dates[0])], "date")


def test_nul_characters(draft):
    condition = {"name": "openaccess", "description": "a\0b"}
    operations = [
        *(add(TITLE, [{**ONE, name: "a\0b"}]) for name in ("value", "language", "authority")),
        replace(f"{TITLE}/0/value", "\0"),
        add("/sections/upload/files/0/metadata/dc.title", values("a\0b")),
        add("/sections/upload/files/0/accessConditions/-", condition),
    ]
    assert_refused(draft, 422, operations, "NUL")
    elsewhere = [add(f"{TITLE}\0", [ONE]), add("/sections/\0/x", 1), add_files("http://\0/")]
    assert_refused(draft, 422, elsewhere)


def test_indexes_of_values(draft):
    for at in (f"{TITLE}/{index}" for index in BAD_INDEXES):
        operations = [
            add(at, ONE),
            replace(at, ONE),
            replace(f"{at}/value", "x"),
            remove(at),
            move(at, f"{TITLE}/0"),
            move(f"{TITLE}/0", at),
        ]
        assert_refused(draft, 422, operations)
    assert_refused(draft, 422, [remove(f"{TITLE}/1"), move(f"{TITLE}/0", f"{TITLE}/1")])


@pytest.mark.parametrize("section", ["/sections/upload", "/sections/tusupload"])
class TestFileSections:
    def test_indexes(self, draft, section):
        first = f"{section}/files/0"
        for index in BAD_INDEXES:
            file, condition = f"{section}/files/{index}", f"{first}/accessConditions/{index}"
            operations = [
                remove(file),
                move(file, first),
                move(first, file),
                add(f"{file}/metadata/dc.title", [ONE]),
                remove(f"{file}/accessConditions"),
                remove(condition),
                add(condition, {"name": "openaccess"}),
                replace(condition, {"name": "openaccess"}),
            ]
            assert_refused(draft, 422, operations)

    def test_members_that_cannot_be_changed(self, draft, section):
        file = f"{section}/files/0"
        operations = [
            add(file, {}),
            add(f"{file}/metadata", {"dc.title": [ONE]}),
            add(f"{file}/colour", "red"),
            remove(f"{file}/colour"),
            *(replace(f"{file}/{member}", 1) for member in ("sizeBytes", "checkSum", "url")),
            remove(f"{file}/sizeBytes"),
        ]
        assert_refused(draft, 422, operations)

    def test_conditions(self, draft, section):
        path = f"{section}/files/0/accessConditions"
        dates = ["2025-02-30", "tomorrow", "", "2025-1", "99999-01-01", "2025-01-01T25:00:00Z", 7]
        wrong_dates = [
            {"name": "embargo"},
            {"name": "lease"},
            {"name": "openaccess", "startDate": day()},
            {"name": "administrator", "endDate": day()},
            {"name": "embargo", "startDate": day(), "endDate": day(1)},
            {"name": "embargo", "startDate": day(1, months=36)},
            {"name": "lease", "endDate": day(1, months=6)},
            *({"name": "embargo", "startDate": date} for date in dates),
        ]

        assert_refused(draft, 422, [add(f"{path}/-", each) for each in wrong_dates], "date")
        assert_refused(draft, 422, [add(f"{path}/-", {"name": "friends"})], "friends")
        others = [add(f"{path}/-", {}), add(f"{path}/-", "openaccess"), add(path, "openaccess")]
        assert_refused(draft, 422, [*others, replace(f"{path}/0", {"name": "embargo"})])

    def test_primary(self, owner, draft, section):
        path, sections = f"{section}/primary", draft.read()["sections"]
        licence = sections["license"]["url"].split("/")[-2]
        [foreign] = owner.api.create_draft().upload(Part(b"3"))

        operations = [add(path, value) for value in ("x", 1, NOBODY, licence, foreign["uuid"])]
        operations.append(replace(path, sections["upload"]["files"][0]["uuid"]))
        assert_refused(draft, 422, operations, "primary")


def test_a_late_failure_undoes_everything_and_the_same_url_can_be_sent_again(owner):
    draft = owner.api.create_draft()
    [file] = draft.upload(Part(b"kept"))
    before, bundles = draft.read(), link(draft.item(), "bundles")
    operations = [
        GOOD_FIRST,
        add_files(owner.tus.upload(b"new").url),
        remove("/sections/upload/files/0"),
        add("/sections/license/granted", True),
        add("/sections/cclicense/uri", "https://creativecommons.org/licenses/by-sa/4.0/"),
    ]

    assert_api_error(draft.patch([*operations, remove("/sections/upload/files/0")]), 422, "files/0")

    assert draft.read() == before
    assert [bundle["name"] for bundle in owner.api.entries(bundles)] == ["ORIGINAL"]
    assert owner.api.download(file) == b"kept"
    [attached] = draft.change(*operations)["tusupload"]["files"]
    assert owner.api.download(attached) == b"new"

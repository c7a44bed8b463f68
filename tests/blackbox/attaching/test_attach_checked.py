"""A `file-url` with a `sha256`, or with a file to replace."""

import hashlib

import pytest

from harness.api import (
    DEFAULT_CONDITIONS,
    NOBODY,
    PAGE_ONE,
    add,
    add_files,
    assert_api_error,
    condition_names,
    first_value,
    values,
)
from harness.days import day
from harness.multipart import Part
from harness.remote_files import REMOTE, Serving
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

EMBARGO = {"name": "embargo", "startDate": day(months=12)}
TITLE = add(f"{PAGE_ONE}/dc.title", values("Tides"))
FETCHING = {"--allow-url": r"http://127\.0\.0\.1:\d+/.*", "--allow-private-fetch": True}


def sha256(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture
def draft(owner):
    return owner.api.create_draft()


def test_a_file_is_attached_only_with_its_own_sha256(owner, draft):
    url, other = (owner.tus.upload(content).url for content in (b"right", b"other"))
    right, wrong = add_files(url, sha256=sha256(b"right").upper()), sha256(b"wrong")

    refused = draft.patch([add_files(other), add_files(url, sha256=wrong)])
    assert_api_error(refused, 422, f"operation 1.*{wrong} does not match.*{sha256(b'right')}")
    for odd in ("", wrong[1:], "g" * 64, 7):
        assert_api_error(draft.patch([add_files(url, sha256=odd)]), 422, "sha256")
    assert draft.files() == []

    first, again = (draft.report(TITLE, right) for _ in range(2))
    assert again == first
    assert [owner.api.download(file) for file in draft.files()] == [b"right"]
    assert_api_error(draft.patch([add_files(url, sha256=wrong)]), 422, "does not match")


def test_a_replacement_takes_over_from_the_old_file_and_can_be_repeated(owner, draft):
    first, old, last = draft.upload(*(Part(b"old", f"raw/{name}") for name in "abc"))
    path = f"/sections/upload/files/{old['uuid']}"
    draft.report(
        add(f"{path}/metadata/dc.description", values("Hourly")),
        add(f"{path}/accessConditions", [EMBARGO]),
        add("/sections/upload/primary", old["uuid"]),
    )
    url = owner.tus.upload(b"new", filename="b2", relativePath="raw/b2").url
    patch = [TITLE, add_files(url, replaceFile=old["uuid"], sha256=sha256(b"new"))]

    report = draft.report(*patch)

    section = draft.read()["sections"]["upload"]
    new = section["files"][1]
    assert section["files"] == [first, new, last]
    assert (section["primary"], report["removed"]) == (new["uuid"], [old["uuid"]])
    fields = [first_value(new, field) for field in ("dc.title", "dc.source", "dc.description")]
    assert (fields, condition_names(new)) == (["b2", "raw/b2", "Hourly"], ["embargo"])
    assert owner.api.download(new) == b"new"
    assert_api_error(owner.api.get(old["url"]), 404)
    assert draft.report(*patch) == {**report, "removed": []}


def test_many_replacements_have_their_own_conditions_or_else_the_defaults(owner, draft):
    old = draft.upload(*(Part(b"old", f"{number}") for number in range(3)))
    draft.report(add(DEFAULT_CONDITIONS, [EMBARGO]))
    own = [{}, {"accessConditions": []}, {"accessConditions": [{"name": "administrator"}]}]
    entries = [
        {"file-url": owner.tus.upload(b"new").url, "replaceFile": file["uuid"], **members}
        for file, members in zip(old, own, strict=True)
    ]

    files = draft.change(add("/sections/tusupload/files", entries[::-1]))["upload"]["files"]

    assert [condition_names(file) for file in files] == [["embargo"], [], ["administrator"]]


def test_only_a_file_of_the_same_draft_is_replaced_and_only_once(owner, draft):
    [foreign] = owner.api.create_draft().upload(Part(b"foreign"))
    [own] = draft.upload(Part(b"own"))
    attached, one, two = (owner.tus.upload(b"new").url for _ in range(3))
    draft.attach(attached)
    before = draft.read()
    cases = [
        (add_files(one, replaceFile=NOBODY), "not one of this draft's files"),
        (add_files(one, replaceFile=foreign["uuid"]), "not one of this draft's files"),
        (add_files(one, two, replaceFile=own["uuid"]), "not one of this draft's files"),
        (add_files(one, replaceFile="0"), "replaceFile"),
        (add_files(one, replaceFile=own["uuid"], replaceName="maybe"), "replaceName"),
        (add_files(one, replaceFile=own["uuid"], sha256=sha256(b"own")), "does not match"),
        (add_files(attached, replaceFile=own["uuid"]), "attached already"),
    ]
    for operation, cause in cases:
        assert_api_error(draft.patch([operation]), 422, cause)
    assert draft.read() == before
    assert owner.api.download(foreign) == b"foreign"


@pytest.mark.parametrize(("takes_new_name", "path"), [(True, "new.csv"), (False, "raw/old.csv")])
def test_replace_name_decides_on_the_name_and_the_path(owner, draft, takes_new_name, path):
    [old] = draft.upload(Part(b"old", "raw/old.csv"))
    url = owner.tus.upload(b"new", filename="new.csv").url

    draft.change(add_files(url, replaceFile=old["uuid"], replaceName=takes_new_name))

    [file] = draft.listed_files()
    assert first_value(file, "dc.source") == path
    assert first_value(file, "dc.title") == path.removeprefix("raw/")
    assert owner.api.download(file) == b"new"


def test_fetched_files_are_checked_and_replace_without_leaving_objects(deploy, layout):
    site = deploy(layout, FETCHING)
    draft = site.new_person().api.create_draft()
    [old] = draft.upload(Part(b"old"))
    url = REMOTE.offer(Serving(b"fetched"))

    refused = draft.patch([add_files(url, replaceFile=old["uuid"], sha256=sha256(b"old"))])
    assert_api_error(refused, 422, "does not match")
    site.store.await_exactly(b"old")

    patch = [TITLE, add_files(url, replaceFile=old["uuid"], sha256=sha256(b"fetched"))]
    first, again = (draft.report(*patch) for _ in range(2))
    assert again == {**first, "removed": []}
    site.store.await_exactly(b"fetched")

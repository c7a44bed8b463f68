"""Operations on all the files in a folder of a draft."""

import pytest
from drafting import CLOSED, EMBARGO, configure, file_path, uuids, visitor_statuses

from harness.api import (
    add,
    add_files,
    assert_api_error,
    condition_names,
    first_value,
    remove,
    replace,
    values,
)
from harness.importing import leaves_nothing
from harness.multipart import Part
from harness.seeding import seed_large_draft
from harness.tables import api_database
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

PATHS = ["raw/a", "raw/2026/b", "raw2/c", "d"]
ONLY_OPEN_BY_TUS = """
[sections.tusupload]
type = "tusupload"
uploads = "open"

[uploads.open]
access-conditions = [{ name = "openaccess" }]
"""


def folder(path):
    return "/sections/tusupload/folders/" + path.replace("~", "~0").replace("/", "~1")


def restrict(path, *conditions):
    return add(f"{folder(path)}/accessConditions", conditions)


def upload_at(person, path):
    return person.tus.upload(b"1", filename=path.rsplit("/")[-1], relativePath=path).url


def access_by_path(draft):
    files = draft.listed_files(size=100)
    return {first_value(file, "dc.source"): condition_names(file) for file in files}


@pytest.fixture
def draft(owner):
    draft = owner.api.create_draft()
    draft.upload(*(Part(b"1", path) for path in PATHS))
    return draft


def test_conditions_reach_every_file_below_a_folder_in_any_section(site, owner, draft):
    draft.attach(upload_at(owner, "raw/earlier"))
    new = add_files(upload_at(owner, "raw/2026/new"), upload_at(owner, "raw2/new"))
    patch = [new, restrict("raw", EMBARGO), restrict("raw/2026", CLOSED)]

    report = draft.report(*patch)

    assert [first_value(file, "dc.title") for file in report["files"]] == ["new", "new"]
    expected = {
        "raw/a": ["embargo"],
        "raw/2026/b": ["administrator"],
        "raw2/c": [],
        "d": [],
        "raw/earlier": ["embargo"],
        "raw/2026/new": ["administrator"],
        "raw2/new": [],
    }
    assert access_by_path(draft) == expected
    draft.report(*patch)
    assert access_by_path(draft) == expected
    files = draft.listed_files()
    draft.deposit()
    assert visitor_statuses(site, *files) == [401, 401, 200, 200, 401, 401, 200]


def test_the_root_holds_every_file_and_a_repeat_makes_no_version(draft):
    version = draft.report(replace(f"{folder('/')}/accessConditions", [EMBARGO]))["version"]
    assert access_by_path(draft) == {path: ["embargo"] for path in PATHS}
    assert draft.report(restrict("/", EMBARGO))["version"] == version

    draft.report(remove(f"{folder('/')}/accessConditions"))
    assert access_by_path(draft) == {path: [] for path in PATHS}

    for _ in range(2):
        draft.report(remove(folder("/")), restrict("/", EMBARGO))
        assert draft.bundles() == {}


def test_removing_a_folder_frees_its_objects_and_the_primary_mark(deploy, layout):
    site = deploy(layout)
    draft = site.new_person().api.create_draft()
    files = draft.upload(*(Part(path.encode(), path) for path in PATHS))
    draft.report(add("/sections/upload/primary", files[1]["uuid"]))

    assert draft.report(remove(folder("raw")))["removed"] == uuids(files[:2])

    section = draft.read()["sections"]["upload"]
    assert (section["primary"], uuids(section["files"])) == (None, uuids(files[2:]))
    site.store.await_exactly(b"raw2/c", b"d")
    assert_api_error(draft.patch([remove(folder("raw"))]), 422, 'no files in the folder "raw"')


def test_a_folders_name_is_only_text(owner):
    names = [
        "100%",
        "a_c",
        "abc",
        "ABC",
        "~1",
        "~",
        "it's; --",
        "files",
        "0",
        "-",
        "..",
        " ",
        "数据",
    ]
    draft = owner.api.create_draft()
    draft.add(*(upload_at(owner, f"{name}/x") for name in [*names, "cafe\u0301\\in"])).expect(200)
    files = draft.files()

    for name, file in zip([*names, "/./caf\u00e9//in/"], files, strict=True):
        assert draft.report(remove(folder(name)))["removed"] == [file["uuid"]], name


def test_a_slip_changes_nothing(site, draft):
    before = draft.read()
    cases = [
        ([remove("/sections/upload/folders/")], "not supported"),
        ([remove("/sections/upload/folders/raw/2026")], "not supported"),
        ([remove(folder("."))], "the root is ~1"),
        ([remove("/sections/upload/folders/raw~")], "tilde"),
        ([remove(folder("raw/" + "x" * 5000))], "too long"),
        ([remove(folder("raw/a"))], "no files"),
        ([remove(folder("raw\0"))], "no files"),
        ([remove(folder("raw")), restrict("raw/2026", EMBARGO)], "operation 1.*no files"),
        ([restrict("raw", {"name": "embargo"})], "needs a startDate"),
        ([restrict("raw", *[CLOSED] * 11)], "there may be 10"),
        ([restrict("raw", CLOSED)] * 1001, "1000 operations on folders"),
    ]
    for operations, cause in cases:
        reply = leaves_nothing(site, lambda operations=operations: draft.patch(operations))
        assert_api_error(reply, 422, cause)
    assert draft.read() == before


def test_conditions_must_suit_the_section_of_each_file(deploy, layout):
    site = deploy(layout)
    configure(site, ONLY_OPEN_BY_TUS)
    person = site.new_person()
    draft = person.api.create_draft()
    draft.upload(Part(b"1", "raw/form/a"))
    draft.attach(upload_at(person, "raw/b"))

    refused = draft.patch([add("/sections/upload/folders/raw/accessConditions", [EMBARGO])])
    draft.report(restrict("raw/form", EMBARGO))

    assert_api_error(refused, 422, "embargo.*unknown")
    assert access_by_path(draft) == {"raw/form/a": ["embargo"], "raw/b": []}


def test_a_changed_source_moves_a_file_at_once(draft):
    moved, hidden, *_ = (f"{file_path(file)}/metadata/dc.source" for file in draft.files("upload"))

    draft.report(add(moved, values("raw2/a")), remove(hidden), restrict("raw2", EMBARGO))

    files = draft.files("upload")
    assert [condition_names(file) for file in files] == [["embargo"], [], ["embargo"], []]
    assert "dc.source" not in files[1]["metadata"]
    assert draft.listed_files(folder="raw") == []


def test_a_folder_is_as_an_older_replica_left_it(site, draft):
    files = draft.files("upload")
    with api_database(site) as database:
        database.execute(f"""UPDATE api_bitstreams SET metadata = replace(metadata, 'raw2/', 'raw/')
            WHERE id = '{files[2]["uuid"]}'""")
        database.execute(f"DELETE FROM api_file_index WHERE file = '{files[0]['uuid']}'")
        database.execute(
            f"UPDATE api_items SET modified_at = modified_at + 1 WHERE draft = {draft.id}"
        )

    assert draft.report(remove(folder("raw")))["removed"] == uuids(files[:3])


def test_a_folder_of_several_pages_of_files_and_the_limit_on_them(site, owner):
    draft = seed_large_draft(site, owner, 1100)

    assert_api_error(draft.patch([restrict("/", EMBARGO)] * 91), 422, "operation 90.*100000 files")
    assert draft.report(restrict("/", EMBARGO))["files"] == []

    last_page = draft.listed_files(size=100, page=10)
    assert [condition_names(file) for file in last_page] == [["embargo"]] * 100
    assert len(draft.report(remove(folder("/")))["removed"]) == 1100

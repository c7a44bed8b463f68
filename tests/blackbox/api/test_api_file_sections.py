"""The `upload` and `tusupload` sections take the same operations on their files."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.api import (
    add,
    add_files,
    assert_api_error,
    first_value,
    link,
    move,
    recorded_digests,
    remove,
    replace,
    values,
)
from harness.days import day
from harness.multipart import Part
from harness.payload import Digests
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

OPEN = {"name": "openaccess"}
STAFF = {"name": "administrator"}
EMBARGO = {"name": "embargo", "startDate": day(30)}
LEASE = {"name": "lease", "endDate": day(10)}


def names(section):
    return "".join(first_value(file, "dc.title") for file in section["files"])


class Files:
    """A draft with the files a, b and c in one section."""

    def __init__(self, person, section):
        self.draft = person.api.create_draft()
        self.section, self.path = section, f"/sections/{section}"
        self.conditions = f"{self.path}/files/1/accessConditions"
        if section == "tusupload":
            urls = [person.tus.upload(name.encode(), filename=name).url for name in "abc"]
            self.draft.add(*urls).expect(200)
        else:
            self.draft.upload(*(Part(name.encode(), name) for name in "abc"))
        self.a, self.b, self.c = self.draft.files(section)

    def change(self, *operations):
        return self.draft.change(*operations)[self.section]

    def change_primary(self, operation):
        return self.draft.change(operation)["upload"]["primary"]

    def change_conditions(self, *operations):
        """The conditions of b without their ids and unset members."""
        a, b, c = (file["accessConditions"] for file in self.change(*operations)["files"])
        assert a == c == []
        assert len({int(each.pop("id")) for each in b}) == len(b)
        return [{key: value for key, value in each.items() if value is not None} for each in b]


@pytest.fixture(params=["upload", "tusupload"])
def files(request, owner):
    return Files(owner, request.param)


def test_the_shape_of_a_file(site, owner, files):
    file, digests = files.b, Digests.of(b"b")

    assert file["id"] == file["uuid"]
    assert file["url"] == f"{site.api_url}/core/bitstreams/{file['uuid']}/content"
    assert file["checkSum"] == {"checkSumAlgorithm": "MD5", "value": digests.md5}
    assert recorded_digests(file) == digests
    assert file["accessConditions"] == []
    assert (file["format"]["id"], file["format"]["type"]) == (1, "bitstreamformat")
    assert (first_value(file, "dc.title"), first_value(file, "dc.source")) == ("b", "b")
    assert owner.api.download(file) == b"b"


def test_moving_files_orders_the_bundle_too(owner, files):
    at = f"{files.path}/files/{{}}".format

    assert names(files.change(move(at(2), at(0)))) == "cab"
    assert names(files.change(move(at(0), at(1)))) == "acb"
    assert names(files.change({"op": "add", "from": at(2), "path": at(0)})) == "bac"
    assert names(files.change(move(at(0), at(2)), move(at(0), at(1)))) == "cab"

    listed = owner.api.entries(link(files.draft.bundles()["ORIGINAL"], "bitstreams"))
    assert [(each["name"], each["sequenceId"]) for each in listed] == [("c", 3), ("a", 1), ("b", 2)]


def test_removing_files_counts_from_the_previous_result(owner, files):
    first = remove(f"{files.path}/files/0")

    assert names(files.change(first, first)) == "c"

    for file in (files.a, files.b):
        assert_api_error(owner.api.get(file["url"]), 404)
    assert files.change(first)["files"] == []
    assert "error.validation.filerequired" in str(files.draft.read()["errors"])


def test_renaming_a_file_renames_its_bitstream_and_download(owner, files):
    section = files.change(add(f"{files.path}/files/0/metadata/dc.title", values("Map.pdf")))

    assert names(section) == "Map.pdfbc"
    assert owner.api.read(f"/core/bitstreams/{files.a['uuid']}")["name"] == "Map.pdf"
    assert "Map.pdf" in owner.api.get(files.a["url"]).headers["Content-Disposition"]


def test_adding_and_removing_conditions(files):
    path, change = files.conditions, files.change_conditions
    everything = [OPEN, STAFF, EMBARGO, LEASE]

    assert change(*(add(f"{path}/-", each) for each in everything)) == everything
    assert change(remove(f"{path}/1")) == [OPEN, EMBARGO, LEASE]
    assert change(add(path, [LEASE, STAFF])) == [LEASE, STAFF]
    assert change(add(path, [])) == []
    assert change(add(path, [OPEN]), remove(path)) == []
    singular = path.removesuffix("s")
    assert change(add(singular, [LEASE]), add(f"{singular}/-", OPEN)) == [LEASE, OPEN]


def test_replacing_a_condition_keeps_its_index(files):
    path, change = files.conditions, files.change_conditions
    change(add(path, [OPEN, LEASE]))

    assert change(replace(f"{path}/0/name", "administrator")) == [STAFF, LEASE]
    assert_api_error(files.draft.patch([replace(f"{path}/0/name", "embargo")]), 422, "date")
    assert_api_error(files.draft.patch([replace(f"{path}/1/name", "openaccess")]), 422, "date")
    assert change(replace(f"{path}/0", OPEN)) == [OPEN, LEASE]
    assert change(add(f"{path}/0", EMBARGO)) == [EMBARGO, LEASE]
    assert change(add(f"{path}/2", STAFF)) == [EMBARGO, LEASE, STAFF]


def test_the_forms_that_a_condition_may_take(files):
    described = {**OPEN, "description": "Cleared for release"}
    latest_start = {"name": "embargo", "startDate": day(months=36)}
    latest_end = {"name": "lease", "endDate": day(months=6)}
    past = {"name": "embargo", "startDate": "2001-03-04"}
    cases = [
        *((each, each) for each in (described, latest_start, latest_end, past)),
        ({"name": "OpenAccess", "startDate": None, "endDate": None}, OPEN),
        *(
            # An instant stands for the first whole day from then on.
            ({**past, "startDate": f"2001-03-03T10:20:30.400{zone}"}, past)
            for zone in ("Z", "+0000", "+00:00")
        ),
    ]

    for sent, stored in cases:
        assert files.change_conditions(add(files.conditions, [sent])) == [stored]


def test_primary_is_the_primary_bitstream_of_the_original_bundle(owner, files):
    path = f"{files.path}/primary"
    of_bundle = link(files.draft.bundles()["ORIGINAL"], "primaryBitstream")

    assert files.change_primary(remove(path)) is None
    for operation, file in [(add, files.a), (add, files.b), (replace, files.c)]:
        assert files.change_primary(operation(path, file["uuid"])) == file["uuid"]
        assert owner.api.read(of_bundle)["uuid"] == file["uuid"]
    assert files.change_primary(remove(path)) is None
    owner.api.get(of_bundle).expect(204)


def test_removing_the_primary_file_unsets_it(files):
    files.change(add(f"{files.path}/primary", files.b["uuid"]))

    assert files.change_primary(remove(f"{files.path}/files/0")) == files.b["uuid"]
    assert files.change_primary(remove(f"{files.path}/files/0")) is None


def test_each_section_lists_and_indexes_the_files_that_came_through_it(owner):
    draft = owner.api.create_draft()
    for multipart, tus in ("ax", "by"):
        draft.upload(Part(b"1", multipart))
        draft.attach(owner.tus.upload(b"1", filename=tus).url)

    sections = draft.change(
        move("/sections/tusupload/files/1", "/sections/tusupload/files/0"),
        remove("/sections/uploads/files/1"),
    )

    assert (names(sections["upload"]), names(sections["tusupload"])) == ("a", "yx")
    assert sections["uploads"] == sections["upload"]
    listed = owner.api.entries(link(draft.bundles()["ORIGINAL"], "bitstreams"))
    assert sorted(each["name"] for each in listed) == ["a", "x", "y"]


def test_a_file_can_be_described_in_the_patch_that_attaches_it(owner):
    file = "/sections/tusupload/files/0"

    sections = owner.api.create_draft().change(
        add_files(owner.tus.upload(b"1").url),
        add(f"{file}/metadata/dc.description", values("Raw counts")),
        add(f"{file}/accessConditions/-", STAFF),
    )

    [stored] = sections["tusupload"]["files"]
    assert first_value(stored, "dc.description") == "Raw counts"
    assert [each["name"] for each in stored["accessConditions"]] == ["administrator"]


def test_an_administrator_attaches_a_persons_upload_only_to_that_persons_draft(
    owner, outsider, admin
):
    url = owner.tus.upload(b"1").url

    for draft in (admin.create_draft(), outsider.api.create_draft()):
        assert_api_error(admin.draft(draft.id).add(url), 422, "upload")
    assert owner.api.download(admin.draft(owner.api.create_draft().id).attach(url)) == b"1"


def test_simultaneous_changes_to_one_draft_all_take_effect(owner):
    draft = owner.api.create_draft()

    def contribute(name):
        draft.upload(Part(b"1", name))
        draft.patch([add("/sections/traditional-page2/dc.subject/-", {"value": name})]).expect(200)

    with ThreadPoolExecutor(10) as pool:
        list(pool.map(contribute, "abcdefghij"))

    sections = draft.read()["sections"]
    assert sorted(names(sections["upload"])) == list("abcdefghij")
    assert len(sections["traditional-page2"]["dc.subject"]) == 10
    assert list(draft.bundles()) == ["ORIGINAL"]

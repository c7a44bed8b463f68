"""Minimal replies, pages of files, patches by UUID, and JSON in place of `text/uri-list`."""

import pytest
from drafting import CLOSED, EMBARGO, OPEN, configure, file_path, uuids

from harness import multipart
from harness.api import (
    DEFAULT_CONDITIONS,
    DEPOSITS,
    DRAFTS,
    MINIMAL,
    NOBODY,
    PAGE_ONE,
    add,
    add_files,
    assert_api_error,
    condition_names,
    error_paths,
    first_value,
    link,
    move,
    remove,
    replace,
    values,
)
from harness.directory import account, first_collection, new_group, unique
from harness.multipart import Part
from harness.openapi import OpenApi
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

SMALL = 4000
DESCRIBED_FILES = """
[[forms.bitstream-metadata.fields]]
metadata = "dc.description"
label = "Description"
required = true
"""


@pytest.fixture
def draft(owner):
    """Its whole reply has over 20 kB."""
    draft = owner.api.create_draft()
    draft.upload(*(Part(b"1", f"{n}.txt") for n in range(15)))
    yield draft
    draft.delete()


def titles(files):
    return [first_value(file, "dc.title") for file in files]


def minimal_report(reply, status):
    __tracebackhide__ = True
    report = reply.expect(status).json()
    assert len(reply.body) < SMALL
    assert reply.headers["Preference-Applied"] == "return=minimal"
    assert reply.headers["ETag"] == report["version"]
    return report


def test_a_minimal_reply_to_a_patch_has_only_the_files_that_it_touched(owner, draft):
    files, url = draft.files("upload"), owner.tus.upload(b"1", filename="new.txt").url
    describe = add(f"{file_path(files[1])}/metadata/dc.description", values("Note"))
    # An operation, the names of the files that it touches, and the files that it removes.
    cases = [
        (add(f"{PAGE_ONE}/dc.title", values("Tides")), [], []),
        (add("/sections/license/granted", True), [], []),
        (add("/sections/license/granted", False), [], []),
        (add(DEFAULT_CONDITIONS, [EMBARGO]), [], []),
        (add_files(url), ["new.txt"], []),
        (add_files(url), ["new.txt"], []),
        (describe, ["1.txt"], []),
        (add("/sections/upload/files/2/accessConditions", [CLOSED]), ["2.txt"], []),
        (add("/sections/upload/primary", files[3]["uuid"]), ["3.txt"], []),
        (move("/sections/upload/files/14", "/sections/upload/files/0"), ["14.txt"], []),
        (remove(file_path(files[4])), [], [files[4]]),
    ]

    for operation, touched, removed in cases:
        report = minimal_report(draft.patch([operation], MINIMAL), 200)

        whole = draft.get()
        assert report["files"] == [
            file for file in draft.listed_files() if first_value(file, "dc.title") in touched
        ]
        assert (titles(report["files"]), report["removed"]) == (touched, uuids(removed))
        assert report["version"] == whole.headers["ETag"]
        for member in ("id", "lastModified", "errors"):
            assert report[member] == whole.json()[member]


def test_every_route_that_changes_an_item_has_a_minimal_reply(site, admin, owner, draft):
    files, document = draft.files("upload"), OpenApi(admin)
    first, second = (f"{site.api_url}/core/bitstreams/{file['uuid']}" for file in files[:2])
    bundle, item = link(draft.bundles()["ORIGINAL"]), link(draft.item())
    note, form = [add("/metadata/dc.description", values("Note"))], Part(b"2", "new.txt")
    some_format = link(admin.entries("/core/bitstreamformats?size=5")[-1])
    items = f"/core/items?owningCollection={first_collection(admin)['uuid']}"
    primary, primary_route = f"{bundle}/primaryBitstream", "/core/bundles/{}/primaryBitstream"
    replacing = f"{draft.path}?replaceFile={files[5]['uuid']}"
    cases = [
        (f"POST {DRAFTS}", DRAFTS, {}, 201, []),
        (f"POST {DRAFTS}", DRAFTS, form, 200, ["new.txt"]),
        (f"POST {DRAFTS}/{{}}", draft.path, form, 201, ["new.txt"]),
        (f"POST {DRAFTS}/{{}}", replacing, form, 201, ["new.txt"]),
        (f"PATCH {DRAFTS}/{{}}", draft.path, [add(DEFAULT_CONDITIONS, [OPEN, CLOSED])], 200, []),
        ("POST /core/items", items, {}, 201, []),
        ("PATCH /core/items/{}", item, note, 200, []),
        ("POST /core/items/{}/bundles", f"{item}/bundles", {"name": "NOTES"}, 201, []),
        ("PATCH /core/bundles/{}", f"{bundle}?embed=bitstreams", note, 200, []),
        ("POST /core/bundles/{}/bitstreams", f"{bundle}/bitstreams", form, 201, ["new.txt"]),
        (f"POST {primary_route}", primary, [first], 201, ["0.txt"]),
        (f"PUT {primary_route}", primary, [second], 200, ["1.txt"]),
        ("PATCH /core/bitstreams/{}", first, note, 200, ["0.txt"]),
        ("PUT /core/bitstreams/{}/format", f"{second}/format", [some_format], 200, ["1.txt"]),
    ]
    checks = []

    for route, target, body, status, touched in cases:
        headers = MINIMAL
        if body is form:
            headers = {**MINIMAL, "Content-Type": multipart.CONTENT_TYPE}
            body = multipart.encode([form])
        reply = admin.request(route.split()[0], target, body, headers)

        report = minimal_report(reply, status)
        assert titles(report["files"]) == touched, reply
        assert report["removed"] == uuids([files[5]] if target == replacing else []), reply
        admin.get(link(report)).expect(200)
        if status == 201:
            assert reply.headers["Location"] == link(report)
        checks.append((route, reply))

    draft.describe()
    deposit = owner.api.request("POST", DEPOSITS, [site.api_url + draft.path], MINIMAL)
    assert len(deposit.expect(201).body) < SMALL
    for route, reply in [*checks, (f"POST {DEPOSITS}", deposit)]:
        document.check(route, reply)


def test_a_change_in_the_directory_has_a_minimal_reply(admin):
    document, large = OpenApi(admin), {"metadata": {"dc.description": values("x" * SMALL)}}
    note = [add("/metadata/dc.description/-", {"value": "Note"})]

    def receipt(route, target, body):
        reply = admin.request(route.split()[0], target, body, MINIMAL).expect(200, 201)
        document.check(route, reply)
        assert len(reply.body) < 400
        assert reply.headers["Preference-Applied"] == "return=minimal"
        whole = admin.get(link(reply.json()), MINIMAL).expect(200)
        assert len(whole.body) > SMALL
        assert whole.json()["uuid"] == reply.json()["uuid"]
        return reply.json()

    def create(path, query="", **members):
        return receipt(f"POST {path}", path + query, {**large, **members})

    person = create("/eperson/epersons", email=f"{unique('reader')}@example.org")
    create("/eperson/groups", name=unique("Group"))
    community = create("/core/communities", name="x")
    collection = create("/core/collections", f"?parent={community['uuid']}", name="x")
    submitters = f"{link(collection)}/submittersGroup"
    receipt("POST /core/collections/{}/submittersGroup", submitters, large)
    receipt("PATCH /eperson/epersons/{}", link(person), note)
    receipt("PATCH /core/communities/{}", link(community), note)
    receipt("PATCH /core/collections/{}", link(collection), note)


@pytest.mark.parametrize("name", ["a.txt", "n" * 255, "潮" * 255], ids=["short", "long", "wide"])
def test_warnings_leave_a_minimal_reply_small(owner, draft, name):
    draft.change(add(DEFAULT_CONDITIONS, [EMBARGO, OPEN]))
    draft.upload(*[Part(b"1", name)] * 12)

    reply = draft.patch([add_files(owner.tus.upload(b"1", filename=name).url)], MINIMAL)

    assert "has no effect" in minimal_report(reply, 200)["warnings"][0]["message"]
    assert len(draft.read()["warnings"]) == 14


def test_the_forms_of_the_preference(draft):
    for preference in ("RETURN=minimal", 'return="minimal"', "wait=5, return=minimal; x=y"):
        minimal_report(draft.patch([], {"Prefer": preference}), 200)
    for preference in ("return=representation", "respond-async", "return=minimalist"):
        reply = draft.patch([], {"Prefer": preference}).expect(200)
        assert (reply.json(), reply.headers["Preference-Applied"]) == (draft.read(), None)
    assert_api_error(draft.patch([remove("/sections/upload/files/99")], MINIMAL), 422, "99")


def test_minimal_errors_name_ten_files_by_uuid_until_all_are_mended(deploy, layout):
    site = deploy(layout)
    draft = site.admin.api.create_draft()
    files = draft.upload(*[Part(b"1")] * 24)
    draft.describe()
    assert "errors" not in draft.report()
    configure(site, DESCRIBED_FILES)

    reply = draft.patch([add_files(site.admin.tus.upload(b"1").url)], MINIMAL)

    report = minimal_report(reply, 200)
    assert len(error_paths(draft.read())) == 25
    assert_api_error(draft.submit(), 422, "dc.description")
    rounds = []
    for _ in range(3):
        rounds.append(error_paths(report))
        report = draft.report(*(add(path, values("Readings")) for path in rounds[-1]))
    assert [len(paths) for paths in rounds] == [10, 10, 5]
    homes = [file_path(file) for file in files] + [file_path(draft.files()[0], "tusupload")]
    named = {path for paths in rounds for path in paths}
    assert named == {f"{home}/metadata/dc.description" for home in homes}
    assert "errors" not in report

    # The routes that go past the sections count too.
    bitstream = f"/core/bitstreams/{files[7]['uuid']}"
    site.admin.api.patch(bitstream, remove("/metadata/dc.description")).expect(200)
    assert error_paths(draft.report()) == [f"{homes[7]}/metadata/dc.description"]
    site.admin.api.delete(bitstream).expect(204)
    assert "errors" not in draft.report()
    draft.submit().expect(201)


def test_files_come_in_pages(owner, draft):
    draft.attach(owner.tus.upload(b"1").url)
    draft.change(add("/sections/license/granted", True))
    document, target, pages = OpenApi(owner.api), f"{draft.path}/files?size=6", []

    while target:
        reply = owner.api.get(target).expect(200)
        document.check(f"GET {DRAFTS}/{{}}/files", reply)
        assert reply.json()["page"]["totalElements"] == 16
        pages.extend(reply.json()["_embedded"].values())
        target = reply.json()["_links"].get("next", {}).get("href")

    assert [len(page) for page in pages] == [6, 6, 4]
    listed = [file for page in pages for file in page]
    assert owner.api.read(link(listed[0]))["uuid"] == listed[0]["uuid"]
    assert [{**file, "_links": None} for file in listed] == [
        {**file, "section": section, "_links": None}
        for section in ("upload", "tusupload")
        for file in draft.files(section)
    ]
    assert draft.listed_files(size=6, page=3) == []
    assert draft.listed_files(size=6, sort="id,desc") == listed[:-7:-1]


def test_only_those_who_may_read_a_draft_may_list_its_files(site, admin, outsider, draft):
    target = f"{draft.path}/files"
    clients = (site.anonymous(), outsider.api, admin)

    for query in ("", "?folder=a", "?section=absent"):
        assert [client.get(target + query).status for client in clients[:2]] == [401, 403]
    admin.get(target).expect(200)
    draft.deposit()
    assert [client.get(target).status for client in clients] == [401, 404, 404]


def test_files_are_filtered_by_folder_and_section(owner):
    draft = owner.api.create_draft()
    assert draft.listed_files(folder="run") == []
    sources = ["run/a", "/run/deep/b", "run2/c", "Run/d", "r_n/e", "100%/f", "cafe\u0301/g", "run"]
    uploads = [
        owner.tus.upload(b"1", filename=path.split("/")[-1], relativePath=path) for path in sources
    ]
    draft.add(*(upload.url for upload in uploads)).expect(200)
    [sent] = draft.upload(Part(b"1", "run/h"))

    def listed(**query):
        return titles(draft.listed_files(**query))

    for spelling in ("run", "run/", "/run", "./run//"):
        assert listed(folder=spelling) == ["a", "b", "h"], spelling
    expected = {"run/deep": ["b"], "r_n": ["e"], "100%": ["f"], "caf\u00e9": ["g"]}
    for folder, names in {**expected, "%": [], "ru": [], "deep": [], "run/a": []}.items():
        assert listed(folder=folder) == names, folder
    assert len(listed(folder="")) == len(listed(folder="/")) == 9
    assert listed(section="upload") == ["h"]
    assert listed(section="tusupload", folder="run") == ["a", "b"]
    first = owner.api.read(f"{draft.path}/files?folder=run&size=2")
    assert first["page"]["totalElements"] == 3
    assert titles(owner.api.entries(link(first, "next"))) == ["h"]
    for section in ("license", "absent"):
        assert_api_error(owner.api.get(f"{draft.path}/files?section={section}"), 400, section)

    elsewhere = replace("/metadata/dc.source/0/value", "run2/h")
    owner.api.patch(f"/core/bitstreams/{sent['uuid']}", elsewhere).expect(200)
    draft.change(remove("/sections/tusupload/files/0"))
    assert (listed(folder="run"), listed(folder="run2")) == (["b"], ["c", "h"])


def test_a_uuid_finds_its_file_wherever_it_has_moved(owner, draft):
    files = draft.files("upload")
    attached = draft.attach(owner.tus.upload(b"1").url)

    sections = draft.change(
        remove(file_path(files[0])),
        move(file_path(files[9]), file_path(files[1])),
        replace(f"{file_path(files[2])}/metadata/dc.title/0/value", "by UUID"),
        replace("/sections/upload/files/3/metadata/dc.title/0/value", "by index"),
        add(f"{file_path(files[9])}/accessConditions/-", CLOSED),
        add(f"{file_path(attached, 'tusupload')}/accessConditions", [EMBARGO]),
    )

    listed = sections["upload"]["files"]
    assert titles(listed[:5]) == ["9.txt", "1.txt", "by UUID", "by index", "4.txt"]
    assert uuids([file for file in listed if file["accessConditions"]]) == [files[9]["uuid"]]
    assert condition_names(sections["tusupload"]["files"][0]) == ["embargo"]


def test_a_uuid_finds_no_file_outside_the_drafts_sections(owner, outsider, draft):
    draft.change(add("/sections/license/granted", True))
    [licence] = owner.api.entries(link(draft.bundles()["LICENSE"], "bitstreams"))
    other = outsider.api.create_draft()
    [foreign] = other.upload(Part(b"1"))
    own, before = draft.files("upload")[0], draft.read()

    for file in (foreign, licence, {"uuid": NOBODY}):
        for operation in (
            remove(file_path(file)),
            add(f"{file_path(file)}/accessConditions", [CLOSED]),
            move(file_path(file), file_path(own)),
        ):
            assert_api_error(draft.patch([operation]), 422, file["uuid"])
    assert_api_error(draft.patch([remove(file_path(own))] * 2), 422, own["uuid"])

    assert (draft.read(), other.files("upload")) == (before, [foreign])


def test_a_json_array_stands_in_for_a_uri_list(site, admin, owner, outsider, draft):
    group, child = new_group(admin), new_group(admin)
    people = [account(owner), account(outsider)]
    for relation, members in [("epersons", people), ("subgroups", [child])]:
        admin.request("POST", link(group, relation), [link(each) for each in members]).expect(204)
        assert set(uuids(admin.entries(link(group, relation)))) == set(uuids(members))
    admin.delete(link(group)).expect(204)

    draft.describe()
    uri = site.api_url + draft.path
    for wrong in ([], [uri, uri + "0"], [draft.id], {"uri": uri}, b"["):
        refused = owner.api.request("POST", DEPOSITS, wrong).expect(400, 422)
        assert_api_error(refused, refused.status)
    deposit = owner.api.request("POST", DEPOSITS, [uri]).expect(201)

    assert site.anonymous().read(deposit.headers["Location"])["inArchive"] is True

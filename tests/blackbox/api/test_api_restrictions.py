"""Whoever restricts a file and gets a 2xx has a restricted file."""

import pytest
from drafting import (
    CLOSED,
    EMBARGO,
    OPEN,
    bundle_uploads,
    configure,
    file_path,
    properties,
    uuids,
    visitor_statuses,
)

from harness.api import (
    DEFAULT_CONDITIONS,
    DRAFTS,
    add,
    add_files,
    assert_api_error,
    condition_names,
    link,
    remove,
    replace,
)
from harness.days import day
from harness.directory import account, first_collection, join, new_collection, new_group
from harness.multipart import Part, form_field
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

FIRST_CONDITIONS = "/sections/upload/files/0/accessConditions"


@pytest.fixture
def draft(owner):
    draft = owner.api.create_draft()
    draft.upload(Part(b"first"))
    return draft


@pytest.mark.parametrize("in_one_patch", [False, True])
def test_attaching_again_with_conditions_restricts_the_file(site, owner, in_one_patch):
    draft, url = owner.api.create_draft(), owner.tus.upload(b"1").url
    operations = [add_files(url), add_files(url, accessConditions=[EMBARGO])]

    for patch in [operations] if in_one_patch else [[each] for each in operations]:
        draft.change(*patch)

    [file] = draft.files()
    draft.deposit()
    assert visitor_statuses(site, file) == [401]


def test_attaching_again_never_lifts_or_swaps_conditions(site, owner):
    draft, url = owner.api.create_draft(), owner.tus.upload(b"1").url
    draft.change(add_files(url, accessConditions=[EMBARGO]))
    [file] = draft.files()

    draft.change(add_files(url), add_files(url, accessConditions=[EMBARGO]))
    for other in ([], [OPEN], [CLOSED], [{**EMBARGO, "startDate": day(months=13)}]):
        refused = draft.patch([add_files(url, accessConditions=other)])
        assert_api_error(refused, 422, "accessConditions")

    assert draft.files() == [file]
    draft.deposit()
    assert visitor_statuses(site, file) == [401]


@pytest.mark.parametrize("route", ["draft", "bundle"])
@pytest.mark.parametrize("place", ["query", "field before the file", "field after the file"])
def test_a_replacement_takes_the_place_and_the_embargo(site, owner, draft, route, place):
    [old] = draft.change(add(FIRST_CONDITIONS, [EMBARGO]))["upload"]["files"]
    target = draft.path if route == "draft" else bundle_uploads(draft)
    file, field = Part(b"second"), form_field("replaceFile", old["uuid"])
    request = {
        "query": (f"{target}?replaceFile={old['uuid']}", file),
        "field before the file": (target, field, file),
        "field after the file": (target, file, field),
    }[place]

    owner.api.send_parts(*request).expect(201)

    [new] = draft.files("upload")
    assert owner.api.download(new) == b"second"
    draft.deposit()
    assert visitor_statuses(site, old, new) == [404, 401]


def test_a_replacement_that_cannot_be_made_adds_no_file(owner, draft):
    api, before = owner.api, draft.read()
    [own] = uuids(draft.files("upload"))
    [foreign] = uuids(api.create_draft().upload(Part(b"1")))

    for target in (draft.path, bundle_uploads(draft)):
        for query, fields, status in [
            (f"?replaceFile={foreign}", [], 422),
            ("", [foreign], 422),
            ("?replaceFile=first", [], 400),
            ("", ["first"], 400),
            (f"?replaceFile={own}", [foreign], 400),
            (f"?replaceFile={foreign}&replaceFile={own}", [], 400),
            ("", [foreign, own], 400),
        ]:
            parts = [form_field("replaceFile", each) for each in fields]
            refused = api.send_parts(target + query, Part(b"2"), *parts)
            assert_api_error(refused, status, "replaceFile")
    refused = api.send_parts(DRAFTS, Part(b"2"), form_field("replaceFile", own))

    assert_api_error(refused, 422, "replaceFile")
    assert draft.read() == before


def test_a_bundle_upload_gets_the_conditions_in_its_properties(site, owner, admin, draft):
    sent = properties(accessConditions=[EMBARGO])
    as_blob = Part(sent.data, "blob", "properties")
    extras = owner.api.create(link(draft.item(), "bundles"), {"name": "EXTRAS"})
    original = bundle_uploads(draft)
    unknown = properties(accessConditions=[{"name": "secret"}])

    replies = [
        owner.api.send_parts(original, sent, Part(b"1")),
        owner.api.send_parts(original, Part(b"1"), sent),
        owner.api.send_parts(original, Part(b"1"), as_blob),
        owner.api.send_parts(original, Part(b"1"), properties(accessCondition=[EMBARGO])),
        owner.api.send_parts(link(extras, "bitstreams"), Part(b"1"), sent),
    ]
    assert_api_error(owner.api.send_parts(original, Part(b"1"), unknown), 422, "secret")
    draft.deposit()
    replies.append(admin.send_parts(original, Part(b"1"), sent))

    assert visitor_statuses(site, *(reply.expect(201).json() for reply in replies)) == [401] * 6


def test_an_instant_never_opens_a_file_sooner_or_for_longer(site, owner):
    # A condition, the day that is stored for it, and what a visitor gets today.
    cases = [
        ("embargo", "startDate", f"{day()}T23:59:58Z", day(1), 401),
        ("embargo", "startDate", f"{day(-1)}T23:00:00-05:00", day(1), 401),
        ("embargo", "startDate", f"{day()}T00:00:00.000+0000", day(), 200),
        ("lease", "endDate", f"{day()}T00:00:01Z", day(-1), 401),
        ("lease", "endDate", f"{day(1)}T01:00:00+09:00", day(-1), 401),
        ("lease", "endDate", f"{day()}T23:59:59Z", day(), 200),
    ]
    draft = owner.api.create_draft()
    files = draft.upload(*[Part(b"1")] * len(cases))

    for file, (name, member, instant, stored, _) in zip(files, cases, strict=True):
        condition = {"name": name, member: instant}
        [shown] = draft.report(add(f"{file_path(file)}/accessConditions", [condition]))["files"]
        assert shown["accessConditions"][0][member] == stored, instant
    draft.deposit()

    assert visitor_statuses(site, *files) == [status for *_, status in cases]


def test_no_member_of_a_condition_is_dropped(owner, admin, draft):
    group, later = new_group(admin)["uuid"], day(months=3)
    url, bundle, before = owner.tus.upload(b"1").url, bundle_uploads(draft), draft.read()
    cases = [
        (OPEN, "groupUUID", group),
        (EMBARGO, "groupUUID", group),
        (CLOSED, "groupUUID", group),
        (OPEN, "startDate", later),
        (EMBARGO, "endDate", day(months=24)),
        (OPEN, "startdate", later),
        (OPEN, "start_date", later),
        (OPEN, "until", later),
        (OPEN, "groupUuid", group),
        (OPEN, "group", {"uuid": group}),
        (OPEN, "epersonUUID", account(owner)["uuid"]),
    ]

    for base, member, value in cases:
        sent = [{**base, member: value}]
        for refused in (
            draft.patch([add(FIRST_CONDITIONS, sent)]),
            draft.patch([add(f"{FIRST_CONDITIONS}/-", sent[0])]),
            draft.patch([add(DEFAULT_CONDITIONS, sent)]),
            draft.patch([add_files(url, accessConditions=sent)]),
            owner.api.send_parts(bundle, Part(b"1"), properties(accessConditions=sent)),
        ):
            assert_api_error(refused, 422, member)
        one_member = replace(f"{FIRST_CONDITIONS}/0/{member}", value)
        assert_api_error(draft.patch([add(FIRST_CONDITIONS, [base]), one_member]), 422, member)

    assert draft.read() == before


def test_open_access_beside_an_embargo_wins_with_a_warning(site, owner):
    draft = owner.api.create_draft()
    undone, embargoed = draft.upload(Part(b"1", "undone.csv"), Part(b"2", "embargoed.csv"))
    draft.change(add(f"{file_path(embargoed)}/accessConditions", [EMBARGO, CLOSED]))
    assert "warnings" not in draft.read()

    report = draft.report(add(f"{file_path(undone)}/accessConditions", [EMBARGO, OPEN]))

    [warning] = draft.read()["warnings"]
    assert (warning["file"], warning["uuid"]) == ("undone.csv", undone["uuid"])
    assert "embargo has no effect" in warning["message"]
    assert report["warnings"] == draft.report()["warnings"] == [warning]
    assert "warnings" not in draft.report(remove(f"{file_path(undone)}/accessConditions/1"))
    draft.change(add(f"{file_path(undone)}/accessConditions/-", OPEN))
    draft.deposit()
    assert visitor_statuses(site, undone, embargoed) == [200, 401]


@pytest.mark.parametrize(
    "conditions",
    [[{"name": "embargo", "startDate": day(-3)}], [EMBARGO, {"name": "lease", "endDate": day(3)}]],
    ids=["passed", "beside a lease"],
)
def test_an_embargo_that_leaves_a_file_open_today_gets_a_warning(site, owner, conditions):
    draft = owner.api.create_draft()
    [file] = draft.upload(Part(b"1"))

    [warning] = draft.report(add(f"{file_path(file)}/accessConditions", conditions))["warnings"]

    assert f"{conditions[-1]['name']} lets everyone download already" in warning["message"]
    draft.deposit()
    assert visitor_statuses(site, file) == [200]


def test_an_item_can_be_undiscoverable_but_not_withdrawn(site, admin):
    collection = new_collection(admin)
    target = f"/core/items?owningCollection={collection['uuid']}"
    for member, value in [("withdrawn", True), ("withdrawn", "true"), ("inArchive", False)]:
        assert_api_error(admin.request("POST", target, {member: value}), 422, member)
    assert admin.read(link(collection)) == collection

    item = admin.create(target, {"discoverable": False, "withdrawn": False, "inArchive": True})

    def is_discoverable():
        return site.anonymous().read(link(item))["discoverable"]

    assert (item["discoverable"], is_discoverable()) == (False, False)
    for sent, expected in [(True, True), ("false", False)]:
        patched = admin.patch(link(item), replace("/discoverable", sent)).expect(200).json()
        assert (patched["discoverable"], is_discoverable()) == (expected, expected)
    for member, value in [("withdrawn", True), ("inArchive", False), ("discoverable", "never")]:
        refused = admin.patch(link(item), replace(f"/{member}", value)).expect(400, 422)
        assert_api_error(refused, refused.status, member)
    assert admin.create(target, {})["discoverable"] is True


def test_a_draft_that_was_made_undiscoverable_is_deposited_so(owner, admin, draft):
    hide = replace("/discoverable", False)
    owner.api.patch(link(draft.item()), hide).expect(403)

    admin.patch(link(draft.item()), hide).expect(200)

    assert draft.deposit()["discoverable"] is False


WITHOUT_FILES = """
[definitions.bare]
sections = ["collection", "traditional-page1"]

[uploads.default]
access-conditions = [{{ name = "openaccess" }}]

[collections]
"{collection}" = "bare"
"""
STRICT = """
[definitions.strict]
sections = ["collection", "traditional-page1", "strict-upload", "license"]

[sections.strict-upload]
type = "upload"
uploads = "strict"

[uploads.strict]
access-conditions = [
    {{ name = "embargo", has-start-date = true, max-start-months = 6 }},
    {{ name = "lease", has-end-date = true, max-end-months = 1 }},
    {{ name = "openaccess", group = "{group}" }},
]

[collections]
"{collection}" = "strict"
"""

# Each suits the default collection. In the strict one, `openaccess` is for another group.
UNFIT = [EMBARGO, {"name": "lease", "endDate": day(months=3)}, OPEN, CLOSED]


@pytest.fixture
def strict(deploy, layout):
    """A site, and the operation that moves a draft to its strict collection."""
    site = deploy(layout)
    collection, group = new_collection(site.admin.api)["uuid"], new_group(site.admin.api)["uuid"]
    configure(site, STRICT.format(collection=collection, group=group))
    return site, replace("/sections/collection", collection)


def test_a_move_holds_files_and_defaults_to_the_new_collection(strict):
    site, moving = strict
    api, url = site.admin.api, site.admin.tus.upload(b"1").url
    draft = api.create_draft(first_collection(api))
    [file] = draft.upload(Part(b"1"))

    for condition in UNFIT:
        attaching = add_files(url, accessConditions=[condition])
        assert_api_error(draft.patch([attaching, moving]), 422, condition["name"])
        for path in (FIRST_CONDITIONS, DEFAULT_CONDITIONS):
            assert_api_error(draft.patch([add(path, [condition]), moving]), 422, condition["name"])
            before = draft.change(add(path, [condition]))
            assert_api_error(draft.patch([moving]), 422, condition["name"])
            assert draft.read()["sections"] == before
            draft.change(remove(path))

    short = [{**EMBARGO, "startDate": day(months=6)}]
    draft.change(add(FIRST_CONDITIONS, short), add(DEFAULT_CONDITIONS, short), moving)
    later = api.send_parts(bundle_uploads(draft), Part(b"2")).expect(201).json()
    assert condition_names(later) == ["embargo"]
    draft.deposit()
    assert visitor_statuses(site, file, later) == [401, 401]


def test_a_move_holds_the_files_of_other_bundles_too(strict):
    site, moving = strict
    api = site.admin.api
    draft = api.create_draft(first_collection(api))
    extras = link(api.create(link(draft.item(), "bundles"), {"name": "EXTRAS"}), "bitstreams")
    api.send_parts(extras, Part(b"1"), properties(accessConditions=[EMBARGO])).expect(201)

    assert_api_error(draft.patch([moving]), 422, "embargo")


def test_a_collection_without_a_file_section_holds_files_to_the_default_rules(deploy, layout):
    site = deploy(layout)
    api = site.admin.api
    draft = api.create_draft(first_collection(api))
    draft.change(add_files(site.admin.tus.upload(b"1").url, accessConditions=[EMBARGO]))
    collection = new_collection(api)["uuid"]
    configure(site, WITHOUT_FILES.format(collection=collection))

    assert_api_error(draft.patch([replace("/sections/collection", collection)]), 422, "embargo")


def test_a_submitter_lists_the_groups_on_offer_but_not_their_members(deploy, layout):
    site = deploy(layout)
    admin, person = site.admin.api, site.new_person()
    campus, faculty, team, unrelated = (new_group(admin) for _ in range(4))
    for group, member in [(campus, faculty), (faculty, team), (faculty, account(site.admin))]:
        join(admin, group, member)
    option = f'{{ name = "faculty", select-group = "{campus["uuid"]}" }}'
    configure(site, f"[uploads.default]\naccess-conditions = [{option}]")

    [offer] = person.api.read("/config/submissionuploads/default")["accessConditionOptions"]
    choices = f"/eperson/groups/{offer['selectGroupUUID']}/subgroups"
    [choice] = person.api.entries(choices)

    assert (choice["uuid"], choice["name"]) == (faculty["uuid"], faculty["name"])
    assert person.api.read(link(choice))["name"] == faculty["name"]
    for hidden in (link(campus, "epersons"), link(faculty, "epersons"), link(unrelated)):
        person.api.get(hidden).expect(403)
    for embedding in ("embed=epersons", "projection=full"):
        assert site.admin.email not in person.api.get(f"{choices}?{embedding}").expect(200).text
    site.anonymous().get(choices).expect(401)
    chosen = {"name": "faculty", "groupUUID": choice["uuid"]}
    person.api.create_draft().change(add(DEFAULT_CONDITIONS, [chosen]))


def test_the_start_reports_what_the_configuration_names_in_vain(deploy, layout):
    site = deploy(layout)
    known = first_collection(site.admin.api)["handle"]
    community = site.admin.api.entries("/core/communities")[0]["handle"]
    wrong = ["123456789/404", community, "00000000-0000-4000-8000-000000000404"]

    lines = "".join(f'"{name}" = "traditional"\n' for name in [known, *wrong])
    configure(site, f"[collections]\n{lines}")

    reports = [line for line in site.api_server.stderr.splitlines() if "[collections]" in line]
    assert len(reports) == len(wrong)
    assert all("WARN" in line.upper() for line in reports)
    assert all(any(name in line for line in reports) for name in wrong)

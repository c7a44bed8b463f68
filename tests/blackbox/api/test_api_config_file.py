"""`--config` and `print-config`."""

import pytest

from harness.api import DRAFTS, PAGE_ONE, add, assert_api_error, link, replace, values
from harness.commands import run_command
from harness.days import day
from harness.directory import account, first_collection, join, new_collection, new_group
from harness.multipart import Part
from layouts import on_smallest_and_largest

THESES = """
[definitions.thesis]
sections = ["collection", "degree", "manuscript", "cclicense"]

[sections.degree]
type = "submission-form"

[sections.manuscript]
type = "upload"
uploads = "small"

[uploads.small]
required = false
max-size = 10

[[forms.degree.fields]]
metadata = "dc.title"
label = "Title"

[[forms.degree.fields]]
metadata = "thesis.degree.year"
label = "Year"
required = true
regex = "[0-9]{4}"
"""


def configure(site, text):
    """Restart the API with this configuration."""
    file = site.directory / "accession.toml"
    file.write_text(text)
    site.api_server.settings["--config"] = file
    site.api_server.stop()
    site.start()


def errors(draft):
    return {error["message"]: error["paths"] for error in draft.read().get("errors", [])}


def test_the_printed_configuration_is_the_built_in_one(deploy):
    site = deploy()
    api = site.admin.api
    lists = [
        f"/config/submission{kind}" for kind in ("uploads", "definitions", "sections", "forms")
    ]
    lists += [site.api_url, link(first_collection(api), "license")]
    before = [api.read(target) for target in lists]

    printed = run_command(site.api_server, "print-config")
    configure(site, printed.stdout)

    assert (printed.returncode, printed.stderr) == (0, "")
    assert "[uploads.default]" in printed.stdout
    assert [api.read(target) for target in lists] == before


@on_smallest_and_largest
def test_name_licence_handle_prefix_and_default_collection(deploy, layout):
    site = deploy(layout)
    api = site.admin.api
    collection = new_collection(api)["uuid"]
    configure(
        site,
        f"""
        name = "Coastal Archive"
        license = "Keep it safe, ünd share it."
        handle-prefix = "20.500.1"
        default-collection = "{collection}"
        """,
    )

    draft = api.create_draft()
    sections = draft.change(add("/sections/license/granted", True))
    draft.upload(Part(b"1"))
    item = draft.deposit()

    assert api.read(site.api_url)["dspaceName"] == "Coastal Archive"
    assert api.read(f"/core/collections/{collection}/license")["text"].endswith("ünd share it.")
    assert sections["collection"] == collection
    assert item["handle"].startswith("20.500.1/")
    for target in (item, first_collection(api)):
        assert api.get(f"/pid/find?id={target['handle']}").headers["Location"] == link(target)


@on_smallest_and_largest
def test_a_definition_for_some_collections(deploy, layout):
    site = deploy(layout)
    api = site.admin.api
    by_uuid, by_handle = new_collection(api), new_collection(api)
    choice = f'[collections]\n"{by_uuid["uuid"]}" = "thesis"\n"{by_handle["handle"]}" = "thesis"'
    configure(site, THESES + choice)

    definition = api.read("/config/submissiondefinitions/thesis")
    assert definition["isDefault"] is False
    assert api.entries(link(definition, "collections")) == [by_uuid, by_handle]
    usual = api.entries("/config/submissiondefinitions/traditional/collections")
    assert usual == [first_collection(api)]

    draft = api.create_draft(by_handle)
    assert set(draft.read()["sections"]) == {"collection", "degree", "manuscript", "cclicense"}
    assert api.read(f"{draft.path}/submissionDefinition")["id"] == "thesis"
    assert_api_error(draft.add(site.admin.tus.upload(b"1").url), 422, "tusupload")
    year = "/sections/degree/thesis.degree.year"
    assert errors(draft) == {"error.validation.required": [year]}
    draft.change(add(year, values("20255")))
    assert errors(draft) == {"error.validation.regex": [f"{year}/0"]}
    draft.change(replace(f"{year}/0/value", "2025"))
    api.send_parts(draft.path, Part(b"1", name="manuscript")).expect(201)
    assert len(draft.files("manuscript")) == 1
    assert_api_error(api.send_parts(draft.path, Part(bytes(11))), 413)
    draft.submit().expect(201)

    moving = api.create_draft()
    moving.describe()
    moving.attach(site.admin.tus.upload(b"1").url)
    moved = moving.change(replace("/sections/collection", by_uuid["uuid"]))
    assert list(moved["degree"]) == ["dc.title"]
    # A file must not be deposited unseen because its section is gone.
    assert len(moved["manuscript"]["files"]) == 1
    assert "dc.date.issued" not in moving.item()["metadata"]
    assert_api_error(moving.patch([add(f"{PAGE_ONE}/dc.title", values("x"))]), 422, "section")


@on_smallest_and_largest
def test_max_size_cannot_be_evaded_by_moving_the_draft(deploy, layout):
    site = deploy(layout)
    api = site.admin.api
    strict = new_collection(api)["uuid"]
    configure(site, f'{THESES}[collections]\n"{strict}" = "thesis"')
    draft = api.create_draft()
    draft.upload(Part(bytes(11)))

    year = add("/sections/degree/thesis.degree.year", values("2025"))
    moved = draft.patch([replace("/sections/collection", strict), year])

    assert_api_error(draft.submit() if moved.status == 200 else moved, 422, "size|bytes")


def test_a_creative_commons_licence_can_be_required(deploy):
    site = deploy()
    configure(site, '[sections.cclicense]\ntype = "cclicense"\nmandatory = true')

    found = errors(site.admin.api.create_draft())

    assert found["error.validation.cclicense.required"] == ["/sections/cclicense"]


@on_smallest_and_largest
@pytest.mark.parametrize("source", ["file", "flag"])
def test_max_size_binds_every_way_of_adding_a_file(deploy, layout, source):
    site = deploy(layout)
    api, fitting = site.admin.api, bytes(1024)
    small, large = (site.admin.tus.upload(data) for data in (fitting, bytes(1025)))
    if source == "flag":
        site.api_server.settings["--max-size"] = "1KiB"
    configure(site, '[uploads.default]\nmax-size = "1KiB"' if source == "file" else "")
    draft = api.create_draft()
    [file] = draft.upload(Part(fitting))
    archived = api.create(f"/core/items?owningCollection={first_collection(api)['id']}", {})
    bundles = [
        api.create(link(item, "bundles"), {"name": "X"}) for item in (draft.item(), archived)
    ]
    targets = [DRAFTS, draft.path, *(link(bundle, "bitstreams") for bundle in bundles)]

    assert api.read("/config/submissionuploads/default")["max-size"] == 1024
    for target in [*targets, f"{draft.path}?replaceFile={file['uuid']}"]:
        assert_api_error(api.send_parts(target, Part(bytes(1025))), 413, "1,?024|1 ?KiB")
    assert_api_error(draft.add(large.url), 422, "1,?024|1 ?KiB")

    assert (len(api.entries(DRAFTS)), draft.files("upload"), draft.files()) == (1, [file], [])
    draft.attach(small.url)
    for target in targets:
        api.send_parts(target, Part(fitting)).expect(200, 201)


@on_smallest_and_largest
def test_conditions_for_a_fixed_group_a_chosen_group_and_a_period(deploy, layout):
    site = deploy(layout)
    admin, member, other = site.admin.api, site.new_person(), site.new_person()
    campus, faculty, team, unrelated = (new_group(admin) for _ in range(4))
    for group, joining in [(campus, faculty), (faculty, team), (team, account(member))]:
        join(admin, group, joining)
    configure(
        site,
        f"""
        [uploads.default]
        access-conditions = [
            {{ name = "faculty", select-group = "{campus["uuid"]}" }},
            {{ name = "campus", group = "{campus["uuid"]}" }},
            {{ name = "period", has-start-date = true, has-end-date = true }},
        ]
        """,
    )
    draft = other.api.create_draft()
    files = draft.upload(*[Part(b"1")] * 3)

    def condition(index, **members):
        return add(f"/sections/upload/files/{index}/accessConditions/-", members)

    options = admin.read("/config/submissionuploads/default")["accessConditionOptions"]
    assert [each.get("selectGroupUUID") for each in options] == [campus["uuid"], None, None]
    assert not {"maxStartDate", "maxEndDate"} & set(options[2])
    for chosen in (None, "seven", campus["uuid"], team["uuid"], unrelated["uuid"]):
        refused = draft.patch([condition(0, name="faculty", groupUUID=chosen)])
        assert_api_error(refused, 422, "group")
    for end in (day(-1), day()):
        refused = draft.patch([condition(2, name="period", startDate=day(), endDate=end)])
        assert_api_error(refused, 422, "date")
    assert_api_error(draft.patch([condition(0, name="openaccess")]), 422, "openaccess")
    draft.change(
        condition(0, name="faculty", groupUUID=faculty["uuid"]),
        condition(1, name="campus"),
        condition(2, name="period", startDate=day(), endDate="2999-01-01"),
    )
    draft.deposit()

    def statuses(client):
        return [client.get(file["url"]).status for file in files]

    assert statuses(member.api) == [200, 200, 200]
    assert statuses(other.api) == [403, 403, 200]
    assert statuses(site.anonymous()) == [401, 401, 200]
    admin.delete(link(faculty)).expect(204)
    assert statuses(member.api) == [403, 403, 200]


WRONG_FILES = {
    "syntax": ('name = "x"\n\nlicense = "open', 3, "string"),
    "unknown setting": ('name = "x"\ncolour = "red"', 2, "colour"),
    "wrong type": ("\n\n\nname = 4", 4, "string"),
    "unknown definition": ('\ndefault-definition = "novel"', 2, "novel"),
    "unknown section": ('[definitions.a]\nsections = [\n"upload",\n"extra"]', 4, "extra"),
    "unknown section type": ('\n[sections.a]\ntype = "poem"', 3, "poem"),
    "unknown form": ('[uploads.default]\nform = "absent"', 2, "absent"),
    "size": ('[uploads.default]\n\nmax-size = "large"', 3, "size"),
    "pattern": ('[[forms.a.fields]]\nlabel = "A"\nmetadata = "dc.a"\nregex = "("', 4, "regex"),
    "collection": ('[collections]\ntheses = "traditional"', 2, "theses"),
}


@pytest.mark.parametrize(("text", "line", "cause"), WRONG_FILES.values(), ids=WRONG_FILES)
def test_a_wrong_file_stops_the_start(deploy, tmp_path, text, line, cause):
    file = tmp_path / "wrong.toml"
    file.write_text(text)

    message = deploy(settings={"--config": file}, start=False).api_server.refusal_to_start()

    assert str(file) in message
    assert cause in message.partition(f"line {line}:")[2]


def test_a_missing_file_stops_the_start(deploy, tmp_path):
    site = deploy(settings={"--config": tmp_path / "absent.toml"}, start=False)

    assert "absent.toml" in site.api_server.refusal_to_start()

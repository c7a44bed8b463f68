"""The built-in configuration, as `/config` shows it."""

import pytest

from harness import GIB
from harness.api import NOBODY, assert_api_error, link
from harness.days import day
from harness.directory import first_collection
from layouts import on_smallest_and_largest

UPLOADS = "/config/submissionuploads"
DEFINITIONS = "/config/submissiondefinitions"
SECTIONS = "/config/submissionsections"
FORMS = "/config/submissionforms"


def fields(form):
    """Each field by the first kind of metadata that it offers."""
    found = (field for row in form["rows"] for field in row["fields"])
    return {field["selectableMetadata"][0]["metadata"]: field for field in found}


@pytest.mark.parametrize("name", ["default", "upload"])
def test_the_upload_configuration(owner, name):
    undated = {"hasStartDate": False, "hasEndDate": False}

    found = owner.api.read(f"{UPLOADS}/{name}")

    assert (found["id"], found["name"], found["type"]) == (name, name, "submissionupload")
    assert (found["required"], found["max-size"], found["maxSize"]) == (True, *[1024 * GIB] * 2)
    assert found["accessConditionOptions"] == [
        {"name": "openaccess", **undated},
        {"name": "lease", **undated, "hasEndDate": True, "maxEndDate": day(months=6)},
        {"name": "embargo", **undated, "hasStartDate": True, "maxStartDate": day(months=36)},
        {"name": "administrator", **undated},
    ]
    form = owner.api.read(link(found, "metadata"))
    assert (form["type"], form["id"]) == ("submissionform", "bitstream-metadata")
    assert [name for name, field in fields(form).items() if field["mandatory"]] == ["dc.title"]


def test_the_default_upload_configuration_is_listed_first(owner):
    assert owner.api.entries(UPLOADS)[0]["id"] == "default"


@on_smallest_and_largest
def test_the_default_definition(owner):
    collection = first_collection(owner.api)["uuid"]
    search = f"{DEFINITIONS}/search/findByCollection"

    definition = owner.api.read(f"{search}?uuid={collection}")

    sections = definition["_embedded"]["sections"]["_embedded"]["sections"]
    assert (definition["id"], definition["isDefault"]) == ("traditional", True)
    assert [(each["id"], each["sectionType"]) for each in sections] == [
        ("collection", "collection"),
        ("traditional-page1", "submission-form"),
        ("traditional-page2", "submission-form"),
        *((name, name) for name in ("upload", "tusupload", "license", "cclicense")),
    ]
    assert owner.api.entries(link(definition, "sections")) == sections
    assert owner.api.entries(link(definition, "collections"))[0]["uuid"] == collection
    owner.api.get(f"{search}?uuid={NOBODY}").expect(204)
    assert_api_error(owner.api.get(search), 400, "uuid")


def test_sections_lead_to_their_configuration_and_only_forms_are_forms(owner):
    configured = {"submission-form": "submissionform"}
    configured |= dict.fromkeys(["upload", "tusupload"], "submissionupload")

    sections = owner.api.entries(SECTIONS)

    assert len(sections) == 7
    for section in sections:
        kind = section["sectionType"]
        assert None not in section.values()
        assert section["mandatory"] == (kind != "cclicense")
        if kind in configured:
            assert owner.api.read(link(section, "config"))["type"] == configured[kind]
        owner.api.get(f"{FORMS}/{section['id']}").expect(200 if kind == "submission-form" else 404)
    assert owner.api.read(f"{SECTIONS}/license")["header"] == "submit.progressbar.license"


def test_the_fields_of_the_default_forms(owner):
    found = fields(owner.api.read(f"{FORMS}/traditional-page1"))
    found |= fields(owner.api.read(f"{FORMS}/traditional-page2"))
    members = {"input", "label", "hints", "languageCodes", "typeBind", "repeatable"}

    assert all(set(field) >= members for field in found.values())
    assert {name for name in found if found[name]["mandatory"]} == {"dc.title", "dc.date.issued"}
    identifiers = found["dc.identifier.issn"]["selectableMetadata"]
    assert (len(identifiers), identifiers[-1]["metadata"]) == (7, "dc.identifier.doi")
    with_orcid = {name: field["orcid"] for name, field in found.items() if "orcid" in field}
    assert with_orcid == {"dc.contributor.author": True}
    for name, kind, repeatable in [
        ("dc.title", "onebox", False),
        ("dc.date.issued", "date", False),
        ("dc.type", "dropdown", True),
        ("dc.subject", "tag", True),
        ("dc.relation.isreferencedby", "onebox", True),
        ("dc.description.abstract", "textarea", False),
    ]:
        assert (found[name]["input"]["type"], found[name]["repeatable"]) == (kind, repeatable)


@pytest.mark.parametrize("kind", [UPLOADS, DEFINITIONS, SECTIONS, FORMS])
def test_configuration_is_read_only_and_unknown_names_are_not_found(admin, kind):
    assert_api_error(admin.get(f"{kind}/unheard-of"), 404)
    assert_api_error(admin.request("POST", kind, {}), 405)
    assert_api_error(admin.delete(link(admin.entries(kind)[0])), 405)

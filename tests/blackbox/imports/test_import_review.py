"""What an import leaves can be corrected, and its file need not be kept."""

import pytest

from harness.api import (
    DRAFTS,
    PAGE_ONE,
    add,
    assert_api_error,
    link,
    move,
    remove,
    replace,
    values,
)
from harness.importing import Imported, deployments_with, fields_of, file, leaves_nothing
from harness.multipart import form_field
from harness.wait import wait_for
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest
shared_deployments = deployments_with()

CITATION = file(
    "refs.bib",
    "@article{a, title = {Tides}, journal = {Ebb}, editor = {Moor, Ida}, note = {private}}",
)
DATA = file("levels.csv", "time,level\n1,2.5\n")
DISCARD = form_field("keepFiles", "false")
DISCARDING = f"{DRAFTS}?keepFiles=false"


@pytest.fixture
def draft(owner):
    return owner.api.draft(Imported(owner, CITATION).draft["id"])


def test_fields_outside_the_forms_are_corrected_before_the_deposit(draft):
    editors = "/metadata/dc.contributor.editor"
    draft.report(
        remove("/metadata/dc.source"),
        add(f"{editors}/-", {"value": "Lund, Per"}),
        move(f"{editors}/1", f"{editors}/0"),
        replace(f"{editors}/1/value", "Moor, Ina"),
        add("/metadata/local.cruise", values("PS-7")),
    )

    fields = fields_of(draft.deposit()["metadata"])

    assert "dc.source" not in fields
    assert fields["dc.contributor.editor"] == ["Lund, Per", "Moor, Ina"]
    assert fields["local.cruise"] == ["PS-7"]


def test_a_field_with_rules_of_its_own_is_refused(draft):
    before = draft.item()
    cases = {
        "dc.title": f"{PAGE_ONE}/dc.title",
        "dc.identifier.doi": PAGE_ONE,
        "dc.rights.uri": "/sections/cclicense/uri",
        "dc.description.provenance": "written by the repository",
        "made.up": "not a known",
    }
    for field, cause in cases.items():
        for operation in (add(f"/metadata/{field}", values("x")), remove(f"/metadata/{field}")):
            assert_api_error(draft.patch([remove("/metadata/dc.source"), operation]), 422, cause)
    assert draft.item() == before


@pytest.mark.parametrize("way", ["query", "first field", "last field"])
def test_a_citation_file_that_is_not_kept_only_describes(site, owner, way):
    target, *parts = {
        "query": (DISCARDING, DATA, CITATION),
        "first field": (DRAFTS, DISCARD, DATA, CITATION),
        "last field": (DRAFTS, DATA, CITATION, DISCARD),
    }[way]
    keys = set(site.store.sizes())

    reply = owner.api.send_parts(target, *parts).expect(200).json()

    draft = owner.api.draft(reply["_embedded"]["workspaceitems"][0]["id"])
    assert (draft.item()["name"], draft.bundles()) == ("Tides", {})
    [warning] = reply["warnings"]
    assert (warning["file"], "not kept" in warning["message"]) == (DATA.filename, True)
    wait_for("storage to be as it was", lambda: set(site.store.sizes()) <= keys)


def test_without_a_record_no_draft_is_made(site, owner):
    cases = [
        (DATA, r"levels\.csv.*not a citation file"),
        (file("open.bib", "@misc{a, title = {Open"), r"open\.bib.*not closed"),
    ]
    for part, cause in cases:
        reply = leaves_nothing(site, lambda part=part: owner.api.send_parts(DISCARDING, part))
        assert_api_error(reply, 422, cause)


def test_keep_files_is_never_ignored(site, owner, draft):
    api, bundle = owner.api, link(draft.bundles()["ORIGINAL"], "bitstreams")
    cases = [
        (422, lambda: api.request("POST", DISCARDING, {})),
        (422, lambda: api.request("POST", DRAFTS, {"keepFiles": False})),
        (422, lambda: api.send_parts(f"{draft.path}?keepFiles=false", DATA)),
        (422, lambda: api.send_parts(draft.path, DATA, DISCARD)),
        (422, lambda: api.send_parts(bundle, DATA, DISCARD)),
        (422, lambda: api.send_parts(f"{DRAFTS}?keep_files=no", CITATION)),
        (400, lambda: api.send_parts(f"{DRAFTS}?keepFiles=maybe", CITATION)),
        (400, lambda: api.send_parts(f"{DRAFTS}?keepFiles=true", CITATION, DISCARD)),
    ]
    for status, send in cases:
        assert_api_error(leaves_nothing(site, send), status, "keep_?Files")
    assert Imported(owner, CITATION, form_field("keepFiles", "true")).names == ["refs.bib"]

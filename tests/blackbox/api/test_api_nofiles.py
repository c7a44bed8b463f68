"""`projection=nofiles`: drafts and bundles without their lists of files."""

import pytest
from drafting import CLOSED, EMBARGO, OPEN, file_path

from harness.api import DEFAULT_CONDITIONS, DRAFTS, add, error_paths, link, remove
from harness.directory import account
from harness.multipart import Part
from layouts import on_smallest_and_largest

NO_FILES = "projection=nofiles"


def without_files(sections):
    return {
        name: {**section, "files": []} if "upload" in name else section
        for name, section in sections.items()
    }


@pytest.fixture
def draft(depositor):
    """Twelve of its files have errors, and one has a warning."""
    draft = depositor.api.create_draft()
    warned, *untitled = draft.upload(*[Part(b"1")] * 13)
    draft.describe()
    draft.change(
        add(f"{file_path(warned)}/accessConditions", [EMBARGO, OPEN]),
        add("/sections/upload/primary", warned["uuid"]),
        add(DEFAULT_CONDITIONS, [CLOSED]),
        *(remove(f"{file_path(file)}/metadata/dc.title") for file in untitled),
    )
    return draft


@on_smallest_and_largest
def test_a_draft_has_all_else_and_the_findings_of_a_minimal_reply(depositor, draft):
    api, item = depositor.api, draft.item()
    whole, minimal, version = draft.read(), draft.report(), draft.version()

    replies = [
        api.get(f"{draft.path}?{NO_FILES}&embed=item"),
        api.get(f"{DRAFTS}/search/item?uuid={item['uuid']}&{NO_FILES},full"),
        api.patch(f"{draft.path}?{NO_FILES}&embed=item"),
    ]
    own = f"{DRAFTS}/search/findBySubmitter?uuid={account(depositor)['uuid']}"
    [listed] = api.entries(f"{own}&{NO_FILES}&embed=item")

    assert [reply.expect(200).headers["ETag"] for reply in replies] == [version] * 3
    for shown in (listed, *(reply.json() for reply in replies)):
        assert shown["sections"] == without_files(whole["sections"])
        assert (shown["errors"], shown["warnings"]) == (minimal["errors"], minimal["warnings"])
        assert (len(error_paths(shown)), len(shown["warnings"])) == (10, 1)
        assert shown["_embedded"]["item"]["uuid"] == item["uuid"]


def test_uploads_are_answered_without_files(owner):
    started = owner.api.send_parts(f"{DRAFTS}?{NO_FILES}", Part(b"1")).expect(200).json()
    [first] = started["_embedded"]["workspaceitems"]
    second = owner.api.send_parts(f"{link(first)}?{NO_FILES}", Part(b"2")).expect(201).json()

    assert [each["sections"]["upload"]["files"] for each in (first, second)] == [[], []]
    assert len(owner.api.draft(first["id"]).files("upload")) == 2


def test_a_bundle_has_only_the_files_that_are_asked_for(depositor, draft):
    api, bundle = depositor.api, link(draft.bundles()["ORIGINAL"])

    assert len(api.read(bundle)["_embedded"]["bitstreams"]) == 13
    for shown in (
        api.read(f"{bundle}?{NO_FILES}"),
        api.entries(f"{link(draft.item(), 'bundles')}?{NO_FILES}")[0],
    ):
        assert "bitstreams" not in shown["_embedded"]
        assert "primaryBitstream" in shown["_embedded"]
    asked = api.read(f"{bundle}?{NO_FILES}&embed=bitstreams&embed.size=bitstreams=2")
    assert len(asked["_embedded"]["bitstreams"]["_embedded"]["bitstreams"]) == 2

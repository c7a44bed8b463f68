"""The deposit page where collections have their own forms and access conditions."""

import pytest
from playwright.sync_api import expect

from harness.api import DEFAULT_CONDITIONS, PAGE_TWO, add, values
from harness.directory import new_collection
from harness.tab import access_by_path, draft_with

pytest_plugins = ["harness.browser"]

CONFIGURATION = """
[definitions.short]
sections = ["collection", "traditional-page1", "tusupload", "license"]

[uploads.default]
access-conditions = [{ name = "openaccess" }, { name = "closed", group = "Administrator" }]
"""


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "accession.toml"
    path.write_text(CONFIGURATION)
    return path


def test_a_move_names_what_it_drops_and_waits_for_a_button(browse, deploy, config):
    site = deploy(settings={"--config": config})
    short = new_collection(site.admin.api)
    config.write_text(f'{CONFIGURATION}\n[collections]\n"{short["uuid"]}" = "short"\n')
    site.kill()
    site.start()
    draft = site.admin.api.create_draft()
    draft.change(add(f"{PAGE_TWO}/dc.description.abstract", values("Hourly readings.")))
    tab = browse(site.api_server.url, site.admin)
    tab.open_draft(draft)

    tab.button("Change the collection").click()
    tab.field("Collection").select_option(short["uuid"])
    expect(tab.dialog).to_contain_text("will be deleted: Abstract")
    assert "dc.description.abstract" in draft.item()["metadata"]
    tab.button("Move").click()

    expect(tab.field("Abstract")).to_have_count(0)
    assert draft.read()["sections"]["collection"] == short["uuid"]


def test_a_restriction_is_one_under_any_name(browse, deploy, config):
    site = deploy(settings={"--config": config})
    draft = draft_with(site.admin, "tides.csv")
    closed = [{"name": "closed"}]
    everything = "/sections/tusupload/folders/~1/accessConditions"
    draft.change(add(DEFAULT_CONDITIONS, closed), add(everything, closed))
    draft.describe()
    tab = browse(site.api_server.url, site.admin)
    tab.open_draft(draft)

    tab.choice("closed").press("ArrowUp")
    tab.button("Leave it as it is").click()
    summary = tab.open_summary()

    expect(summary).to_contain_text("the group of “closed”")
    expect(summary).not_to_contain_text("Anyone can download")
    assert access_by_path(draft) == {"tides.csv": "closed"}

"""The deposit page's forms: drawn from the configuration, saved, checked, and filled by imports."""

import re

from playwright.sync_api import expect

from harness.api import DRAFTS, PAGE_ONE, add, texts, values
from harness.external import SERVICES
from harness.external_records import DOI
from harness.importing import deployments_with
from harness.tab import draft_with, small_file

pytest_plugins = ["harness.browser"]

shared_deployments = deployments_with()

CITATION = """@article{key, title = {Spring tides}, author = {{Survey Team}}, year = 2024,
  doi = {10.5555/tides}, journal = {Coastal Notes}, editor = {{Harbour Office}},
  annote = {private}}"""

CHANGED_FORMS = """
name = "Coastal <Archive> & \\"Library\\""
license = "Keep it safe."

[[forms.traditional-page2.fields]]
metadata = "local.station"
label = "Station"
hint = "Three capital letters"
required = true
regex = "[A-Z]{3}"

[[forms.traditional-page2.fields]]
metadata = "local.instrument"
label = "Instrument"
input = "dropdown"
options = ["Float", "Radar"]
"""


def expect_problem(field, words):
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_have_accessible_description(re.compile(words))


def test_typing_is_saved_without_leaving_the_field(tab, owner):
    draft = tab.open_draft(owner.api.create_draft())

    tab.field("Title").press_sequentially("Tides at ")
    expect(tab.heading).to_have_text("Tides at")
    tab.page.keyboard.type("Kōbe")
    expect(tab.heading).to_have_text("Tides at Kōbe")

    tab.await_saved()
    expect(tab.field("Title")).to_be_focused()
    assert draft.item()["name"] == "Tides at Kōbe"


def test_values_can_be_removed_and_cleared(tab, owner):
    draft = tab.open_draft(owner.api.create_draft())
    tab.field("Publisher").fill("Harbour Office")
    tab.field("Keywords").fill("tides")
    tab.button("Add another to Keywords").click()
    tab.field("Keywords 2").fill("gauges")
    tab.await_saved()
    tab.reload()

    tab.button("Remove value 1 of Keywords").click()
    tab.field("Publisher").clear()
    tab.await_saved()

    metadata = draft.item()["metadata"]
    assert (texts(metadata, "dc.subject"), texts(metadata, "dc.publisher")) == (["gauges"], [])


def test_problems_show_beside_their_fields_in_plain_words(tab, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    licence = tab.field("I accept the deposit licence")
    expect(tab.page.locator("[aria-invalid=true]")).to_have_count(0)

    tab.button("Deposit").click()
    expect(tab.text("Add at least one file.")).to_be_focused()
    expect_problem(tab.field("Title"), "This is required")
    expect_problem(tab.field("Date of issue"), "This is required")
    expect_problem(licence, "Accept the deposit licence")
    expect(tab.page.locator("main")).not_to_contain_text("error.validation")

    source = small_file(tmp_path / "tides.csv")
    tab.pick(source)
    tab.await_stored(source)
    tab.describe(issued="2025-02-30")
    tab.button("Deposit").click()
    expect(tab.field("Date of issue")).to_be_focused()
    expect_problem(tab.field("Date of issue"), "a date that exists")
    expect(tab.page.locator("[aria-invalid=true]")).to_have_count(1)
    expect(tab.text("Some changes are not saved")).to_be_visible()
    assert not draft.item()["inArchive"]

    tab.field("Date of issue").fill("2025-02-28")
    tab.deposit()
    expect(tab.text("2025-02-28")).to_be_visible()


def test_a_message_does_not_move_what_is_being_clicked(tab, owner):
    tab.page.set_viewport_size({"width": 1280, "height": 3200})
    tab.open_draft(owner.api.create_draft())
    licence = tab.field("I accept the deposit licence")
    tab.field("Title").focus()

    licence.click(delay=800)

    expect_problem(tab.field("Title"), "This is required")
    assert licence.is_checked()


def test_a_changed_configuration_changes_the_page(browse, deploy, tmp_path):
    config = tmp_path / "accession.toml"
    config.write_text(CHANGED_FORMS)
    site = deploy(settings={"--config": config})
    tab = browse(site.api_server.url, site.admin)
    tab.open_draft(draft_with(site.admin, "tides.csv"))

    expect(tab.link('Coastal <Archive> & "Library"')).to_be_visible()
    expect(tab.text("Keep it safe.")).to_be_visible()
    expect(tab.field("Abstract")).to_have_count(0)
    expect(tab.field("Station")).to_have_accessible_description("Three capital letters")
    tab.describe()
    tab.field("Station").fill("north")
    tab.field("Instrument").select_option("Radar")
    tab.button("Deposit").click()
    expect_problem(tab.field("Station"), "expected form")

    tab.field("Station").fill("NTH")
    tab.deposit()
    expect(tab.text("Station")).to_be_visible()
    expect(tab.text("NTH")).to_be_visible()
    expect(tab.text("Radar")).to_be_visible()


def start_from_citation(tab, owner, tmp_path, keep=False):
    citation = tmp_path / "tides.bib"
    citation.write_text(CITATION)
    tab.open()
    tab.pick_with("Use a citation file", citation)
    tab.field("Also publish the file itself").set_checked(keep)
    tab.button("Start the deposit").click()
    return tab.await_draft(owner)


def test_a_citation_file_describes_the_draft_and_is_not_its_data(tab, owner, tmp_path):
    draft = start_from_citation(tab, owner, tmp_path)

    expect(tab.field("Title")).to_have_value("Spring tides")
    expect(tab.field("Authors")).to_have_value("Survey Team")
    expect(tab.field("Date of issue")).to_have_value("2024")
    assert (draft.item()["name"], draft.listed_files()) == ("Spring tides", [])
    tab.button("Deposit").click()
    expect(tab.text("Add at least one file.")).to_be_focused()


def test_a_citation_file_is_kept_if_the_person_says_so(tab, owner, tmp_path):
    start_from_citation(tab, owner, tmp_path, keep=True)

    assert tab.download("tides.bib").path().read_text() == CITATION


def test_all_that_an_import_brings_can_be_seen_and_corrected(tab, owner, tmp_path):
    draft = start_from_citation(tab, owner, tmp_path, keep=True)
    shown = tab.page.locator("input, select, textarea").evaluate_all(
        "(all) => all.map((each) => each.value)"
    )
    imported = [entry["value"] for field in draft.item()["metadata"].values() for entry in field]
    assert {"Coastal Notes", "Harbour Office"} < set(imported) <= set(shown)

    tab.field("Published in").fill("Coastal Letters")
    tab.button("Remove value 1 of Editors").click()
    tab.field("I accept the deposit licence").check()
    summary = tab.open_summary()

    expect(summary.get_by_role("definition")).to_contain_text(["Coastal Letters", "10.5555/tides"])
    expect(summary).not_to_contain_text("Harbour Office")
    assert "dc.contributor.editor" not in draft.item()["metadata"]


def test_authors_are_reordered_and_a_removal_is_single_and_undone(tab, owner):
    draft = owner.api.create_draft()
    draft.change(add(f"{PAGE_ONE}/dc.contributor.author", values("A", "B", "C")))
    tab.open_draft(draft)

    def authors():
        tab.await_saved()
        return "".join(texts(draft.item()["metadata"], "dc.contributor.author"))

    tab.button("Remove value 1 of Authors").dblclick()
    assert authors() == "BC"
    tab.button("Undo the removal from Authors").click()
    assert authors() == "ABC"
    tab.button("Move down value 1 of Authors").press("Enter")
    expect(tab.button("Move down value 2 of Authors")).to_be_focused()
    tab.page.keyboard.press("Enter")
    assert authors() == "BCA"


def test_the_newer_fields_from_the_form_to_the_public_page(tab, browse, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    tab.describe()
    tab.field("Authors").fill("Survey Team")
    tab.field("ORCID iD for Authors 1").fill("0000-0002-1825-0098")
    tab.field("Identifiers").fill("10.5555/tides<1>")
    expect_problem(tab.field("Authors"), "Check the ORCID iD")
    tab.field("ORCID iD for Authors 1").fill(" orcid.org/0000000218250097 ")
    tab.field("Related publications").fill("https://journal.example/tides")
    tab.field("Language").select_option("de")
    tab.field("Terms of reuse").select_option(label="MIT License")
    tab.await_saved()
    draft.change(add("/metadata/dc.coverage.spatial", values("North Sea")))
    tab.reload()
    expect(tab.field("ORCID iD for Authors 1")).to_have_value("0000-0002-1825-0097")

    visitor = browse(tab.url)
    visitor.open(tab.deposit())

    links = {
        "ORCID 0000-0002-1825-0097": "https://orcid.org/0000-0002-1825-0097",
        "10.5555/tides<1>": "https://doi.org/10.5555/tides%3C1%3E",
        "https://journal.example/tides": "https://journal.example/tides",
    }
    for name, target in links.items():
        expect(visitor.link(name)).to_have_attribute("href", target)
    for words in ("DOI", "Related publications", "German", "MIT License", "Coverage, spatial"):
        expect(visitor.text(words)).to_be_visible()
    expect(visitor.page.locator("main")).not_to_contain_text("dc.")


def test_a_look_up_shows_progress(tab):
    tab.open()
    unanswered = []
    tab.page.route(f"**{DRAFTS}?*", lambda route: unanswered.append(route))

    tab.field("Start from a DOI").fill(DOI)
    tab.button("Look up").click()

    expect(tab.text("Asking Crossref…")).to_be_visible()
    expect(tab.field("Progress of the look-up")).to_be_visible()


def test_starting_from_a_doi(tab, gateway, owner):
    SERVICES.reset()
    tab.open()

    tab.field("Start from a DOI").fill("10.5555/unknown")
    tab.button("Look up").click()
    expect(tab.page.get_by_role("alert")).to_contain_text("No record was found")
    assert [question.source for question in SERVICES.questions] == ["crossref", "datacite"]

    gateway.passages.clear()
    tab.field("Start from a DOI").fill(f"https://doi.org/{DOI}")
    tab.button("Look up").dblclick()
    tab.await_draft(owner)
    expect(tab.field("Title")).to_have_value("Tides and Zostera beds")
    expect(tab.field("Authors 2")).to_have_value("Survey Team")
    expect(tab.field("Date of issue")).to_have_value("2024-03")
    assert [each.method for each in gateway.passages].count("POST") == 1

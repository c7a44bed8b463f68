"""The deposit: its summary, and that it acts on what that shows, when it is asked to."""

import pytest
from playwright.sync_api import expect

from harness.api import DEPOSITS, PAGE_ONE, add, values
from harness.days import day
from harness.multipart import Part
from harness.tab import draft_with_paths, in_words, lose_reply

pytest_plugins = ["harness.browser"]


@pytest.fixture
def draft(tab, owner):
    draft = draft_with_paths(owner, "README.txt", "raw/a.csv", "raw/b.csv", "keys.txt")
    embargo = {"name": "embargo", "startDate": day(90)}
    draft.change(
        add("/sections/upload/folders/raw/accessConditions", [embargo]),
        add("/sections/upload/files/3/accessConditions", [{"name": "administrator"}]),
    )
    draft.describe()
    return tab.open_draft(draft)


def test_the_summary_says_what_is_public_and_who_gets_which_file(tab, owner, draft):
    bundle = owner.api.create(f"/core/items/{draft.item()['uuid']}/bundles", {"name": "EXTRAS"})
    extra = Part(b"notes", "notes.txt")
    owner.api.send_parts(f"/core/bundles/{bundle['uuid']}/bitstreams", extra).expect(201)
    tab.field("Publisher").fill("Typed just before")

    summary = tab.open_summary()

    shown = ["Tide gauge readings", "2025-04", "Typed just before"]
    expect(summary.get_by_role("definition")).to_have_text(shown)
    groups = {
        "Anyone can download": ["README.txt"],
        f"Can be downloaded by anyone from {in_words(day(90))}": ["raw/a.csv", "raw/b.csv"],
        "Only administrators can download": ["keys.txt"],
    }
    for who, paths in groups.items():
        expect(summary.get_by_role("list", name=who).get_by_role("listitem")).to_contain_text(paths)
    expect(summary).to_contain_text("notes.txt: Anyone can download")
    tab.button("Go back").click()
    assert not draft.item()["inArchive"]


@pytest.mark.parametrize(
    ("change", "news"),
    [
        (add(f"{PAGE_ONE}/dc.title", values("Another title")), "Another title"),
        (add("/sections/upload/folders/raw/accessConditions", []), "Anyone can download: 3 files"),
    ],
    ids=["title", "access"],
)
def test_a_change_after_the_summary_is_shown_and_not_deposited(tab, draft, change, news):
    summary = tab.open_summary()
    draft.change(change)

    tab.button("Deposit now").click()

    expect(tab.alert("changed elsewhere, and was not deposited")).to_be_visible()
    expect(summary).to_contain_text(news)
    assert not draft.item()["inArchive"]
    tab.button("Deposit now").click()
    tab.await_public_page()


@pytest.mark.parametrize("has_summary", [False, True])
def test_a_deposit_while_offline_is_refused_and_does_not_fire_later(tab, draft, has_summary):
    if has_summary:
        tab.open_summary()
    tab.page.context.set_offline(True)

    if has_summary:
        tab.button("Deposit now").click()
        expect(tab.alert("nothing was deposited")).to_be_visible()
        tab.button("Go back").click()
    else:
        tab.field("Publisher").fill("Typed before")
        tab.button("Deposit").click()
        expect(tab.alert("Nothing was deposited")).to_be_visible()
    tab.field("Title").fill("Half a ti")
    tab.page.context.set_offline(False)

    tab.await_saved()
    expect(tab.dialog).to_have_count(0)
    assert (draft.item()["name"], draft.item()["inArchive"]) == ("Half a ti", False)


@pytest.mark.parametrize("reloads", [False, True])
def test_the_network_drops_as_the_deposit_arrives(tab, draft, reloads):
    tab.open_summary()
    tab.page.route(f"**{DEPOSITS}", lose_reply)
    tab.page.route("**/core/items/*", lambda route: route.abort())

    tab.button("Deposit now").click()
    expect(tab.dialog).to_contain_text("The connection broke")
    expect(tab.button("Go back")).to_be_enabled()
    if reloads:
        tab.page.goto("about:blank")
    tab.page.unroute_all()
    if reloads:
        tab.open_draft(draft)

    tab.await_public_page()
    expect(tab.heading).to_have_text("Tide gauge readings")


def test_a_deposit_that_never_arrived_says_so_and_is_not_repeated(tab, draft):
    tab.open_summary()
    tab.page.route(f"**{DEPOSITS}", lambda route: route.abort(), times=1)

    tab.button("Deposit now").click()

    expect(tab.alert("still a draft")).to_be_visible()
    assert not draft.item()["inArchive"]


def test_a_draft_that_was_deposited_elsewhere_leads_to_its_item(tab, draft):
    draft.submit().expect(201)

    tab.field("Title").fill("Too late")

    tab.await_public_page()
    expect(tab.heading).to_have_text("Tide gauge readings")

"""What is typed is saved or said not to be, beside other tabs and through failures."""

import pytest
from playwright.sync_api import expect

from harness.api import DRAFTS, PAGE_ONE, add, first_value, texts, values
from harness.tab import draft_with, lose_reply

pytest_plugins = ["harness.browser"]

AUTHORS = "dc.contributor.author"


def test_two_browsers_each_add_an_author(tab, browse, owner):
    draft = owner.api.create_draft()
    draft.change(add(f"{PAGE_ONE}/{AUTHORS}", values("Survey Team")))
    tabs = {"Harbour Office": tab, "Coast Guard": browse(tab.url, owner)}
    for each in tabs.values():
        each.open_draft(draft)
        each.button("Add another to Authors").click()

    for name, each in tabs.items():
        each.page.keyboard.type(name)
        each.await_saved()

    stored = texts(draft.item()["metadata"], AUTHORS)
    assert sorted(stored) == ["Coast Guard", "Harbour Office", "Survey Team"]
    for number in (2, 3):
        expect(each.field(f"Authors {number}")).to_have_value(stored[number - 1])


@pytest.mark.parametrize(("answer", "kept"), [("Keep mine", "Mine"), ("Use the other", "Theirs")])
def test_two_titles_are_a_conflict_that_holds_back_the_deposit(tab, owner, answer, kept):
    draft = draft_with(owner, "tides.csv")
    draft.describe()
    tab.open_draft(draft)
    draft.change(add(f"{PAGE_ONE}/dc.title", values("Theirs")))

    tab.field("Title").fill("Mine")
    expect(tab.alert("changed elsewhere to Theirs")).to_be_visible()
    expect(tab.text("Some changes are not saved")).to_be_visible()
    tab.button("Deposit").click()
    expect(tab.alert("changed elsewhere").get_by_role("paragraph")).to_be_focused()
    assert draft.item()["name"] == "Theirs"

    tab.button(answer).click()
    tab.await_saved()
    expect(tab.field("Title")).to_have_value(kept)
    assert draft.item()["name"] == kept


def test_a_files_description_from_elsewhere_is_a_conflict_too(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    tab.edit("tides.csv")
    draft.change(add("/sections/tusupload/files/0/metadata/dc.description", values("Theirs")))

    tab.field("Description").fill("Mine")

    expect(tab.alert("changed elsewhere to Theirs")).to_be_visible()
    assert first_value(draft.files()[0], "dc.description") == "Theirs"


def test_a_lost_reply_is_no_conflict(tab, owner):
    draft = tab.open_draft(owner.api.create_draft())

    tab.page.route(f"**{draft.path}?*", lose_reply)
    tab.field("Title").fill("Tides")
    expect(tab.page.get_by_text("Not saved yet")).to_be_visible()
    tab.field("Title").fill("Tides at Kōbe")
    tab.page.unroute_all(behavior="wait")

    tab.await_saved()
    assert draft.item()["name"] == "Tides at Kōbe"


def test_one_500_is_tried_again(tab, owner):
    draft = tab.open_draft(owner.api.create_draft())
    tab.page.route(f"**{draft.path}?*", lambda route: route.fulfill(status=500), times=1)

    tab.field("Title").fill("Tides")

    tab.await_saved()
    assert draft.item()["name"] == "Tides"


def test_what_could_not_be_saved_is_saved_after_a_reload(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    tab.accept_leaving()
    tab.page.route(f"**{draft.path}?*", lambda route: route.fulfill(status=500))
    tab.field("Title").fill("Tides")
    tab.edit("tides.csv")
    tab.field("Description").fill("Hourly readings")
    expect(tab.dialog).to_contain_text("Not saved yet")

    tab.page.goto("about:blank")
    tab.page.unroute_all()
    tab.open_draft(draft)

    expect(tab.file("tides.csv")).to_contain_text("Hourly readings")
    tab.await_saved()
    assert draft.item()["name"] == "Tides"


@pytest.mark.parametrize(("button", "answer"), [("Remove a.csv", "Remove"), ("Delete draft",) * 2])
def test_what_was_confirmed_offline_and_given_up_does_not_happen(tab, owner, button, answer):
    draft = tab.open_draft(draft_with(owner, "a.csv"))
    tab.page.context.set_offline(True)

    tab.button(button).click()
    tab.button(answer, tab.dialog).click()
    expect(tab.dialog).to_contain_text("cannot be reached")
    tab.button("Go back").click()
    tab.page.context.set_offline(False)

    tab.field("Title").fill("Saved after anything that had been waiting")
    tab.await_saved()
    assert len(draft.files()) == 1


def test_a_removal_whose_reply_is_lost_is_not_called_undone(tab, owner):
    draft = tab.open_draft(draft_with(owner, "a.csv"))
    tab.page.route(f"**{draft.path}?*", lose_reply, times=1)

    tab.button("Remove a.csv").click()
    tab.button("Remove", tab.dialog).click()

    expect(tab.dialog).to_contain_text("may or may not be done")
    tab.button("Go back").click()
    expect(tab.files).to_have_count(0)


def test_a_slow_new_draft_does_not_take_the_person_from_another(tab, owner):
    draft = owner.api.create_draft()
    waiting = []
    tab.open()
    tab.page.route(f"**{DRAFTS}?*", lambda route: waiting.append(route))
    tab.button("New deposit").click()
    tab.link(f"Untitled draft {draft.id}").click()
    tab.await_draft(owner)

    with tab.page.expect_response("**/tree?*"):
        waiting[0].continue_()
    tab.field("Title").fill("Still here")

    tab.await_saved()
    assert (tab.await_draft(owner).id, draft.item()["name"]) == (draft.id, "Still here")

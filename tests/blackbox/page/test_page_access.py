"""What the page says of access is what the files have, and nothing is opened by accident."""

import json
import re

from playwright.sync_api import expect

from harness.api import DEFAULT_CONDITIONS, add
from harness.days import day
from harness.tab import access_by_path, draft_with, in_words, small_file
from harness.tokens import claims

pytest_plugins = ["harness.browser"]


def embargoed(owner, *names):
    draft = draft_with(owner, *names)
    embargo = [{"name": "embargo", "startDate": day(90)}]
    draft.change(
        add(DEFAULT_CONDITIONS, embargo),
        add("/sections/tusupload/folders/~1/accessConditions", embargo),
    )
    return draft


def test_opening_one_file_does_not_open_the_one_that_is_on_its_way(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    tab.set_embargo(day(90))
    tab.await_saved()
    large = tab.start_held_upload(gateway, tmp_path / "large.bin")
    tab.pick(small_file(tmp_path / "small.csv"))

    editor = tab.edit("small.csv")
    tab.choice("Open access", editor).check()
    tab.apply(editor)
    tab.await_saved()
    tab.close_editor()
    expect(tab.text(f"New files get: Embargo until {in_words(day(90))}")).to_be_visible()
    gateway.release()

    tab.await_stored(large)
    assert access_by_path(draft) == {"small.csv": "open", "large.bin": f"embargo {day(90)}"}


def test_a_file_from_a_browser_that_has_not_heard_of_the_embargo(tab, browse, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    older = browse(tab.url, owner)
    older.open_draft(draft)
    tab.set_embargo(day(90))
    tab.await_saved()
    source = small_file(tmp_path / "tides.csv")

    older.pick(source)

    older.await_stored(source)
    assert access_by_path(draft) == {"tides.csv": f"embargo {day(90)}"}
    expect(older.choice("Embargo")).to_be_checked()


def test_arrow_keys_lift_nothing(tab, owner):
    draft = tab.open_draft(embargoed(owner, "a.csv", "b.csv"))
    before = draft.version()

    tab.choice("Embargo").focus()
    for name in ("Administrators", "Open access", "Lease", "Embargo"):
        tab.page.keyboard.press("ArrowDown")
        expect(tab.choice(name)).to_be_checked()
    tab.await_saved()
    expect(tab.field("Open from")).to_have_value(day(90))
    tab.choice("Open access").check()
    expect(tab.text("Some changes are not saved")).to_be_visible()
    assert draft.version() == before

    tab.button("Apply to all 2 files").click()
    tab.await_saved()
    assert set(access_by_path(draft).values()) == {"open"}


def test_an_embargo_is_lengthened_at_once_and_shortened_on_purpose(tab, owner):
    draft = tab.open_draft(embargoed(owner, "a.csv"))

    tab.field("Open from").fill(day(120))
    tab.await_saved()
    tab.field("Open from").fill(day(10))
    expect(tab.text("Some changes are not saved")).to_be_visible()
    assert access_by_path(draft) == {"a.csv": f"embargo {day(120)}"}

    tab.button("Only to new files").click()
    expect(tab.text(f"New files get: Embargo until {in_words(day(10))}")).to_be_visible()
    assert access_by_path(draft) == {"a.csv": f"embargo {day(120)}"}


def test_a_refused_date_stays_a_problem_wherever_the_person_goes(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    tab.describe()
    tab.accept_leaving()
    problem = tab.alert("Its access is not saved. The latest date allowed")

    tab.set_embargo(day(months=48), tab.edit("tides.csv"))
    tab.close_editor()
    expect(problem).to_be_visible()
    tab.link("My deposits").click()
    expect(tab.text("Some changes are not saved")).to_be_visible()
    assert tab.warns_before_leaving()
    tab.open_draft(draft)
    expect(tab.text("Some changes are not saved")).to_be_visible()
    tab.button("Deposit").click()
    expect(problem.get_by_role("paragraph")).to_be_focused()
    expect(tab.dialog).to_have_count(0)

    tab.button("Mend tides.csv").click()
    tab.field("Open from", tab.dialog).fill(day(90))
    tab.close_editor()
    tab.deposit()
    expect(tab.file("tides.csv")).to_contain_text(f"Embargo until {in_words(day(90))}")


def test_a_date_that_the_server_refuses_stays_too_in_plain_words(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))

    def stretch(route):
        sent = route.request.post_data
        route.continue_(post_data=sent and sent.replace(day(90), day(months=48)))

    tab.page.route(f"**{draft.path}?*", stretch)
    tab.set_embargo(day(90))

    expect(tab.field("Open from")).to_have_accessible_description(re.compile("^The opening date"))
    expect(tab.text("Some changes are not saved")).to_be_visible()
    tab.button("Leave it as it is").click()
    tab.await_saved()
    expect(tab.choice("Open access")).to_be_checked()


def test_a_restriction_from_elsewhere_is_not_replaced_unseen(tab, owner):
    draft = tab.open_draft(draft_with(owner, "a.csv", "b.csv"))
    draft.change(add("/sections/tusupload/files/0/accessConditions", [{"name": "administrator"}]))

    tab.choice("Lease").check()
    tab.field("Open through").fill(day(30))

    expect(tab.page.get_by_text("Access was changed elsewhere")).to_be_visible()
    expect(tab.file("a.csv")).to_contain_text("Administrators only")
    assert access_by_path(draft) == {"a.csv": "administrator", "b.csv": "open"}
    tab.apply()
    tab.await_saved()
    assert set(access_by_path(draft).values()) == {f"lease {day(30)}"}


def test_an_embargo_that_the_last_release_kept_in_the_browser_holds(tab, owner, tmp_path):
    draft = owner.api.create_draft()
    key = f"accession:{claims(owner.token)['eid']}:{draft.id}:access"
    kept = json.dumps({"name": "embargo", "startDate": day(90)})
    tab.open()
    tab.page.evaluate("([key, kept]) => localStorage.setItem(key, kept)", [key, kept])
    source = small_file(tmp_path / "tides.csv")

    tab.open_draft(draft)
    tab.pick(source)

    tab.await_stored(source)
    assert access_by_path(draft) == {"tides.csv": f"embargo {day(90)}"}


def test_a_lift_that_could_not_be_sent_is_not_sent_later(tab, owner):
    draft = tab.open_draft(embargoed(owner, "a.csv", "b.csv"))
    tab.page.context.set_offline(True)

    tab.choice("Open access").check()
    tab.apply()
    expect(tab.text("The server cannot be reached.")).to_be_visible()
    tab.button("Leave it as it is").click()
    tab.page.context.set_offline(False)

    tab.field("Title").fill("Saved after anything that had been waiting")
    tab.await_saved()
    assert set(access_by_path(draft).values()) == {f"embargo {day(90)}"}


def test_a_restriction_for_a_file_that_is_gone_is_not_called_saved(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    editor = tab.edit("tides.csv")
    draft.change({"op": "remove", "path": "/sections/tusupload/files/0"})

    tab.choice("Administrators", editor).check()

    expect(tab.alert("“tides.csv” was removed or replaced")).to_be_visible()
    expect(tab.dialog).to_have_count(0)

"""A draft's warnings on the deposit page."""

from playwright.sync_api import expect

from harness.api import add
from harness.days import day
from harness.tab import draft_with

pytest_plugins = ["harness.browser"]


def test_a_restriction_that_open_access_undoes_is_shown_until_it_is_mended(tab, owner):
    draft = draft_with(owner, "a.csv", "b.csv")
    both = [{"name": "embargo", "startDate": day(30)}, {"name": "openaccess"}]
    draft.change(add("/sections/tusupload/files/1/accessConditions", both))

    tab.open_draft(draft)

    warning = tab.page.get_by_text("embargo has no effect")
    expect(warning).to_contain_text("b.csv")
    tab.choice("Open access").check()
    tab.apply()
    expect(warning).to_have_count(0)

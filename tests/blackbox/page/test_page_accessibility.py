"""The deposit page with axe-core, with a keyboard alone, and on a phone."""

import pytest
from playwright.sync_api import expect

from harness import ROOT
from harness.api import add
from harness.days import day
from harness.deployment import PASSWORD
from harness.tab import draft_with, draft_with_paths, small_file

pytest_plugins = ["harness.browser"]

AXE = ROOT / "tests/node_modules/axe-core/axe.min.js"
LONG_NAME = "readings_" * 20 + ".csv"
PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 800}

SERIOUS_FINDINGS = """async () => {
    const {violations} = await axe.run({resultTypes: ["violations"]});
    return violations
        .filter(({impact}) => impact === "serious" || impact === "critical")
        .flatMap(({id, nodes}) => nodes.map((node) => [id, node.html, node.failureSummary]));
}"""
OVERFLOWS = "document.documentElement.scrollWidth > document.documentElement.clientWidth"


@pytest.mark.parametrize(
    ("scheme", "viewport"),
    [("light", DESKTOP), ("dark", PHONE)],
    ids=["light-desktop", "dark-phone"],
)
def test_no_view_has_a_serious_finding_or_overflows(
    browse, gateway, owner, tmp_path, scheme, viewport
):
    tab = browse(gateway.url, color_scheme=scheme, viewport=viewport, reduced_motion="reduce")
    findings = []

    def audit(view):
        if not tab.page.evaluate("'axe' in window"):
            tab.page.evaluate(AXE.read_text())
        findings.extend(f"{view}: {each}" for each in tab.page.evaluate(SERIOUS_FINDINGS))
        if tab.page.evaluate(OVERFLOWS):
            findings.append(f"{view}: wider than the window")

    paths = [LONG_NAME, f"raw/{LONG_NAME}/a/b/c/d/e/f/later.csv"]
    archived, ready = (draft_with_paths(owner, *paths) for _ in range(2))
    embargo = {"name": "embargo", "startDate": day(90)}
    for each in (archived, ready):
        each.change(add("/sections/upload/files/1/accessConditions", [embargo]))
    ready.describe()
    tab.open(f"/handle/{archived.deposit()['handle']}")
    audit("public page")
    draft = draft_with(owner, LONG_NAME, "tides.csv")

    tab.link("Sign in").click()
    tab.sign_in(owner.email, "not the password")
    expect(tab.page.get_by_role("alert")).to_be_visible()
    audit("sign-in")

    tab.sign_in(owner.email)
    expect(tab.heading).to_have_text("My deposits")
    tab.await_view()
    audit("my deposits")

    tab.link(f"Untitled draft {draft.id}").click()
    tab.await_draft(owner)
    tab.button("Mark as primary tides.csv").click()
    tab.choice("Embargo", tab.edit("tides.csv")).check()
    audit("a file's editor")
    tab.close_editor()
    tab.field("Authors").fill("Survey Team")
    tab.button("Add another to Authors").click()
    tab.field("Select tides.csv").check()
    tab.choice("Embargo").check()
    tab.button("Deposit").click()
    expect(tab.field("Title")).to_have_attribute("aria-invalid", "true")
    tab.start_held_upload(gateway, tmp_path / f"more_{LONG_NAME}")
    audit("draft with problems, a selection and an upload")

    tab.button(f"Remove {LONG_NAME}").click()
    expect(tab.dialog).to_be_visible()
    audit("dialog")

    tab.accept_leaving()
    tab.open_draft(ready)
    tab.open_summary()
    tab.await_view()
    audit("summary")

    assert not findings, "\n".join(findings)


def test_the_colours_follow_the_system(tab):
    tab.open()

    def brightness(scheme):
        tab.page.emulate_media(color_scheme=scheme)
        colour = tab.heading.evaluate("(heading) => getComputedStyle(heading).color")
        return sum(int(channel) for channel in colour.strip("rgb()").split(","))

    assert brightness("light") < 384 < brightness("dark")


def test_a_deposit_by_keyboard_alone(browse, site, owner, tmp_path):
    source = small_file(tmp_path / "tides.csv")
    tab = browse(site.api_server.url)
    keyboard = tab.page.keyboard

    def tab_to(target):
        expect(target).to_be_visible()
        for _ in range(60):
            if target.evaluate("(element) => element === document.activeElement"):
                return
            keyboard.press("Tab")
        pytest.fail(f"the Tab key does not reach {target}")

    tab.open()
    tab_to(tab.field("Email"))
    keyboard.type(owner.email)
    tab_to(tab.field("Password"))
    keyboard.type(f"{PASSWORD}\n")
    tab_to(tab.button("New deposit"))
    keyboard.press("Enter")
    tab.await_draft(owner)
    expect(tab.heading).to_be_focused()

    tab_to(tab.button("Delete draft"))
    keyboard.press("Enter")
    expect(tab.button("Go back")).to_be_focused()
    keyboard.press("Escape")
    expect(tab.button("Delete draft")).to_be_focused()

    with tab.page.expect_file_chooser() as chooser:
        tab_to(tab.button("Choose files"))
        keyboard.press("Enter")
    chooser.value.set_files(source.path)
    tab.await_stored(source)
    for label, keys in [
        ("Title", "Tides"),
        ("Date of issue", "2025"),
        ("I accept the deposit licence", " "),
    ]:
        tab_to(tab.field(label))
        keyboard.type(keys)
    tab_to(tab.button("Deposit"))
    keyboard.press("Enter")
    tab_to(tab.button("Deposit now"))
    keyboard.press("Enter")

    expect(tab.page.get_by_role("heading", name="Details")).to_be_visible()
    expect(tab.heading).to_have_text("Tides")
    expect(tab.heading).to_be_focused()


def test_the_focus_never_falls_to_the_body(tab, gateway, owner, tmp_path):
    tab.open_draft(draft_with_paths(owner, "raw/a.csv", "b.csv", "c.csv"))
    tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.field("Keywords").fill("tides")
    tab.choice("Embargo").check()
    # Each of these takes away the button that was pressed.
    steps = [
        ["Pause tides.bin"],
        ["Cancel tides.bin", "Cancel the upload"],
        ["Remove b.csv", "Remove"],
        ["Remove raw", "Remove"],
        ["Remove c.csv", "Remove"],
        ["Leave it as it is"],
        ["Remove value 1 of Keywords"],
        ["Undo the removal from Keywords"],
    ]

    for names in steps:
        for name in names:
            tab.button(name).press("Enter")
        expect(tab.dialog).to_have_count(0)
        expect(tab.button(names[0])).to_have_count(0)
        assert not tab.focus_is_lost(), names

"""The deposit page while its token ages, expires and is replaced."""

import time

from playwright.sync_api import expect

from harness.api import add, recorded_digests
from harness.deployment import SECRET
from harness.tab import draft_with
from harness.tokens import claims, resign
from harness.wait import wait_for

pytest_plugins = ["harness.browser"]


def expiring(site, person, seconds):
    token = resign(person.token, SECRET, exp=int(time.time()) + seconds)
    return site.bearing(token, person.email)


def token_of(tab):
    return tab.page.evaluate("JSON.parse(localStorage.getItem('accession:session')).token")


def test_a_token_that_expires_in_mid_upload(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.field("Title").focus()

    tab.swap_session(expiring(site, owner, -600))
    tab.field("Title").fill("Typed too late")
    expect(tab.sign_in_again).to_be_visible()
    tab.page.context.set_offline(True)
    tab.page.context.set_offline(False)
    wait_for("the upload to be refused", lambda: gateway.tus_requests("HEAD"))
    expect(tab.field("Email")).to_have_value(owner.email)
    tab.sign_in(owner.email)
    expect(tab.sign_in_again).to_have_count(0)
    wait_for("the upload to go on", lambda: len(gateway.held) > 1)
    gateway.release()

    tab.await_stored(source)
    tab.await_saved()
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    assert len(gateway.tus_requests("POST")) == 1
    assert draft.item()["name"] == "Typed too late"


def test_coming_back_with_an_expired_token(browse, site, owner):
    draft = draft_with(owner, "tides.csv")
    tab = browse(site.api_server.url, expiring(site, owner, -600))

    tab.page.goto(f"{tab.url}/drafts/{draft.id}")
    expect(tab.sign_in_again).to_be_visible()
    tab.sign_in(owner.email)

    expect(tab.file("tides.csv")).to_be_visible()
    expect(tab.sign_in_again).to_have_count(0)


def test_an_expired_token_does_not_bar_a_public_page(browse, site, owner):
    item = draft_with(owner, "tides.csv").deposit()
    tab = browse(site.api_server.url, expiring(site, owner, -600))

    tab.open(f"/handle/{item['handle']}")

    assert tab.download("tides.csv").path().read_bytes() == b"tides.csv"
    expect(tab.sign_in_again).to_have_count(0)


def test_someone_else_who_signs_in_sees_nothing_of_the_draft(tab, site, owner, outsider):
    draft = tab.open_draft(draft_with(owner, "private.csv"))
    tab.swap_session(expiring(site, owner, -600))
    tab.field("Title").fill("Typed too late")

    with tab.page.expect_navigation():
        tab.sign_in(outsider.email)

    expect(tab.heading).to_have_text("My deposits")
    expect(tab.text(outsider.email)).to_be_visible()
    expect(tab.text("private.csv")).to_have_count(0)
    assert "dc.title" not in draft.item()["metadata"]


def test_after_a_sleep_the_token_is_renewed_and_the_upload_goes_on(
    browse, gateway, site, owner, tmp_path
):
    ageing = expiring(site, owner, 600)
    tab = browse(gateway.url, ageing)
    tab.page.clock.install()
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    assert token_of(tab) == ageing.token

    # The held connection says nothing, like one that died while the lid was closed.
    tab.page.clock.fast_forward("06:00")
    wait_for("a new token", lambda: token_of(tab) != ageing.token)
    wait_for("the upload to go on", lambda: len(gateway.held) > 1)
    gateway.release()

    tab.await_stored(source)
    assert claims(token_of(tab))["exp"] > claims(ageing.token)["exp"]
    assert gateway.passages[-1].authorization == f"Bearer {token_of(tab)}"
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    expect(tab.sign_in_again).to_have_count(0)


def test_the_sign_in_takes_no_keystrokes(tab, site, owner):
    draft = tab.open_draft(owner.api.create_draft())
    tab.swap_session(expiring(site, owner, -600))

    tab.field("Title").press_sequentially("Tides at ")
    expect(tab.sign_in_again).to_be_visible()
    tab.page.keyboard.type("Kōbe")

    expect(tab.field("Title")).to_have_value("Tides at Kōbe")
    expect(tab.field("Email")).to_have_value(owner.email)
    expect(tab.text("Saved")).to_have_count(0)
    tab.sign_in(owner.email)
    tab.await_saved()
    assert draft.item()["name"] == "Tides at Kōbe"


def test_the_sign_in_can_be_used_while_a_dialog_is_open(tab, site, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    tab.button("Remove tides.csv").click()
    tab.swap_session(expiring(site, owner, -600))

    tab.button("Remove", tab.dialog).click()
    expect(tab.dialog).to_contain_text("sign in, and try again")
    tab.sign_in(owner.email)
    expect(tab.sign_in_again).to_have_count(0)
    tab.button("Go back").click()

    tab.describe()
    tab.await_saved()
    assert len(draft.files()) == 1


def test_the_sign_in_can_be_closed_on_a_public_page(browse, site, owner):
    draft = draft_with(owner, "closed.csv")
    draft.change(add("/sections/tusupload/files/0/accessConditions", [{"name": "administrator"}]))
    tab = browse(site.api_server.url, expiring(site, owner, -600))
    tab.open(f"/handle/{draft.deposit()['handle']}")

    tab.link("closed.csv").click()
    tab.button("Not now", tab.sign_in_again).click()

    expect(tab.sign_in_again).to_have_count(0)


def test_signing_out_with_an_expired_token_ends_the_other_sessions(browse, site, depositor):
    tab = browse(site.api_server.url, depositor)
    tab.open()
    tab.swap_session(expiring(site, depositor, -600))
    assert depositor.api.authenticated()

    with tab.page.expect_navigation():
        tab.button("Sign out").click()

    expect(tab.button("Sign in")).to_be_visible()
    assert not depositor.api.authenticated()


def test_a_sign_out_that_does_not_reach_the_server_says_so(browse, site, depositor):
    tab = browse(site.api_server.url, depositor)
    tab.open()
    tab.page.route("**/authn/logout", lambda route: route.abort())

    tab.button("Sign out").click()
    expect(tab.dialog).to_contain_text("still signed in")
    with tab.page.expect_navigation():
        tab.button("Sign out in this browser only").click()

    expect(tab.button("Sign in")).to_be_visible()
    assert depositor.api.authenticated()


def test_signing_out_with_unsaved_text_asks_first(browse, site, depositor):
    tab = browse(site.api_server.url, depositor)
    draft = tab.open_draft(depositor.api.create_draft())
    tab.page.context.set_offline(True)
    tab.field("Title").fill("Not there yet")

    tab.button("Sign out").click()
    expect(tab.dialog).to_contain_text("not saved, and will be lost")
    tab.button("Go back").click()
    tab.page.context.set_offline(False)
    tab.await_saved()
    # What can be saved is, and needs no question.
    tab.field("Publisher").fill("Harbour Office")
    with tab.page.expect_navigation():
        tab.button("Sign out").click()

    metadata = site.admin.api.draft(draft.id).item()["metadata"]
    assert [metadata[field][0]["value"] for field in ("dc.title", "dc.publisher")] == [
        "Not there yet",
        "Harbour Office",
    ]

"""The deposit page while its token ages, expires and is replaced."""

import time

from playwright.sync_api import expect

from harness.api import recorded_digests
from harness.deployment import SECRET
from harness.tab import draft_with, session_of
from harness.tokens import claims, resign
from harness.wait import wait_for

pytest_plugins = ["harness.browser"]


def expiring(site, person, seconds):
    token = resign(person.token, SECRET, exp=int(time.time()) + seconds)
    return site.bearing(token, person.email)


def swap_session(tab, person):
    """Change the token under a running page, as another of its tabs would."""
    tab.page.evaluate(
        """(session) => {
            const key = "accession:session";
            localStorage.setItem(key, JSON.stringify(session));
            dispatchEvent(new StorageEvent("storage", {key}));
        }""",
        session_of(person),
    )


def token_of(tab):
    return tab.page.evaluate("JSON.parse(localStorage.getItem('accession:session')).token")


def test_a_token_that_expires_in_mid_upload(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.field("Title").focus()

    swap_session(tab, expiring(site, owner, -600))
    tab.field("Title").fill("Typed too late")
    expect(tab.dialog).to_contain_text("Sign in again")
    tab.page.context.set_offline(True)
    tab.page.context.set_offline(False)
    wait_for("the upload to be refused", lambda: gateway.tus_requests("HEAD"))
    expect(tab.field("Email")).to_have_value(owner.email)
    tab.sign_in(owner.email)
    expect(tab.dialog).to_have_count(0)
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
    expect(tab.dialog).to_contain_text("Sign in again")
    tab.sign_in(owner.email)

    expect(tab.file("tides.csv")).to_be_visible()
    expect(tab.dialog).to_have_count(0)


def test_an_expired_token_does_not_bar_a_public_page(browse, site, owner):
    item = draft_with(owner, "tides.csv").deposit()
    tab = browse(site.api_server.url, expiring(site, owner, -600))

    tab.open(f"/handle/{item['handle']}")

    assert tab.download("tides.csv").path().read_bytes() == b"tides.csv"
    expect(tab.dialog).to_have_count(0)


def test_someone_else_who_signs_in_sees_nothing_of_the_draft(tab, site, owner, outsider):
    draft = tab.open_draft(draft_with(owner, "private.csv"))
    swap_session(tab, expiring(site, owner, -600))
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
    expect(tab.dialog).to_have_count(0)

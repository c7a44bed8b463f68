"""The deposit page, from signing in to downloading, in each way that it can be deployed."""

import gzip
import re

import pytest
from playwright.sync_api import expect

from harness import KIB
from harness.api import DRAFTS, first_value, recorded_digests, texts
from harness.days import day
from harness.deployment import Layout
from harness.directory import account
from harness.tab import draft_with, small_file
from harness.wire import request

pytest_plugins = ["harness.browser"]

CC_BY = "https://creativecommons.org/licenses/by/4.0/"


def test_the_whole_flow(browse, site, depositor, tmp_path):
    readme = small_file(tmp_path / "README.txt", 2 * KIB)
    north = small_file(tmp_path / "survey" / "north.csv")
    south = small_file(tmp_path / "survey" / "día 2" / "south.csv")
    tab = browse(site.api_server.url, permissions=["clipboard-read", "clipboard-write"])

    tab.open()
    tab.sign_in(depositor.email)
    expect(tab.page.get_by_text("No drafts.")).to_be_visible()
    expect(tab.text("Nothing deposited yet.")).to_be_visible()
    draft = tab.new_deposit(depositor)

    tab.pick(readme)
    tab.pick_with("Choose a folder", tmp_path / "survey")
    tab.await_stored(readme, north, south)
    expect(tab.file("README.txt")).to_contain_text("2 KiB")
    in_its_folder = tab.page.get_by_role("list", name="In survey/día 2", exact=True)
    expect(in_its_folder).to_contain_text("south.csv")
    stored = {first_value(file, "dc.title"): file for file in draft.files()}
    assert first_value(stored["north.csv"], "dc.source") == "survey/north.csv"
    assert first_value(stored["south.csv"], "dc.source") == "survey/día 2/south.csv"
    tab.button("Copy the SHA-256 of README.txt").click()
    assert tab.page.evaluate("navigator.clipboard.readText()") == readme.digests.sha256

    tab.field("Authors").fill("Survey Team")
    tab.button("Add another to Authors").click()
    tab.field("Authors 2").fill("Harbour Office")
    tab.field("Abstract").fill("Hourly readings.")
    tab.field("Type").select_option("Dataset")
    tab.choice("Lease").check()
    tab.field("Open through").fill(day(30))
    tab.field("Terms of reuse").select_option(CC_BY)
    tab.describe("Tides of 2025", "2025-04-01")
    tab.await_saved()
    metadata = draft.item()["metadata"]
    assert texts(metadata, "dc.contributor.author") == ["Survey Team", "Harbour Office"]
    assert texts(metadata, "dc.title") == ["Tides of 2025"]
    assert texts(metadata, "dc.type") == ["Dataset"]
    assert [file["accessConditions"][0]["endDate"] for file in draft.files()] == [day(30)] * 3

    tab.link("My deposits").click()
    tab.link("Tides of 2025").click()
    expect(tab.field("Abstract")).to_have_value("Hourly readings.")
    public = tab.deposit()
    tab.link("My deposits").click()
    expect(tab.page.get_by_text("No drafts.")).to_be_visible()
    expect(tab.link("Tides of 2025")).to_have_attribute("href", public)

    visitor = browse(site.api_server.url)
    visitor.open(public)
    expect(visitor.heading).to_have_text("Tides of 2025")
    for words in ("Survey Team; Harbour Office", "Hourly readings.", "día 2", CC_BY):
        expect(visitor.text(words)).to_be_visible()
    visitor.await_stored(readme, north, south)
    download = visitor.download("south.csv")
    assert download.suggested_filename == "south.csv"
    assert download.path().read_bytes() == south.path.read_bytes()


def deposit_and_download(tab, person, source):
    tab.open()
    tab.sign_in(person.email)
    draft = tab.new_deposit(person)
    tab.pick(source)
    tab.await_stored(source)
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    tab.reload()
    assert tab.download(source.path.name).path().read_bytes() == source.path.read_bytes()
    tab.describe()
    tab.deposit()
    tab.reload()
    assert tab.download(source.path.name).path().read_bytes() == source.path.read_bytes()


@pytest.mark.parametrize("layout", [Layout(processes="apart")])
def test_the_tus_server_on_another_origin(browse, site, owner, tmp_path):
    assert site.tus_server.url != site.api_server.url
    tab = browse(site.api_server.url, tus=site.tus_server.url)

    deposit_and_download(tab, owner, small_file(tmp_path / "tides.csv"))


def test_under_a_path_prefix(browse, deploy, front, tmp_path):
    site = deploy(start=False)
    gateway = front(site.api_server.url, "/research/archive")
    site.api_server.settings["--public-url"] = gateway.url
    site.start()
    tab = browse(gateway.url)

    deposit_and_download(tab, site.admin, small_file(tmp_path / "tides.csv"))

    expect(tab.link(tab.page.url)).to_be_visible()
    assert [p for p in gateway.passages if not p.target.startswith("/research/archive/")] == []


def test_a_wrong_password_then_signing_in_and_out(browse, site, depositor):
    draft = depositor.api.create_draft()
    tab = browse(site.api_server.url)
    tab.open_draft(draft)

    tab.sign_in(depositor.email, "not the password")
    expect(tab.page.get_by_role("alert")).to_contain_text(re.compile("password", re.IGNORECASE))
    tab.sign_in(depositor.email)
    expect(tab.heading).to_have_text("Untitled draft")

    with tab.page.expect_navigation():
        tab.button("Sign out").click()
    expect(tab.button("Sign in")).to_be_visible()
    assert tab.page.evaluate("localStorage.getItem('accession:session')") is None


def test_a_double_click_makes_one_draft(browse, site, depositor):
    tab = browse(site.api_server.url, depositor)
    tab.open()

    tab.button("New deposit").dblclick()
    tab.await_draft(depositor)

    mine = f"{DRAFTS}/search/findBySubmitter?uuid={account(depositor)['uuid']}"
    assert len(depositor.api.entries(mine)) == 1


def test_deleting_a_draft(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))

    tab.confirm("Delete draft", "Go back")
    draft.get().expect(200)
    tab.confirm("Delete draft")

    expect(tab.heading).to_have_text("My deposits")
    draft.get().expect(404)


def test_my_deposits_come_newest_first_a_page_at_a_time(browse, site, depositor):
    handles = [draft_with(depositor, "tides.csv").deposit()["handle"] for _ in range(11)]
    newest_first = [re.compile(f"{handle} ") for handle in reversed(handles)]
    tab = browse(site.api_server.url, depositor)

    tab.open()
    expect(tab.page.get_by_role("listitem")).to_have_text(newest_first[:10])
    tab.button("Older").click()
    expect(tab.page.get_by_role("listitem")).to_have_text(newest_first[10:])


def test_what_is_not_there(tab, outsider):
    tab.open_draft(outsider.api.create_draft())
    expect(tab.heading).to_have_text("There is no such draft")

    tab.open("/handle/123456789/99999999")
    expect(tab.heading).to_have_text("Nothing has this handle")


def test_a_list_that_failed_to_load_can_be_tried_again(tab, owner):
    draft = tab.open_draft(owner.api.create_draft())
    tab.page.context.set_offline(True)

    tab.link("My deposits").click()
    expect(tab.page.get_by_role("alert")).to_contain_text(["cannot be reached"] * 2)
    tab.page.context.set_offline(False)
    tab.button("Try again").first.click()

    expect(tab.link(f"Untitled draft {draft.id}")).to_be_visible()


def test_the_policy_is_strict_and_the_script_small(site):
    document = request("GET", f"{site.api_server.url}/").expect(200)
    policy = document.headers["Content-Security-Policy"]
    paths = re.findall(r'<script[^>]* src="([^"]+)"', document.body.decode())
    scripts = [request("GET", site.api_server.url + path).expect(200).body for path in paths]

    worker = request("GET", f"{site.api_server.url}/assets/hasher.js").expect(200)
    of_worker = worker.headers["Content-Security-Policy"]
    assert of_worker == "default-src 'none'; script-src 'wasm-unsafe-eval'"
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|data:|blob:", policy)
    assert 0 < sum(len(gzip.compress(script)) for script in scripts) < 200 * KIB

"""The deposit page in Firefox, which reads, sends and saves files in its own way."""

import pytest

from harness import KIB, MIB
from harness.api import recorded_digests
from harness.days import day
from harness.payload import Digests, SourceFile, payload
from harness.wait import wait_for

pytest_plugins = ["harness.firefox"]

HELD_AT = MIB
# Most of such a file is still unread when its upload is held.
BEYOND_BUFFERS = 24 * MIB


@pytest.fixture
def tab(firefox_tab):
    return firefox_tab


@pytest.fixture
def gateway(firefox_gateway):
    return firefox_gateway


@pytest.fixture
def draft(tab, owner):
    tab.sign_in(owner)
    return tab.new_deposit(owner)


def start_held_upload(tab, gateway, path):
    source = SourceFile.write(path, BEYOND_BUFFERS)
    gateway.hold_uploads_at(HELD_AT)
    tab.pick(source)
    wait_for("the upload to be held", lambda: gateway.held)
    return source


def describe_and_deposit(tab, draft):
    """Ends on the public page."""
    tab.describe("Tides of 2025")
    # "Saved" may still show from an earlier change.
    wait_for("the description to arrive", lambda: not draft.read().get("errors"))
    tab.await_text("Saved")
    tab.open(tab.deposit())
    tab.await_text("Tides of 2025")


def test_the_main_flow(tab, draft, tmp_path):
    sources = [
        SourceFile.write(tmp_path / "día 2.csv", 2 * KIB),
        SourceFile.write(tmp_path / "tides.bin", 3 * MIB + 1),
    ]

    tab.pick(*sources)
    tab.await_verified(*sources)
    describe_and_deposit(tab, draft)

    for source in sources:
        tab.await_entry("Files", source.path.name, source.digests.sha256)
        assert Digests.of(tab.download(source.path.name)) == source.digests


def test_the_main_flow_with_an_embargo(tab, draft, site, tmp_path):
    source = SourceFile.write(tmp_path / "tides.csv", 2 * KIB)
    tab.pick(source)
    tab.await_verified(source)

    tab.embargo(until=day(30))
    [condition] = wait_for("the embargo", lambda: draft.files()[0]["accessConditions"])
    [file] = draft.files()
    # A draft's file takes a token, which a plain link does not send.
    downloaded = tab.download("tides.csv")
    describe_and_deposit(tab, draft)

    assert Digests.of(downloaded) == source.digests
    assert (condition["name"], condition["startDate"]) == ("embargo", day(30))
    tab.await_entry("Files", "tides.csv", "Embargo")
    site.anonymous().get(file["url"]).expect(401)


def test_a_reload_in_mid_upload(tab, gateway, draft, site, owner, tmp_path):
    source = start_held_upload(tab, gateway, tmp_path / "tides.bin")

    tab.reload()
    tab.await_entry("Uploads", "tides.bin", "Unfinished")
    before = gateway.tus_requests("PATCH")
    offset = owner.tus.at(site.tus_server.url + before[0].target).offset()
    gateway.release()
    tab.pick(source)

    tab.await_verified(source)
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    assert len(gateway.tus_requests("POST")) == 1
    assert gateway.tus_requests("PATCH")[len(before)].offset == offset > 0


def test_a_file_rewritten_during_its_upload_is_not_attached(tab, gateway, draft, tmp_path):
    old = start_held_upload(tab, gateway, tmp_path / "tides.bin")
    content = payload(old.size, seed=1)

    # In place and at the same size, so that Firefox reads on and sends a mix of both.
    with old.path.open("r+b") as file:
        file.write(content)
    gateway.release()

    tab.await_alert("Uploads", "changed")
    assert draft.files() == []
    new = SourceFile(old.path, Digests.of(content))
    tab.pick(new)
    tab.await_verified(new)
    assert [recorded_digests(file) for file in draft.files()] == [new.digests]

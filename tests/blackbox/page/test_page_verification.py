"""The page says "verified" only of a file whose SHA-256 is the same at both ends."""

import os

import pytest
from playwright.sync_api import expect

from harness import KIB, MIB
from harness.api import recorded_digests
from harness.payload import Digests, SourceFile
from harness.tab import draft_with, small_file

pytest_plugins = ["harness.browser"]


def overwrite_start(source):
    """Change what has been sent already, and nothing else."""
    with source.path.open("r+b") as file:
        file.write(b"changed")
    return SourceFile(source.path, Digests.of(source.path.read_bytes()))


def test_only_what_the_page_has_checked_is_called_verified(tab, browse, owner, tmp_path):
    draft = tab.open_draft(draft_with(owner, "by-another-client.csv"))
    expect(tab.page.get_by_role("heading", name="1 file stored, 21 bytes")).to_be_visible()
    # Empty, in one request, and across pieces of the hash.
    sizes = [0, KIB, 4 * MIB, 8 * MIB + 1]
    sources = [small_file(tmp_path / f"{size}.bin", size) for size in sizes]

    tab.pick(*sources)
    tab.await_stored(*sources)

    elsewhere = browse(tab.url, owner)
    elsewhere.open_draft(draft)
    verified = elsewhere.files.filter(has=elsewhere.text("Verified"))
    expect(verified).to_contain_text([source.path.name for source in sources])
    expect(verified).to_have_count(len(sources))
    expect(elsewhere.page.get_by_role("heading", name="4 verified")).to_be_visible()
    elsewhere.confirm("Remove by-another-client.csv", "Remove")
    expect(
        elsewhere.page.get_by_role("heading", name="4 files stored and verified")
    ).to_be_visible()


@pytest.mark.parametrize("size", [KIB, 2 * MIB])
def test_a_file_that_is_damaged_on_the_way(tab, gateway, owner, tmp_path, size):
    source = small_file(tmp_path / "tides.bin", size)
    draft = tab.open_draft(owner.api.create_draft())
    gateway.damages_uploads = True

    tab.pick(source)
    expect(tab.uploads.get_by_role("alert")).to_contain_text("damaged on its way")
    expect(tab.button("Deposit")).to_be_disabled()
    assert draft.files() == []
    gateway.damages_uploads = False
    tab.button("Send again tides.bin").click()

    tab.await_stored(source)
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]


def test_damage_is_found_though_a_proxy_drops_the_servers_digest(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    gateway.damages_uploads = True
    tab.page.evaluate(
        """() => {
            const {getResponseHeader} = XMLHttpRequest.prototype;
            XMLHttpRequest.prototype.getResponseHeader = function (name) {
                return name === "Repr-Digest" ? null : getResponseHeader.call(this, name);
            };
        }"""
    )

    tab.pick(small_file(tmp_path / "tides.bin"))

    expect(tab.uploads.get_by_role("alert")).to_contain_text("damaged on its way")
    assert draft.files() == []


def test_a_file_that_changes_during_its_upload(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    changed = overwrite_start(tab.start_held_upload(gateway, tmp_path / "tides.bin"))

    gateway.release()
    expect(tab.uploads.get_by_role("alert")).to_contain_text("changed")
    assert draft.files() == []
    tab.pick_with("Choose and send again: tides.bin", changed.path)

    tab.await_stored(changed)
    assert [recorded_digests(file) for file in draft.files()] == [changed.digests]


def test_a_change_across_a_reload_that_keeps_size_and_time(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.accept_leaving()
    tab.reload()
    gateway.release()
    before = source.path.stat()
    changed = overwrite_start(source)
    os.utime(source.path, ns=(before.st_atime_ns, before.st_mtime_ns))

    tab.pick(changed)
    expect(tab.uploads.get_by_role("alert")).to_contain_text("checksums differ")
    assert gateway.tus_requests("PATCH")[-1].offset > 0
    assert draft.files() == []
    tab.button("Send again tides.bin").click()

    tab.await_stored(changed)


def test_a_reload_between_the_last_byte_and_the_attachment(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = small_file(tmp_path / "tides.csv")
    tab.accept_leaving()
    tab.page.route(f"**{draft.path}?*", lambda route: route.abort())
    tab.pick(source)
    expect(tab.uploads).to_contain_text("Adding to the draft")

    tab.page.goto("about:blank")
    tab.page.unroute_all()
    tab.open_draft(draft)

    tab.await_stored(source)
    expect(tab.file("tides.csv")).to_contain_text("Verified")
    assert len(gateway.tus_requests("POST")) == 1

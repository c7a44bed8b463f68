"""Uploads from the deposit page, and all that interrupts them."""

import json
import re

import pytest
from playwright.sync_api import expect

from harness import KIB, MIB
from harness.api import first_value, recorded_digests
from harness.payload import SourceFile
from harness.tab import HELD_AT, small_file
from harness.tokens import claims
from harness.wait import wait_for

pytest_plugins = ["harness.browser"]


def upload_of(person, site, passage):
    return person.tus.at(site.tus_server.url + passage.target)


def assert_resumed(gateway, draft, source):
    """The file is stored, as one upload that never went back to its start."""
    first, *later = [piece.offset for piece in gateway.tus_requests("PATCH")]
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    assert len(gateway.tus_requests("POST")) == 1
    assert first == 0
    assert later
    assert all(later)


def test_while_bytes_are_moving(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    early = small_file(tmp_path / "early.csv")
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")

    figures = re.compile(r"of 8 MiB · [\d.]+ \w+/s · .+ left")
    expect(tab.uploads).to_contain_text(figures)
    expect(tab.field("Progress of all uploads").locator("..")).to_contain_text(figures)
    tab.pick(early)
    expect(tab.file("early.csv")).to_be_visible()
    tab.describe()
    tab.await_saved()
    expect(tab.button("Deposit")).to_be_disabled()
    assert tab.warns_before_leaving()

    tab.link("My deposits").click()
    expect(tab.text("Uploading")).to_be_visible()
    tab.page.go_back()
    gateway.release()
    tab.await_stored(early, source)
    tab.await_saved()
    expect(tab.button("Deposit")).to_be_enabled()
    assert not tab.warns_before_leaving()
    assert [recorded_digests(file) for file in draft.files()] == [early.digests, source.digests]


def test_going_offline_in_mid_upload(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")

    tab.page.context.set_offline(True)
    expect(tab.uploads).to_contain_text("Connection lost")
    tab.field("Title").fill("Typed while offline")
    expect(tab.page.get_by_text("Not saved yet")).to_be_visible()
    tab.page.context.set_offline(False)
    wait_for("the upload to go on", lambda: len(gateway.held) > 1)
    gateway.release()

    tab.await_stored(source)
    tab.await_saved()
    assert_resumed(gateway, draft, source)
    assert draft.item()["name"] == "Typed while offline"


def test_a_reload_in_mid_upload(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    # A browser warns only on a page that the person has touched.
    tab.heading.click()
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    warnings = []
    tab.page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))

    tab.reload()
    assert warnings == ["beforeunload"]
    expect(tab.uploads).to_contain_text(re.compile("tides.bin.*Unfinished"))
    expect(tab.button("Deposit")).to_be_disabled()
    offset = upload_of(owner, site, gateway.tus_requests("PATCH")[0]).offset()
    gateway.release()
    tab.pick(source)

    tab.await_stored(source)
    assert_resumed(gateway, draft, source)
    assert gateway.tus_requests("PATCH")[-1].offset == offset


def test_a_changed_file_does_not_resume_the_old_upload(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    old = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.accept_leaving()
    tab.reload()
    gateway.release()

    changed = small_file(old.path, old.size)
    tab.pick(changed)

    expect(tab.file("tides.bin")).to_be_visible()
    expect(tab.uploads).to_contain_text("Unfinished")
    assert [recorded_digests(file) for file in draft.files()] == [changed.digests]


def test_a_server_restart_in_mid_upload(browse, deploy, front, tmp_path):
    site = deploy()
    gateway = front(site.api_server.url)
    tab = browse(gateway.url, site.admin)
    draft = tab.open_draft(site.admin.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    # Asking for the offset makes the server store what it has.
    assert upload_of(site.admin, site, gateway.tus_requests("PATCH")[0]).offset() > 0

    site.kill()
    gateway.release()
    expect(tab.uploads).to_contain_text("Connection lost")
    tab.field("Title").fill("Typed during the outage")
    expect(tab.page.get_by_text("Not saved yet")).to_be_visible()
    site.start()

    tab.await_stored(source)
    tab.await_saved()
    assert_resumed(gateway, draft, source)
    assert draft.item()["name"] == "Typed during the outage"


def test_an_upload_that_the_server_lost_starts_anew(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.button("Pause tides.bin").click()

    upload_of(owner, site, gateway.tus_requests("PATCH")[0]).delete().expect(204)
    gateway.release()
    tab.button("Resume tides.bin").click()

    tab.await_stored(source)
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]


def test_pause_and_resume(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    upload = upload_of(owner, site, gateway.tus_requests("PATCH")[0])

    tab.button("Pause tides.bin").click()
    expect(tab.uploads).to_contain_text("Paused")
    assert 0 < upload.offset() <= HELD_AT
    tab.button("Resume all").click()
    wait_for("the upload to go on", lambda: len(gateway.held) > 1)
    tab.button("Pause all").click()
    expect(tab.uploads).to_contain_text("Paused")
    gateway.release()
    tab.describe()
    tab.await_saved()
    assert upload.offset() < source.size
    expect(tab.button("Deposit")).to_be_disabled()
    tab.button("Resume tides.bin").click()

    tab.await_stored(source)
    assert_resumed(gateway, draft, source)


def test_cancelling_one_and_all(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    tab.start_held_upload(gateway, tmp_path / "first.bin")
    tab.start_held_upload(gateway, tmp_path / "second.bin")
    first, second = (upload_of(owner, site, piece) for piece in gateway.tus_requests("PATCH"))

    tab.confirm("Cancel first.bin", "Go back")
    expect(tab.uploads).to_have_count(2)
    tab.confirm("Cancel first.bin", "Cancel the upload")
    expect(tab.uploads).to_contain_text(["second.bin"])
    wait_for("the first upload to be deleted", lambda: first.head().status in (404, 410))
    tab.confirm("Cancel all", "Cancel the upload")
    wait_for("the second upload to be deleted", lambda: second.head().status in (404, 410))

    tab.reload()
    expect(tab.uploads).to_have_count(0)
    expect(tab.button("Deposit")).to_be_enabled()
    assert draft.files() == []


def test_a_proxy_that_answers_413(tab, gateway, owner, tmp_path):
    gateway.body_limit = 300 * KIB
    source = SourceFile.write(tmp_path / "tides.bin", 2 * MIB + 1)
    draft = tab.open_draft(owner.api.create_draft())

    tab.pick(source)

    tab.await_stored(source)
    assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    assert gateway.tus_requests("PATCH")[0].length > gateway.body_limit
    assert len(gateway.tus_requests("POST")) == 1


# Traefik's, and two that say nothing of a cut.
@pytest.mark.parametrize("status", [499, 400, 403])
def test_a_proxy_that_cuts_every_long_body(tab, gateway, owner, tmp_path, status):
    gateway.cut = (300 * KIB, status)
    source = SourceFile.write(tmp_path / "tides.bin", 2 * MIB)
    draft = tab.open_draft(owner.api.create_draft())

    tab.pick(source)

    tab.await_stored(source)
    assert_resumed(gateway, draft, source)
    assert len(gateway.tus_requests("PATCH")) == 7


def test_a_proxys_404_is_an_outage_and_costs_no_upload(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")
    tab.button("Pause tides.bin").click()
    for pattern in ("**/server/api/**", "**/files/*"):
        tab.page.route(pattern, lambda route: route.fulfill(status=404, body="404 page not found"))

    tab.button("Resume tides.bin").click()
    tab.field("Title").fill("Typed during the outage")
    expect(tab.page.get_by_text("Not saved yet")).to_be_visible()
    expect(tab.uploads).to_contain_text("Connection lost")
    tab.page.unroute_all()
    wait_for("the upload to go on", lambda: len(gateway.held) > 1)
    gateway.release()

    tab.await_stored(source)
    tab.await_saved()
    assert_resumed(gateway, draft, source)
    assert draft.item()["name"] == "Typed during the outage"


def test_an_upload_that_the_last_release_began_resumes(tab, gateway, owner, tmp_path):
    source = SourceFile.write(tmp_path / "tides.bin", 2 * MIB)
    upload = owner.tus.create(source.size, filename="tides.bin")
    upload.patch(0, source.path.read_bytes()[:MIB]).expect(204)
    draft = owner.api.create_draft()
    note = {
        "id": "1-000000",
        "name": "tides.bin",
        "size": source.size,
        "modified": source.path.stat().st_mtime_ns // 1_000_000,
        "url": f"{gateway.url}/files/{upload.url.rpartition('/')[2]}",
        "sent": MIB,
    }
    key = f"accession:{claims(owner.token)['eid']}:{draft.id}:upload:{note['id']}"
    tab.open()
    tab.page.evaluate("([key, note]) => localStorage.setItem(key, note)", [key, json.dumps(note)])

    tab.open_draft(draft)
    expect(tab.uploads).to_contain_text(re.compile("tides.bin.*Unfinished"))
    tab.pick(source)

    tab.await_stored(source)
    assert [piece.offset for piece in gateway.tus_requests("PATCH")] == [MIB]


def test_a_second_tab_knows_of_a_running_upload(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    source = tab.start_held_upload(gateway, tmp_path / "tides.bin")

    second = tab.another()
    second.open_draft(draft)
    expect(second.text("1 file uploading in another tab")).to_be_visible()
    expect(second.button("Deposit")).to_be_disabled()
    second.pick(source)
    expect(second.text("1 file is left to the other tab.")).to_be_visible()
    expect(second.uploads).to_have_count(0)
    gateway.release()

    second.await_stored(source)
    expect(second.button("Deposit")).to_be_enabled()
    assert (len(gateway.tus_requests("POST")), len(draft.files())) == (1, 1)


def test_the_upload_of_a_closed_tab_resumes_in_another(tab, gateway, site, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    first = tab.another()
    first.open_draft(draft)
    source = first.start_held_upload(gateway, tmp_path / "tides.bin")
    expect(tab.text("1 file uploading in another tab")).to_be_visible()

    first.page.close()
    expect(tab.uploads).to_contain_text(re.compile("tides.bin.*Unfinished"))
    assert upload_of(owner, site, gateway.tus_requests("PATCH")[0]).offset() > 0
    gateway.release()
    tab.pick(source)

    tab.await_stored(source)
    assert_resumed(gateway, draft, source)


def test_a_proxy_that_takes_no_chunk_ends_in_a_message_and_a_retry(tab, gateway, owner, tmp_path):
    gateway.body_limit = 4 * KIB
    sources = [small_file(tmp_path / f"{name}.bin", 200 * KIB) for name in "abc"]
    tab.open_draft(owner.api.create_draft())

    tab.pick(*sources)
    expect(tab.uploads.get_by_role("alert")).to_contain_text(["413"] * 3)
    gateway.body_limit = None
    tab.button("Retry a.bin").click()
    expect(tab.file("a.bin")).to_be_visible()
    tab.button("Retry all").click()

    tab.await_stored(*sources)


def test_a_file_over_the_limit_is_refused_before_a_byte_is_sent(browse, deploy, front, tmp_path):
    site = deploy(settings={"--max-size": "64KiB"})
    gateway = front(site.api_server.url)
    tab = browse(gateway.url, site.admin)
    draft = tab.open_draft(site.admin.api.create_draft())
    over = small_file(tmp_path / "over.bin", 64 * KIB + 1)
    fitting = small_file(tmp_path / "fitting.bin", 64 * KIB)

    tab.pick(over, fitting)

    expect(tab.file("fitting.bin")).to_be_visible()
    expect(tab.uploads).to_contain_text([re.compile("over.bin.*Too large.*64 KiB")])
    expect(tab.button("Deposit")).to_be_enabled()
    assert [piece.length for piece in gateway.tus_requests("POST")] == [fitting.size]
    assert gateway.tus_requests("PATCH") == []
    assert [recorded_digests(file) for file in draft.files()] == [fitting.digests]
    tab.button("Dismiss over.bin").click()
    expect(tab.uploads).to_have_count(0)


def test_dropping_a_folder_and_an_empty_file(tab, owner, tmp_path):
    empty = small_file(tmp_path / "empty.txt", 0)
    deep = small_file(tmp_path / "survey" / "north" / "tides.csv")
    draft = tab.open_draft(owner.api.create_draft())

    tab.drop(empty.path, tmp_path / "survey")

    tab.await_stored(empty, deep)
    stored = {first_value(file, "dc.title"): file for file in draft.files()}
    assert first_value(stored["tides.csv"], "dc.source") == "survey/north/tides.csv"
    assert recorded_digests(stored["empty.txt"]) == empty.digests

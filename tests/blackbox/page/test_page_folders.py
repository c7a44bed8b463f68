"""Folders on the deposit page: picking them again, their tree, and changes to many files."""

import pytest
from playwright.sync_api import expect

from harness import MIB
from harness.api import add, first_value, recorded_digests, values
from harness.days import day
from harness.tab import access_by_path, draft_with_paths, in_words, small_file, stored_paths

pytest_plugins = ["harness.browser"]

PATHS = [
    "README.txt",
    "run 10/a.csv",
    "run 2/10.csv",
    "run 2/9.csv",
    "run 2/deep/b.csv",
    "run 2~/c",
]


def await_idle(tab, heading):
    expect(tab.page.get_by_role("heading", name=heading)).to_be_visible()
    expect(tab.button("Deposit")).to_be_enabled()


def test_picking_a_folder_again_sends_only_what_is_missing_or_changed(
    tab, gateway, owner, tmp_path
):
    folder = tmp_path / "survey"
    for number in range(40):
        small_file(folder / f"day {number % 3}" / f"{number}.csv", 100 + number)
    draft = tab.open_draft(owner.api.create_draft())
    tab.pick_with("Choose a folder", folder)
    await_idle(tab, "40 files stored and verified")
    attachments = [each for each in gateway.passages if each.method == "PATCH"]
    assert (len(gateway.tus_requests("POST")), gateway.tus_requests("PATCH")) == (40, [])
    assert len(attachments) < 20

    paths = {
        first_value(file, "dc.title"): f"/sections/tusupload/files/{file['uuid']}"
        for file in draft.files()
    }
    draft.change(
        {"op": "remove", "path": paths["0.csv"]},
        add(f"{paths['1.csv']}/accessConditions", [{"name": "administrator"}]),
        add(f"{paths['1.csv']}/metadata/dc.description", values("Described")),
        add(f"{paths['2.csv']}/metadata/dc.title", values("renamed.csv")),
    )
    (folder / "day 1" / "1.csv").write_bytes(b"x" * 101)
    (folder / "day 0" / "3.csv").touch()
    gateway.passages.clear()
    tab.pick_with("Choose a folder", folder)

    expect(tab.page.get_by_text("38 files are in the draft already")).to_contain_text(
        "1 file has replaced"
    )
    await_idle(tab, "40 files stored and verified")
    assert len(gateway.tus_requests("POST")) == 2
    stored = {first_value(file, "dc.title"): file for file in draft.files()}
    assert set(stored) == {"renamed.csv", *paths} - {"2.csv"}
    assert owner.api.download(stored["1.csv"]) == b"x" * 101
    assert first_value(stored["1.csv"], "dc.description") == "Described"
    assert access_by_path(draft)["survey/day 1/1.csv"] == "administrator"


def test_picking_a_folder_again_after_a_reload(tab, gateway, owner, tmp_path):
    folder = tmp_path / "survey"
    sources = [small_file(folder / f"{number}.csv") for number in range(5)]
    sources.append(small_file(folder / "large.bin", 8 * MIB))
    draft = tab.open_draft(owner.api.create_draft())
    gateway.hold_uploads_at(MIB)
    tab.pick_with("Choose a folder", folder)
    expect(tab.page.get_by_role("heading", name="5 files stored")).to_be_visible()
    tab.accept_leaving()
    tab.reload()
    gateway.release()

    tab.pick_with("Choose a folder", folder)

    tab.await_stored(*sources)
    assert len(gateway.tus_requests("POST")) == len(draft.files()) == 6


@pytest.mark.parametrize("answer", ["Replace", "Keep both"])
def test_a_single_file_with_a_name_in_use_replaces_nothing_unasked(tab, owner, tmp_path, answer):
    draft = tab.open_draft(draft_with_paths(owner, "data.csv"))
    [old] = [recorded_digests(file) for file in draft.listed_files()]
    new = small_file(tmp_path / "data.csv")

    tab.pick(new)
    expect(tab.uploads).to_contain_text("a different file of this name")
    expect(tab.button("Deposit")).to_be_disabled()
    tab.button(f"{answer} data.csv").click()

    tab.await_stored(new)
    expected = [new.digests] if answer == "Replace" else [old, new.digests]
    assert [recorded_digests(file) for file in draft.listed_files()] == expected


def test_the_tree_is_in_natural_order_with_sizes(tab, browse, owner):
    draft = draft_with_paths(owner, *PATHS)
    tab.open_draft(draft)

    def check(viewer):
        expect(viewer.folders).to_contain_text(["run 2", "deep", "run 2~", "run 10"])
        expect(viewer.files).to_contain_text(["b.csv", "9.csv", "10.csv", "c", "a.csv", "README"])
        expect(viewer.folder("run 2")).to_contain_text("3 files, 39 bytes")
        viewer.button("run 2").click()
        expect(viewer.files).to_have_count(3)

    check(tab)
    visitor = browse(tab.url)
    visitor.open(f"/handle/{draft.deposit()['handle']}")
    check(visitor)


def test_access_and_removal_for_a_folder_and_a_selection(tab, owner):
    draft = tab.open_draft(draft_with_paths(owner, *PATHS))

    tab.button("Set access to run 2").click()
    tab.set_embargo(day(90), tab.dialog)
    tab.button("Apply to 3 files").click()
    expect(tab.folder("run 2")).to_contain_text(f"Embargo until {in_words(day(90))}")
    for name in ("README.txt", "run 2/deep", "b.csv"):
        tab.field(f"Select {name}").check()
    tab.button("Set access to the selection").click()
    tab.choice("Administrators", tab.dialog).check()
    tab.button("Apply to 2 files").click()
    expect(tab.folder("run 2")).to_contain_text("Mixed access")
    assert access_by_path(draft) == {
        **dict.fromkeys(PATHS, "open"),
        **dict.fromkeys(["run 2/10.csv", "run 2/9.csv"], f"embargo {day(90)}"),
        **dict.fromkeys(["README.txt", "run 2/deep/b.csv"], "administrator"),
    }

    tab.confirm("Remove run 2~", "Remove")
    for name in ("run 2", "9.csv", "README.txt"):
        tab.field(f"Select {name}").check()
    tab.button("Remove the selection").click()
    expect(tab.dialog).to_contain_text("with 4 files")
    tab.button("Remove", tab.dialog).click()
    expect(tab.files).to_have_count(1)
    assert stored_paths(draft) == ["run 10/a.csv"]


def test_a_folder_that_is_restricted_in_mid_upload_stays_so(tab, gateway, owner, tmp_path):
    early = small_file(tmp_path / "survey" / "early.csv")
    late = small_file(tmp_path / "survey" / "deeper" / "late.bin", 8 * MIB)
    draft = tab.open_draft(owner.api.create_draft())
    gateway.hold_uploads_at(MIB)
    tab.pick_with("Choose a folder", tmp_path / "survey")

    tab.button("Set access to survey").click()
    tab.set_embargo(day(90), tab.dialog)
    tab.apply(tab.dialog)
    expect(tab.dialog).to_have_count(0)
    gateway.release()

    tab.await_stored(early, late)
    assert list(access_by_path(draft).values()) == [f"embargo {day(90)}"] * 2


def test_equal_files_of_a_folder_all_arrive(tab, gateway, owner, tmp_path):
    (tmp_path / "survey").mkdir()
    for name in ("a.csv", "b.csv"):
        (tmp_path / "survey" / name).write_text("survey/renamed.csv")
    draft = tab.open_draft(draft_with_paths(owner, "survey/renamed.csv"))
    gateway.body_limit = 1

    tab.pick_with("Choose a folder", tmp_path / "survey")
    expect(tab.uploads.get_by_role("alert")).to_have_count(1)
    gateway.body_limit = None
    tab.button("Retry all").click()

    await_idle(tab, "2 files stored")
    assert len(stored_paths(draft)) == 2

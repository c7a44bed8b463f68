"""Folders on the deposit page: picking them again, their tree, and changes to many files."""

import pytest
from playwright.sync_api import expect

from harness import MIB
from harness.api import DEFAULT_CONDITIONS, add, first_value, recorded_digests, values
from harness.days import day
from harness.multipart import Part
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
        add(f"{paths['2.csv']}/metadata/dc.source", values("survey/elsewhere/renamed.csv")),
    )
    (folder / "day 1" / "1.csv").write_bytes(b"x" * 101)
    (folder / "day 0" / "3.csv").touch()
    gateway.passages.clear()
    tab.pick_with("Choose a folder", folder)
    expect(tab.page.get_by_role("heading", name="2 files not finished")).to_be_visible()
    expect(tab.uploads.filter(has_text="2.csv")).to_contain_text("“survey/elsewhere/renamed.csv”")
    tab.button("Skip 2.csv").click()
    tab.button("Replace 1.csv").click()

    expect(tab.page.get_by_text("37 files are in the draft already")).to_contain_text(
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
    draft.change(add("/sections/tusupload/files/0/accessConditions", []))
    gateway.release()

    tab.await_stored(early, late)
    assert list(access_by_path(draft).values()) == ["open", f"embargo {day(90)}"]


@pytest.mark.parametrize("usual", [[], [{"name": "lease", "endDate": day(30)}]])
def test_a_later_file_is_no_more_open_than_most_of_its_folder(tab, owner, tmp_path, usual):
    draft = draft_with_paths(owner, "survey/README.txt", "survey/a.csv", "survey/b.csv")
    embargo = [{"name": "embargo", "startDate": day(90)}]
    draft.change(
        add(DEFAULT_CONDITIONS, usual),
        *(add(f"/sections/upload/files/{index}/accessConditions", embargo) for index in (1, 2)),
    )
    later = small_file(tmp_path / "survey" / "new" / "later.csv")
    tab.open_draft(draft)

    tab.pick_with("Choose a folder", tmp_path / "survey")

    tab.await_stored(later)
    assert access_by_path(draft)["survey/new/later.csv"] == f"embargo {day(90)}"


def test_a_removal_takes_no_more_files_than_it_names(tab, owner):
    draft = tab.open_draft(draft_with_paths(owner, "raw/a.csv", "gone.csv", "kept.csv"))
    for name in ("raw", "gone.csv"):
        tab.field(f"Select {name}").check()
    draft.change({"op": "remove", "path": "/sections/upload/files/1"})
    draft.upload(Part(b"b", "raw/b.csv"))

    tab.button("Remove the selection").click()
    expect(tab.dialog).to_contain_text("the folder “raw”, with 2 files")
    draft.upload(Part(b"c", "raw/c.csv"))
    tab.button("Remove", tab.dialog).click()

    expect(tab.dialog).to_contain_text("More files have arrived")
    assert len(stored_paths(draft)) == 4


def test_odd_names_are_known_again(tab, owner, tmp_path):
    for name in ("a\\b.csv", "50% ~1 #2.csv", "di\u0301a/e\u0301.csv"):
        small_file(tmp_path / "odd" / name)
    draft = tab.open_draft(owner.api.create_draft())
    tab.pick_with("Choose a folder", tmp_path / "odd")
    await_idle(tab, "3 files stored")

    tab.pick_with("Choose a folder", tmp_path / "odd")

    expect(tab.page.get_by_text("3 files are in the draft already")).to_be_visible()
    assert len(draft.files()) == 3


def test_a_name_that_is_hidden_while_its_file_is_replaced_stays_so(tab, gateway, owner, tmp_path):
    draft = tab.open_draft(draft_with_paths(owner, "survey/patient-name.bin"))
    newer = small_file(tmp_path / "survey" / "patient-name.bin", 8 * MIB)
    gateway.hold_uploads_at(MIB)
    tab.pick_with("Choose a folder", tmp_path / "survey")
    tab.button("Replace patient-name.bin").click()

    tab.edit("patient-name.bin")
    tab.field("Name").clear()
    expect(tab.text("Some changes are not saved").last).to_be_visible()
    tab.field("Name").fill("subject-1.bin")
    tab.await_saved()
    tab.close_editor()
    gateway.release()

    expect(tab.file("subject-1.bin")).to_contain_text(newer.digests.sha256)
    assert stored_paths(draft) == ["survey/subject-1.bin"]


def test_the_same_files_picked_twice_at_once_arrive_once(tab, gateway, owner):
    draft = tab.open_draft(owner.api.create_draft())

    tab.page.locator("input[type=file]").first.evaluate(
        """(input) => {
            const files = ["a", "b", "c"].map((name) => new File([name], name));
            for (const _ of [1, 2]) {
                const picked = new DataTransfer();
                files.forEach((file) => picked.items.add(file));
                input.files = picked.files;
                input.dispatchEvent(new Event("change"));
            }
        }"""
    )

    await_idle(tab, "3 files stored")
    assert len(gateway.tus_requests("POST")) == len(draft.files()) == 3

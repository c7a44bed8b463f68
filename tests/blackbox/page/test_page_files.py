"""A draft's stored files on the deposit page: editing them, and who may download them."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from harness.api import add, first_value
from harness.days import day
from harness.importing import deployments_with
from harness.multipart import Part
from harness.tab import draft_with, in_words, small_file

pytest_plugins = ["harness.browser"]

# Syncing a thousand files to disk would take most of the time.
shared_deployments = deployments_with({"--no-fsync": True})

MARKUP = "<img src=x onerror=alert(1)><b>\"bold\" &amp; 'more'"


def names(draft):
    return [first_value(file, "dc.title") for file in draft.files()]


def conditions(draft):
    return [
        [
            (each["name"], each.get("startDate") or each.get("endDate"))
            for each in file["accessConditions"]
        ]
        for file in draft.files()
    ]


def test_rename_describe_remove_and_primary(tab, owner):
    draft = tab.open_draft(draft_with(owner, "a.csv", "b.csv", "c.csv", "d.csv"))

    editor = tab.edit("b.csv")
    tab.field("Name").fill("tides.csv")
    tab.field("Description").fill("Hourly readings")
    tab.field("Type", editor).select_option("Data")
    tab.close_editor()
    tab.button("Mark as primary tides.csv").click()
    expect(tab.files).to_contain_text(["a.csv", "c.csv", "d.csv", "tides.csv"])
    tab.confirm("Remove a.csv", "Remove")
    tab.await_saved()

    section = draft.read()["sections"]["tusupload"]
    assert names(draft) == ["tides.csv", "c.csv", "d.csv"]
    assert section["primary"] == section["files"][0]["uuid"]
    assert first_value(section["files"][0], "dc.description") == "Hourly readings"

    tab.describe()
    tab.deposit()
    expect(tab.files).to_contain_text(["c.csv", "d.csv", "tides.csv"])
    primary = tab.files.filter(has=tab.text("Primary"))
    expect(primary.get_by_role("term")).to_have_text(["Type", "Description", "MD5", "SHA-256"])
    expect(primary.get_by_role("definition")).to_contain_text(["Data", "Hourly readings"])
    download = tab.download("tides.csv")
    assert (download.suggested_filename, download.path().read_bytes()) == ("tides.csv", b"b.csv")


def test_an_old_name_and_an_old_folder_are_nowhere_in_public(tab, site, owner, tmp_path):
    small_file(tmp_path / "ward-seven" / "patient-name.csv")
    tab.open_draft(owner.api.create_draft())
    tab.pick_with("Choose a folder", tmp_path / "ward-seven")

    tab.edit("patient-name.csv")
    tab.field("Name").fill("subject-1.csv")
    tab.field("Folder").fill("cohort/")
    tab.await_saved()
    tab.page.keyboard.type("first")
    tab.close_editor()
    expect(tab.folders).to_contain_text(["cohort", "first"])
    tab.describe()
    handle = tab.deposit().removeprefix("/handle/")

    visitor = site.anonymous()
    item = visitor.get(f"/pid/find?id={handle}").headers["Location"]
    record = visitor.get(f"{item}?embed=bundles/bitstreams").expect(200).text
    assert "cohort/first/subject-1.csv" in record
    assert not re.search("patient-name|ward-seven", record + tab.page.content())


def test_a_name_that_another_client_has_replaced_is_not_shown(tab, owner):
    draft = draft_with(owner, "patient-name.csv")
    title = "/sections/tusupload/files/0/metadata/dc.title"
    draft.change(add(title, [{"value": "subject-1.csv"}]))

    tab.open(f"/handle/{draft.deposit()['handle']}")

    expect(tab.file("subject-1.csv")).to_be_visible()
    assert "patient-name" not in tab.page.content()


def test_a_file_whose_description_is_incomplete_is_pointed_out(tab, owner):
    draft = draft_with(owner, "tides.csv")
    draft.change({"op": "remove", "path": "/sections/tusupload/files/0/metadata/dc.title"})
    tab.open_draft(draft)
    tab.describe()

    tab.button("Deposit").click()
    tab.button("Mend Unnamed file").click()
    expect(tab.field("Name")).to_have_accessible_description(re.compile("required"))
    tab.field("Name").fill("levels.csv")
    tab.close_editor()

    tab.deposit()
    expect(tab.file("levels.csv")).to_be_visible()


def test_removing_a_file_whose_place_has_changed_meanwhile(tab, owner):
    draft = tab.open_draft(draft_with(owner, "a.csv", "b.csv", "c.csv"))
    tab.await_saved()
    draft.change({"op": "remove", "path": "/sections/tusupload/files/0"})

    tab.confirm("Remove b.csv", "Remove")

    tab.await_saved()
    assert names(draft) == ["c.csv"]


def test_markup_is_shown_as_text(tab, browse, owner, tmp_path):
    source = small_file(tmp_path / "<i>folder" / f"{MARKUP}.html")
    title = f"</title><script>alert(1)</script>{MARKUP}"
    injected = "main :is(img, script, i), main b:has-text('bold')"
    draft = tab.open_draft(owner.api.create_draft())

    tab.pick_with("Choose a folder", source.path.parent)
    tab.await_stored(source)
    tab.describe(title)
    tab.field("Abstract").fill(title)
    tab.field("Publisher").fill("javascript:alert(1)")
    expect(tab.heading).to_have_text(title)
    expect(tab.page.locator(injected)).to_have_count(0)
    assert names(draft) == [source.path.name]
    public = tab.deposit()
    tab.link("My deposits").click()
    expect(tab.link(title)).to_be_visible()
    expect(tab.page.locator(injected)).to_have_count(0)

    visitor = browse(tab.url)
    visitor.open(public)
    expect(visitor.text(title)).to_have_count(2)
    expect(visitor.page).to_have_title(f"{title} – Accession")
    expect(visitor.folder("<i>folder")).to_be_visible()
    expect(visitor.text("javascript:alert(1)")).to_be_visible()
    expect(visitor.page.locator(f"{injected}, a[href^=javascript]")).to_have_count(0)
    assert visitor.download(source.path.name).path().read_bytes() == source.path.read_bytes()


def test_an_embargoed_file_seen_by_a_visitor(tab, browse, site, owner, outsider):
    draft = tab.open_draft(draft_with(owner, "open.csv", "later.csv"))
    tab.set_embargo(day(90), tab.edit("later.csv"))
    tab.close_editor()
    tab.describe()
    tab.await_saved()
    embargoed = draft.files()[1]
    public = tab.deposit()

    visitor = browse(tab.url)
    visitor.open(public)
    expect(visitor.file("later.csv")).to_contain_text(f"Embargo until {in_words(day(90))}")
    expect(visitor.link("later.csv")).to_have_count(0)
    assert site.anonymous().get(embargoed["url"]).status == 401
    assert visitor.download("open.csv").path().read_bytes() == b"open.csv"

    colleague = browse(tab.url, outsider)
    colleague.open(public)
    colleague.link("later.csv").click()
    expect(colleague.page.get_by_role("alert")).to_contain_text("do not let you download")


def test_a_restricted_file_downloads_by_a_link_with_a_token(browse, gateway, site, owner):
    draft = draft_with(owner, "closed.csv")
    draft.change(add("/sections/tusupload/files/0/accessConditions", [{"name": "administrator"}]))
    tab = browse(gateway.url, site.admin)
    tab.open(f"/handle/{draft.deposit()['handle']}")
    assert not [each for each in gateway.passages if "shortlivedtokens" in each.target]

    download = tab.download("closed.csv")

    assert download.path().read_bytes() == b"closed.csv"
    assert download.url.startswith(f"{gateway.url}/server/api/core/bitstreams/")
    [token] = parse_qs(urlsplit(download.url).query)["authentication-token"]
    assert token != site.admin.token
    fetches = [p for p in gateway.passages if p.method == "GET" and "/content" in p.target]
    assert [each.authorization for each in fetches] == [None]


def test_access_for_all_files_holds_for_those_that_come_later(tab, owner, tmp_path):
    first, second = small_file(tmp_path / "first.csv"), small_file(tmp_path / "second.csv")
    draft = tab.open_draft(owner.api.create_draft())
    tab.choice("Embargo").check()
    tab.field("Open from").fill(day(90))
    tab.await_saved()
    tab.reload()

    for source in (first, second):
        tab.pick(source)
        tab.await_stored(source)
    tab.await_saved()
    assert conditions(draft) == [[("embargo", day(90))]] * 2

    tab.choice("Open access").check()
    tab.apply()
    expect(tab.files).to_contain_text(["Open access"] * 2)
    assert conditions(draft) == [[("openaccess", None)]] * 2


def test_a_reload_just_after_a_file_is_attached_keeps_its_embargo(tab, owner, tmp_path):
    draft = tab.open_draft(owner.api.create_draft())
    tab.choice("Embargo").check()
    tab.field("Open from").fill(day(90))
    tab.await_saved()
    tab.accept_leaving()

    def lose_other_patches(route):
        if route.request.method == "PATCH" and "file-url" not in route.request.post_data:
            route.abort()
        else:
            route.continue_()

    tab.page.route(f"**{draft.path}?*", lose_other_patches)
    tab.pick(small_file(tmp_path / "tides.csv"))
    expect(tab.file("tides.csv")).to_be_visible()
    tab.page.goto("about:blank")
    tab.page.unroute_all()
    tab.open_draft(draft)

    expect(tab.uploads).to_have_count(0)
    tab.await_saved()
    assert conditions(draft) == [[("embargo", day(90))]]


def test_an_embargo_without_a_valid_date_holds_back_the_deposit(tab, owner):
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    tab.describe()

    tab.choice("Embargo").check()
    tab.button("Deposit").click()
    expect(tab.field("Open from")).to_be_focused()
    expect(tab.field("Open from")).to_have_accessible_description(re.compile("Choose a date"))
    tab.field("Open from").fill(day(months=48))
    expect(tab.field("Open from")).to_have_accessible_description(re.compile("latest date"))

    expect(tab.text("Some changes are not saved")).to_be_visible()
    assert not draft.item()["inArchive"]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "Pacific/Pago_Pago"])
def test_dates_do_not_shift_with_the_time_zone(browse, site, owner, zone):
    tab = browse(site.api_server.url, owner, timezone_id=zone)
    draft = tab.open_draft(draft_with(owner, "tides.csv"))
    opening = day(40)

    tab.describe(issued="2025-01-01")
    tab.choice("Embargo").check()
    tab.field("Open from").fill(opening)
    tab.await_saved()
    tab.reload()

    expect(tab.field("Open from")).to_have_value(opening)
    expect(tab.field("Date of issue")).to_have_value("2025-01-01")
    assert conditions(draft) == [[("embargo", opening)]]
    tab.deposit()
    expect(tab.text("2025-01-01")).to_be_visible()
    expect(tab.files).to_contain_text(f"Embargo until {in_words(opening)}")


def test_a_thousand_files_in_a_draft(tab, owner):
    draft = owner.api.create_draft()
    for start in range(0, 1000, 100):
        draft.upload(*(Part(b"%d" % n, f"reading-{n:04}.csv") for n in range(start, start + 100)))

    tab.open_draft(draft)
    expect(tab.page.get_by_role("heading", name="1,000 files stored")).to_be_visible()
    # What keeps it responsive, and can be checked without a clock.
    assert tab.page.locator("*").count() < 3000
    shown = tab.files.count()
    tab.page.get_by_role("button", name="Show more").click()
    expect(tab.files.nth(shown)).to_be_visible()

    tab.field("Find a file").fill("0999")
    expect(tab.files).to_contain_text(["reading-0999.csv"])
    tab.button("Mark as primary reading-0999.csv").click()
    tab.describe()
    tab.deposit()
    tab.field("Find a file").fill("0999")
    expect(tab.files).to_contain_text(["Primary"])
    assert tab.download("reading-0999.csv").path().read_bytes() == b"999"


def test_a_folder_of_more_files_than_the_lists_show(tab, owner, tmp_path):
    sources = [small_file(tmp_path / "survey" / f"{n}.csv", 10 + n) for n in range(120)]
    draft = tab.open_draft(owner.api.create_draft())

    # A browser hands over a dropped folder a hundred entries at a time.
    tab.drop(tmp_path / "survey")

    expect(tab.page.get_by_role("heading", name="120 files stored")).to_be_visible()
    expect(tab.uploads).to_have_count(0)
    assert sorted(names(draft)) == sorted(source.path.name for source in sources)

"""How fast the deposit page opens an item, however many files it has."""

import re
import statistics
from collections.abc import Iterator
from functools import partial

from playwright.sync_api import Page

from bench.figures import Figure
from bench.items import DATABASES, MOST_FILES, deposit, file_count
from bench.pages import blank_tab, chromium
from bench.race import Entrant, Race, Sample
from bench.workbench import Workbench
from harness.deployment import Layout
from harness.seeding import seed_large_draft, seeded_folder, seeded_name

_FEW_FILES = 50
_FOLDERS = 500
# One opening is short, and so varies much.
_OPENINGS_PER_ROUND = 3


def page_opening(bench: Workbench) -> Iterator[Figure]:
    """opening a draft and a public page of 50,000 files, flat and in 500 folders, against 50"""
    for database in DATABASES:
        for folders in (0, _FOLDERS):
            yield from _draft_and_public_page(bench, database, folders)


def _draft_and_public_page(bench: Workbench, database: str, folders: int) -> Iterator[Figure]:
    counts = (_FEW_FILES, _FEW_FILES + file_count(bench, MOST_FILES - _FEW_FILES))
    label = f"{database}, {'in folders' if folders else 'flat'}"
    first = seeded_folder(1) if folders else seeded_name(1)
    with bench.deploy(Layout(database=database)) as deployment, chromium() as browser:
        person, origin = deployment.new_person(), deployment.api_server.url
        # With folders, the small item has one for each file, so that both lists begin alike.
        drafts = {count: seed_large_draft(deployment, person, count, folders) for count in counts}
        paths = {count: f"/drafts/{draft.id}" for count, draft in drafts.items()}
        with blank_tab(browser, origin, person) as page:
            yield from _compare(bench, f"{label}, draft", page, paths, first)

        items = {count: person.api.read(deposit(draft)) for count, draft in drafts.items()}
        paths = {count: f"/handle/{item['handle']}" for count, item in items.items()}
        with blank_tab(browser, origin, None) as page:
            yield from _compare(bench, f"{label}, public", page, paths, first)


def _compare(
    bench: Workbench, label: str, page: Page, paths: dict[int, str], first: str
) -> Iterator[Figure]:
    """`paths` go by their number of files, the smaller first. Each list must begin with `first`."""
    devtools = page.context.new_cdp_session(page)
    files = page.get_by_role("list", name=re.compile("^(Stored f|F)iles$"))

    def turn(count: int) -> Sample:
        devtools.send("Network.clearBrowserCache")
        page.goto(paths[count], wait_until="commit")
        taken = page.evaluate("probes.timeToList()") / 1000
        assert first in files.get_by_role("listitem").first.inner_text()
        # So that what is still loading does not slow the next turn.
        page.wait_for_load_state("networkidle")
        assert f"{count:,} files" in page.locator("body").inner_text()
        return Sample(taken)

    # A tab's first page also starts a process.
    turn(_FEW_FILES)
    entrants = [Entrant(f"{count:,}", "ours", partial(turn, count)) for count in paths]
    race = Race(entrants, bench.rounds * _OPENINGS_PER_ROUND)
    few, many = (each.name for each in entrants)
    for name in (few, many):
        yield Figure(f"{label}: {name} files", [each * 1000 for each in race.seconds(name)], "ms")
    ratio = statistics.median(race.seconds(many)) / statistics.median(race.seconds(few))
    yield Figure(f"{label}: {many} / {few}", [ratio], "x", at_most=1.25)

"""What the scenarios of the group `page` share: Chromium, timed tabs and folders to pick."""

import contextlib
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

from harness.api import Draft, first_value, recorded_digests
from harness.browser import FLAGS
from harness.deployment import Person
from harness.payload import Digests, payload
from harness.tab import session_of

_PROBES = Path(__file__).with_name("page-probes.js").read_text()
_PATIENCE_MS = 600_000
_FILES_PER_FOLDER = 100


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    program = shutil.which("chromium")
    assert program, "chromium is not on PATH"
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=FLAGS) as browser,
    ):
        yield browser


@contextlib.contextmanager
def blank_tab(browser: Browser, origin: str, person: Person | None) -> Iterator[Page]:
    """A tab with `probes`, in which `person` is signed in at `origin`."""
    entries = []
    if person:
        entries.append({"name": "accession:session", "value": json.dumps(session_of(person))})
    state = {"origins": [{"origin": origin, "localStorage": entries}]}
    with browser.new_context(base_url=origin, storage_state=state) as context:
        context.set_default_timeout(_PATIENCE_MS)
        context.add_init_script(_PROBES)
        yield context.new_page()


@contextlib.contextmanager
def new_draft(browser: Browser, origin: str, person: Person) -> Iterator[tuple[Page, Draft]]:
    """An empty draft, open in a new tab. It is deleted afterwards."""
    draft = person.api.create_draft()
    with blank_tab(browser, origin, person) as page:
        page.goto(f"/drafts/{draft.id}", wait_until="networkidle")
        page.get_by_role("button", name="Choose files").wait_for()
        yield page, draft
    draft.delete().expect(204)


def seconds_to_verify(page: Page, count: int) -> float:
    """From the last pick until the page shows so many files as verified."""
    return page.evaluate("(count) => probes.timeToVerify(count)", count) / 1000


class Folder:
    """Files that all differ, a hundred to a subfolder."""

    def __init__(self, parent: Path, count: int, size: int) -> None:
        self.count = count
        self._root = parent / "survey"
        self._digests: dict[str, Digests] = {}
        for number in range(count):
            path = self._root / f"day-{number // _FILES_PER_FOLDER}" / f"gauge-{number}.csv"
            path.parent.mkdir(parents=True, exist_ok=True)
            content = payload(size, number)
            path.write_bytes(content)
            self._digests[str(path.relative_to(parent))] = Digests.of(content)

    def pick(self, page: Page) -> None:
        page.locator("input[webkitdirectory]").set_input_files(self._root)

    def verify(self, draft: Draft) -> None:
        """Check that the draft has each file once, at its path."""
        files = draft.files()
        stored = {first_value(file, "dc.source"): recorded_digests(file) for file in files}
        assert len(files) == self.count, f"{len(files)} files are attached, not {self.count}"
        assert stored == self._digests, "the attached files differ from the folder"

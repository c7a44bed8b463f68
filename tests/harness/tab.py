"""The deposit page as a person uses it: by its labels, roles and words."""

import re
import time
from pathlib import Path

from playwright.sync_api import Download, Locator, Page, expect

from harness import MIB
from harness.api import Draft, Json
from harness.deployment import PASSWORD, Person
from harness.gateway import Gateway
from harness.payload import Digests, SourceFile, payload
from harness.tokens import claims
from harness.wait import wait_for

HELD_AT = MIB
_BEYOND_SOCKET_BUFFERS = 8 * MIB


def session_of(person: Person) -> Json:
    """What the page keeps in localStorage once this person has signed in."""
    return {
        "token": person.token,
        "person": claims(person.token)["eid"],
        "email": person.email,
        "receivedAt": time.time() * 1000,
    }


def small_file(path: Path, size: int = 1000) -> SourceFile:
    """A file whose content depends on its name."""
    path.parent.mkdir(parents=True, exist_ok=True)
    content = payload(size, sum(path.name.encode()))
    path.write_bytes(content)
    return SourceFile(path, Digests.of(content))


def draft_with(person: Person, *names: str) -> Draft:
    """A draft with files that each hold their own name."""
    draft = person.api.create_draft()
    draft.add(*(person.tus.upload(name.encode(), filename=name).url for name in names)).expect(200)
    return draft


class Tab:
    def __init__(self, page: Page, url: str) -> None:
        self.page = page
        self.url = url
        self.heading = page.get_by_role("heading", level=1)
        self.dialog = page.get_by_role("dialog")
        self.uploads = page.get_by_role("list", name="Uploads").get_by_role("listitem")
        # In a draft, and on a public page.
        self.files = page.get_by_role("list", name=re.compile("^(Stored f|F)iles$")).get_by_role(
            "listitem"
        )

    def open(self, path: str = "/") -> None:
        self.page.goto(self.url + path)
        self.await_view()

    def reload(self) -> None:
        self.page.reload()
        self.await_view()

    def await_view(self) -> None:
        expect(self.heading).to_be_visible()
        expect(self.text("Loading…")).to_have_count(0)

    def button(self, name: str, within: Locator | None = None) -> Locator:
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def link(self, name: str) -> Locator:
        return self.page.get_by_role("link", name=name, exact=True)

    def field(self, label: str, within: Locator | None = None) -> Locator:
        return (within or self.page).get_by_label(label, exact=True)

    def choice(self, name: str, within: Locator | None = None) -> Locator:
        """An access condition, by default the one for all files."""
        group = within or self.page.get_by_role("group", name="For all files")
        return group.get_by_role("radio", name=re.compile(f"^{name}"))

    def text(self, words: str) -> Locator:
        return self.page.get_by_text(words, exact=True)

    def file(self, name: str) -> Locator:
        return self.files.filter(has=self.text(name))

    def sign_in(self, email: str, password: str = PASSWORD) -> None:
        self.field("Email").fill(email)
        self.field("Password").fill(password)
        self.button("Sign in").click()

    def new_deposit(self, person: Person) -> Draft:
        self.button("New deposit").click()
        return self.await_draft(person)

    def await_draft(self, person: Person) -> Draft:
        expect(self.page).to_have_url(re.compile(rf"^{re.escape(self.url)}/drafts/\d+$"))
        expect(self.button("Choose files")).to_be_visible()
        self.await_view()
        return person.api.draft(int(self.page.url.rpartition("/")[2]))

    def open_draft(self, draft: Draft) -> Draft:
        self.open(f"/drafts/{draft.id}")
        return draft

    def pick(self, *sources: SourceFile) -> None:
        self.page.locator("input[type=file]").first.set_input_files([s.path for s in sources])

    def pick_with(self, button: str, path: Path) -> None:
        with self.page.expect_file_chooser() as chooser:
            self.button(button).click()
        chooser.value.set_files(path)

    def drop(self, *paths: Path) -> None:
        """Drag files and folders from the desktop onto the drop zone."""
        zone = self.text("Drop files or folders here")
        zone.scroll_into_view_if_needed()
        box = zone.bounding_box()
        assert box
        data = {"items": [], "files": [str(path) for path in paths], "dragOperationsMask": 1}
        devtools = self.page.context.new_cdp_session(self.page)
        for step in ("dragEnter", "dragOver", "drop"):
            event = {"type": step, "x": box["x"] + 5, "y": box["y"] + 5, "data": data}
            devtools.send("Input.dispatchDragEvent", event)

    def await_stored(self, *sources: SourceFile) -> None:
        """Wait until these files show with their checksums, and no upload is left."""
        for source in sources:
            entry = self.file(source.path.name)
            expect(entry.get_by_text(source.digests.md5, exact=True)).to_be_visible()
            expect(entry.get_by_text(source.digests.sha256, exact=True)).to_be_visible()
        expect(self.uploads).to_have_count(0)

    def await_saved(self) -> None:
        expect(self.text("Saved")).to_be_visible()

    def confirm(self, name: str, answer: str | None = None) -> None:
        self.button(name).click()
        self.button(answer or name, self.dialog).click()
        expect(self.dialog).to_have_count(0)

    def describe(self, title: str = "Tide gauge readings", issued: str = "2025-04") -> None:
        """Supply all that a deposit needs, but for a file."""
        self.field("I accept the deposit licence").check()
        self.field("Title").fill(title)
        self.field("Date of issue").fill(issued)

    def deposit(self) -> str:
        """Returns the path of the public page."""
        self.button("Deposit").click()
        expect(self.page).to_have_url(re.compile(rf"^{re.escape(self.url)}/handle/[\d.]+/\d+$"))
        expect(self.page.get_by_role("heading", name="Details")).to_be_visible()
        return self.page.url.removeprefix(self.url)

    def download(self, name: str) -> Download:
        with self.page.expect_download() as download:
            self.link(name).click()
        return download.value

    def start_held_upload(self, gateway: Gateway, path: Path) -> SourceFile:
        """Pick a new file, and wait until `gateway` has stopped it at `HELD_AT`."""
        source = SourceFile.write(path, _BEYOND_SOCKET_BUFFERS)
        earlier = len(gateway.held)
        gateway.hold_uploads_at(HELD_AT)
        self.pick(source)
        wait_for("the upload to be held", lambda: len(gateway.held) > earlier)
        expect(self.field(f"Progress of {path.name}")).not_to_have_js_property("value", 0)
        return source

    def warns_before_leaving(self) -> bool:
        leave = "dispatchEvent(new Event('beforeunload', {cancelable: true}))"
        return not self.page.evaluate(leave)

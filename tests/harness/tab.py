"""The deposit page as a person uses it: by its labels, roles and words."""

import re
import time
from datetime import date
from pathlib import Path

from playwright.sync_api import Download, Locator, Page, Route, expect

from harness import MIB
from harness.api import Draft, Json, first_value
from harness.deployment import PASSWORD, Person
from harness.gateway import Gateway
from harness.multipart import Part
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


def draft_with_paths(person: Person, *paths: str) -> Draft:
    """The same, with files in folders."""
    draft = person.api.create_draft()
    draft.upload(*(Part(path.encode(), path) for path in paths))
    return draft


def stored_paths(draft: Draft) -> list[str]:
    return sorted(first_value(file, "dc.source") for file in draft.listed_files(size=1000))


def access_by_path(draft: Draft) -> dict[str, str]:
    """Each file's one condition, with its date: "embargo 2031-01-01", or "open"."""

    def in_short(conditions: list[Json]) -> str:
        [only] = conditions or [{"name": "openaccess"}]
        date = only.get("startDate") or only.get("endDate") or ""
        return f"{only['name'].removesuffix('access')} {date}".strip()

    files = draft.listed_files(size=1000)
    return {first_value(file, "dc.source"): in_short(file["accessConditions"]) for file in files}


def in_words(iso: str) -> str:
    """A day as the page writes it."""
    parsed = date.fromisoformat(iso)
    return f"{parsed.day} {parsed:%B %Y}"


def lose_reply(route: Route) -> None:
    """For `Page.route`: the request arrives, and the connection then breaks."""
    route.fetch()
    route.abort()


class Tab:
    def __init__(self, page: Page, url: str) -> None:
        self.page = page
        self.url = url
        self.heading = page.get_by_role("heading", level=1)
        self.dialog = page.get_by_role("dialog")
        self.uploads = page.get_by_role("list", name="Uploads").get_by_role("listitem")
        self.sign_in_again = page.get_by_role("region", name="Sign in again")
        # In a draft, and on a public page.
        self.tree = page.get_by_role("list", name=re.compile("^(Stored f|F)iles$"))
        self.files = self.tree.locator("li.file")
        self.folders = self.tree.locator("li.folder > :first-child")

    def another(self) -> "Tab":
        """A second tab of the same browser."""
        return Tab(self.page.context.new_page(), self.url)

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

    def folder(self, name: str) -> Locator:
        """Its own line, without what is in it."""
        return self.folders.filter(has=self.text(name))

    def alert(self, words: str) -> Locator:
        return self.page.get_by_role("alert").filter(has_text=words)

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
        expect(self.text("Saved").last).to_be_visible()

    def set_embargo(self, opening: str, within: Locator | None = None) -> None:
        """By default for all files."""
        self.choice("Embargo", within).check()
        self.field("Open from", within).fill(opening)

    def apply(self, within: Locator | None = None) -> None:
        """Confirm a choice of access that is not saved by itself."""
        (within or self.page).get_by_role("button", name=re.compile("^Apply")).click()

    def edit(self, name: str) -> Locator:
        self.button(f"Edit {name}").click()
        return self.dialog

    def close_editor(self) -> None:
        self.button("Close", self.dialog).click()
        expect(self.dialog).to_have_count(0)

    def open_summary(self) -> Locator:
        self.button("Deposit").click()
        expect(self.button("Deposit now")).to_be_visible()
        return self.dialog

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
        self.open_summary()
        self.button("Deposit now").click()
        return self.await_public_page()

    def await_public_page(self) -> str:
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

    def focus_is_lost(self) -> bool:
        return self.page.evaluate("document.activeElement === document.body")

    def swap_session(self, person: Person) -> None:
        """Change the token under the running page, as another of its tabs would."""
        self.page.evaluate(
            """(session) => {
                const key = "accession:session";
                localStorage.setItem(key, JSON.stringify(session));
                dispatchEvent(new StorageEvent("storage", {key}));
            }""",
            session_of(person),
        )

    def accept_leaving(self) -> None:
        """Answer the browser's own question before a reload."""
        self.page.on("dialog", lambda dialog: dialog.accept())

"""The deposit page in Firefox, by its roles and words. Every step waits until it can be taken."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from marionette_driver import By, errors
from marionette_driver.marionette import Marionette, WebElement

from harness.api import Draft
from harness.deployment import PASSWORD, Person
from harness.payload import SourceFile
from harness.wait import wait_for

T = TypeVar("T")

_LISTS = "ul, ol, [role=list]"
# The page changed between finding an element and using it.
_TOO_EARLY = (
    errors.ElementClickInterceptedException,
    errors.ElementNotInteractableException,
    errors.NoSuchElementException,
    errors.StaleElementException,
)


class FirefoxTab:
    def __init__(self, driver: Marionette, url: str, downloads: Path) -> None:
        self.url = url
        self._driver = driver
        self._downloads = downloads

    def open(self, path: str = "/") -> None:
        self._driver.navigate(self.url + path)

    def reload(self) -> None:
        """Marionette itself agrees to leave a page that warns against it."""
        self._driver.refresh()

    def text(self) -> str:
        return self._driver.find_element(By.TAG_NAME, "body").text

    def press(self, name: str) -> None:
        self._use("button", name, WebElement.click)

    def check(self, label: str) -> None:
        self._use("input", label, WebElement.click)

    def fill(self, label: str, text: str) -> None:
        self._use("input, textarea", label, lambda field: field.send_keys(text))

    def sign_in(self, person: Person) -> None:
        self.open()
        self.fill("Email", person.email)
        self.fill("Password", PASSWORD)
        self.press("Sign in")

    def new_deposit(self, person: Person) -> Draft:
        self.press("New deposit")
        return person.api.draft(int(self._await_path(r"/drafts/(\d+)")[1]))

    def pick(self, *sources: SourceFile) -> None:
        chooser = _until(
            "the file input", lambda: self._driver.find_element(By.CSS_SELECTOR, "input[type=file]")
        )
        chooser.send_keys("\n".join(str(source.path) for source in sources))

    def embargo(self, until: str) -> None:
        """For all files."""
        self.check("Embargo.*")
        self.fill("Open from", until)

    def describe(self, title: str) -> None:
        """Supply all that a deposit needs, but for a file."""
        self.check("I accept the deposit licence")
        self.fill("Title", title)
        self.fill("Date of issue", "2025-04")

    def deposit(self) -> str:
        """Returns the path of the public page."""
        self.press("Deposit")
        self.press("Deposit now")
        return self._await_path(r"/handle/[\d.]+/\d+")[0]

    def download(self, name: str) -> bytes:
        self._use("a", re.escape(name), WebElement.click)
        path = self._downloads / name
        # An empty file holds the name until the finished one takes its place.
        wait_for(f"the download of {name}", lambda: path.exists() and path.stat().st_size)
        content = path.read_bytes()
        path.unlink()
        return content

    def await_text(self, words: str) -> None:
        wait_for(repr(words), lambda: words in self.text())

    def await_entry(self, list_name: str, *words: str) -> None:
        """Wait until one entry of the list shows all these words."""
        self._await_in(list_name, "li", words)

    def await_alert(self, list_name: str, words: str) -> None:
        self._await_in(list_name, "[role=alert]", (words,))

    def await_verified(self, *sources: SourceFile) -> None:
        for source in sources:
            self.await_entry("Stored files", source.path.name, source.digests.sha256, "Verified")

    def _await_in(self, list_name: str, selector: str, words: tuple[str, ...]) -> None:
        def shows() -> bool:
            parts = self._named(_LISTS, list_name).find_elements(By.CSS_SELECTOR, selector)
            texts = (part.text for part in parts)
            return any(all(word in text for word in words) for text in texts)

        _until(f"{words} in the list {list_name!r}", shows)

    def _await_path(self, pattern: str) -> re.Match[str]:
        return wait_for(
            f"the address {pattern}",
            lambda: re.fullmatch(pattern, self._driver.get_url().removeprefix(self.url)),
        )

    def _use(self, selector: str, name: str, action: Callable[[WebElement], None]) -> None:
        def attempt() -> bool:
            element = self._named(selector, name)
            if not element.is_enabled() or element.get_attribute("aria-disabled") == "true":
                return False
            action(element)
            return True

        _until(f"a usable {selector} named {name!r}", attempt)

    def _named(self, selector: str, name: str) -> WebElement:
        """`name` is a pattern for the name that Firefox gives to a screen reader."""
        for element in self._driver.find_elements(By.CSS_SELECTOR, selector):
            if re.fullmatch(name, element.computed_label.strip()):
                return element
        raise errors.NoSuchElementException(f"no {selector} is named {name!r}")


def _until(what: str, attempt: Callable[[], T]) -> T:
    def probe() -> T | None:
        try:
            return attempt()
        except _TOO_EARLY:
            return None

    return wait_for(what, probe)

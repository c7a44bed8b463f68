"""A pytest plugin that opens the deposit page in headless Chromium, and watches what it does."""

import contextlib
import json
import shutil
from collections.abc import Callable, Iterator
from typing import Any
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Browser, BrowserContext, ConsoleMessage, expect, sync_playwright

from harness.deployment import Deployment, Person
from harness.gateway import Gateway
from harness.ports import HOST
from harness.tab import Tab, session_of
from harness.wait import PATIENCE

_UNWANTED_FEATURES = [
    # Chromium's own interface, and a spare process: these cost a second for each new window.
    "InitialWebUI",
    "PreloadTopChromeWebUI",
    "SpareRendererForSitePerProcess",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxFullPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
    # This list replaces Playwright's, so it repeats what would use the network or upset a test.
    "AimEnabled",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "HttpsUpgrades",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
]
FLAGS = [
    f"--disable-features={','.join(_UNWANTED_FEATURES)}",
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    # A stray request fails its test, and must not get out either.
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {HOST}",
]
_VIOLATION = "Policy violation:"
_REPORT_VIOLATIONS = f"""addEventListener("securitypolicyviolation", (event) =>
    console.error("{_VIOLATION}", event.violatedDirective, event.blockedURI))"""


# Not for the session: while Playwright runs, no other test of this process can use asyncio.
@pytest.fixture(scope="module")
def chromium() -> Iterator[Browser]:
    program = shutil.which("chromium")
    assert program, "chromium is not on PATH"
    expect.set_options(timeout=PATIENCE * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def browse(chromium: Browser) -> Iterator[Callable[..., Tab]]:
    """Makes browsers that share nothing. A page error, a breach of the Content-Security-Policy,
    or a request that leaves the deployment fails the test."""
    tabs: list[Tab] = []
    faults: list[str] = []

    def make(url: str, person: Person | None = None, tus: str = "", **options: Any) -> Tab:
        if person:
            address = urlsplit(url)
            entry = {
                "name": f"accession{address.path}:session",
                "value": json.dumps(session_of(person)),
            }
            origin = {"origin": f"http://{address.netloc}", "localStorage": [entry]}
            options["storage_state"] = {"origins": [origin]}
        context = chromium.new_context(**options)
        context.set_default_timeout(PATIENCE * 1000)
        _watch(context, tuple(f"{each}/" for each in (url, tus) if each), faults)
        tabs.append(Tab(context.new_page(), url))
        return tabs[-1]

    yield make
    for tab in tabs:
        # pytest shows this only for a test that failed.
        for page in tab.page.context.pages:
            print(page.url, page.locator("body").inner_text()[:3000], sep="\n")
        tab.page.context.close()
    assert faults == []


@pytest.fixture
def front() -> Iterator[Callable[..., Gateway]]:
    """Makes gateways that close with the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(contextlib.closing(Gateway(*arguments)))


@pytest.fixture
def gateway(front: Callable[..., Gateway], site: Deployment) -> Gateway:
    return front(site.api_server.url)


@pytest.fixture
def tab(browse: Callable[..., Tab], gateway: Gateway, owner: Person) -> Tab:
    """A blank tab, in which `owner` is signed in to `site` behind `gateway`."""
    return browse(gateway.url, owner)


def _watch(context: BrowserContext, allowed: tuple[str, ...], faults: list[str]) -> None:
    def check_address(url: str) -> None:
        if not url.startswith(allowed):
            faults.append(f"a request left the deployment: {url}")

    def check_message(message: ConsoleMessage) -> None:
        if message.text.startswith(_VIOLATION) or "Content Security Policy" in message.text:
            faults.append(message.text)

    context.add_init_script(_REPORT_VIOLATIONS)
    context.on("request", lambda request: check_address(request.url))
    context.on("console", check_message)
    context.on("weberror", lambda failure: faults.append(f"page error: {failure.error}"))

"""A pytest plugin that opens the deposit page in stock Firefox, driven through Marionette."""

import contextlib
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from marionette_driver.marionette import Marionette

from harness.deployment import Deployment
from harness.firefox_tab import FirefoxTab
from harness.gateway import Gateway
from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.wait import PATIENCE

_NO_SERVICES = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.safebrowsing.update.enabled": False,
    "browser.search.update": False,
    "browser.startup.homepage_override.mstone": "ignore",
    "browser.startup.page": 0,
    "browser.topsites.contile.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "datareporting.usage.uploadEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.blocklist.enabled": False,
    "extensions.getAddons.cache.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "telemetry.fog.test.localhost_port": -1,
    "toolkit.telemetry.server": "data:,",
    "toolkit.telemetry.unified": False,
}
_NO_DNS = {
    "network.dns.disabled": True,
    "network.dns.disablePrefetch": True,
    "network.dns.native_https_query": False,
    "network.trr.mode": 5,
}
_ENVIRONMENT = {
    # Firefox then aborts before it would connect to another machine. Only then does it heed
    # services.settings.server.
    "MOZ_DISABLE_NONLOCAL_CONNECTIONS": "1",
    "MOZ_CRASHREPORTER_DISABLE": "1",
    "DBUS_SESSION_BUS_ADDRESS": "disabled:",
    "DBUS_SYSTEM_BUS_ADDRESS": "disabled:",
}
# Uncaught errors and breaches of the Content-Security-Policy, by pages and workers at an address.
_ERRORS = """return Services.console.getMessageArray()
    .filter((each) => each instanceof Ci.nsIScriptError && each.sourceName.startsWith(arguments[0]))
    .filter((each) => !(each.flags & (each.warningFlag | each.infoFlag)))
    .map((each) => each.errorMessage)"""


class Firefox(Process):
    """Headless, and unable to reach anything but loopback. All its files are in `home`."""

    def __init__(self, home: Path) -> None:
        program = shutil.which("firefox-esr")
        assert program, "firefox-esr is not on PATH"
        self.downloads = home / "downloads"
        self.driver = Marionette(port=reserve_port())
        profile = home / "profile"
        for folder in (profile, self.downloads):
            folder.mkdir()
        preferences = {
            **_NO_SERVICES,
            **_NO_DNS,
            **_dead_proxy(),
            "browser.download.alwaysOpenPanel": False,
            "browser.download.dir": str(self.downloads),
            "browser.download.folderList": 2,
            # Spare processes only cost time.
            "dom.ipc.processPrelaunch.enabled": False,
            "marionette.port": self.driver.port,
        }
        lines = (
            f'user_pref("{key}", {json.dumps(value)});\n' for key, value in preferences.items()
        )
        (profile / "user.js").write_text("".join(lines))
        # System access is for reading the console.
        flags = ["--headless", "--no-remote", "--marionette", "--remote-allow-system-access"]
        command = [program, *flags, "--profile", profile]
        super().__init__("firefox", command, home, {**_ENVIRONMENT, "HOME": str(home)})

    def start(self) -> None:
        self.spawn()
        self.wait_until(lambda: f"Listening on port {self.driver.port}" in self.stdout)
        # The page's file inputs are hidden behind buttons.
        self.driver.start_session({"strictFileInteractability": False})
        self.driver.timeout.page_load = PATIENCE

    def close(self) -> None:
        self.driver.cleanup()
        self.stop()

    def errors_at(self, url: str) -> list[str]:
        with self.driver.using_context(Marionette.CONTEXT_CHROME):
            return self.driver.execute_script(_ERRORS, [f"{url}/"])


@pytest.fixture(scope="module")
def firefox(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Firefox]:
    with contextlib.closing(Firefox(tmp_path_factory.mktemp("firefox"))) as browser:
        browser.start()
        yield browser


@pytest.fixture
def firefox_gateway(site: Deployment) -> Iterator[Gateway]:
    """Each test has an origin of its own, and so an empty storage in the shared browser."""
    with contextlib.closing(Gateway(site.api_server.url)) as gateway:
        yield gateway


@pytest.fixture
def firefox_tab(firefox: Firefox, firefox_gateway: Gateway) -> Iterator[FirefoxTab]:
    """A blank tab. A page error or a breach of the Content-Security-Policy fails the test."""
    tab = FirefoxTab(firefox.driver, firefox_gateway.url, firefox.downloads)
    yield tab
    # pytest shows this only for a test that failed.
    print(firefox.driver.get_url(), tab.text()[:3000], sep="\n")
    errors = firefox.errors_at(tab.url)
    firefox.driver.navigate("about:blank")
    assert errors == []


def _dead_proxy() -> dict[str, str | int | bool]:
    """Nothing listens on its port. Firefox asks no proxy for loopback addresses."""
    port = reserve_port()
    return {
        "network.proxy.type": 1,
        "network.proxy.http": HOST,
        "network.proxy.http_port": port,
        "network.proxy.ssl": HOST,
        "network.proxy.ssl_port": port,
        "network.proxy.allow_bypass": False,
        "network.proxy.failover_direct": False,
    }

"""deploy/nginx/accession.conf in front of two replicas of each service."""

import re
from collections import defaultdict
from pathlib import Path

from harness import ROOT
from harness.deployment import Layout
from harness.installation import Installation
from harness.nginx import Nginx
from harness.ports import HOST, reserve_port
from harness.tools import run_tool

_CONFIGURATION = ROOT / "deploy" / "nginx" / "accession.conf"
_PREFIX = "/deposit"


class NginxSite(Installation):
    """The file's addresses and paths are swapped, and it gains a port without TLS."""

    def __init__(self, directory: Path, layout: Layout) -> None:
        super().__init__(directory, layout)
        self._ports: dict[int, int] = defaultdict(reserve_port)
        self.certificate = directory / "fullchain.pem"
        self.access_log = directory / "accession.log"
        self.page_url = f"http://{self._address(80)}{_PREFIX}"
        self.tls_url = f"https://{self._address(443)}{_PREFIX}"
        self.tus_url = f"{self.page_url}/files"

        self.tus_servers = [
            self.add_server("tus-server", self._settings(port)) for port in (1080, 1082)
        ]
        tus = {
            "--tus-url": self.tus_url,
            "--tus-internal-url": f"http://{self._address(1090)}/files",
        }
        self.api_servers = [
            self.add_server("submission-api", self._settings(port) | tus) for port in (8080, 8082)
        ]
        for server in self.servers:
            server.url = f"http://{server.settings['--listen']}"
        self._make_certificate()
        self.proxy = Nginx(directory, self._site(), self._ports[80])

    def _address(self, port: int) -> str:
        return f"{HOST}:{self._ports[port]}"

    def _settings(self, port: int) -> dict[str, str]:
        return {
            **self.backing,
            "--listen": self._address(port),
            "--internal-listen": self._address(port + 1),
            "--public-url": self.page_url,
            "ACCESSION_BEHIND_PROXY": "true",
        }

    def _make_certificate(self) -> None:
        key = [
            "-newkey",
            "ec",
            "-pkeyopt",
            "ec_paramgen_curve:P-256",
            "-nodes",
            "-keyout",
            "key.pem",
        ]
        name = ["-subj", "/CN=test", "-addext", f"subjectAltName=IP:{HOST}"]
        run_tool(
            "openssl", "req", "-x509", *key, *name, "-out", self.certificate, cwd=self.directory
        )

    def _site(self) -> str:
        text = _CONFIGURATION.read_text()
        text = re.sub(r"127\.0\.0\.1:(\d+)", lambda port: self._address(int(port[1])), text)
        swaps = {
            "listen 443 ssl;": f"listen {self._address(443)} ssl; listen {self._address(80)};",
            "/etc/ssl/accession": str(self.directory),
            "/var/log/nginx": str(self.directory),
        }
        for old, new in swaps.items():
            assert old in text, f"{_CONFIGURATION.name} no longer has {old!r}"
            text = text.replace(old, new)
        return text

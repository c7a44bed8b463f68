"""Runs what a container would run, as a plain process on loopback."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from harness import MIB, ROOT
from harness.installation import Installation
from harness.ports import HOST, reserve_port
from harness.server import Server

DOCKERFILE = ROOT / "deploy" / "Dockerfile"

_ANY_ADDRESS = "0.0.0.0:"


def image_instructions(name: str) -> list[str]:
    """The arguments of each such instruction in the Dockerfile's last stage."""
    stage = DOCKERFILE.read_text().rsplit("\nFROM ", 1)[1]
    return re.findall(rf"^{name} (.+)$", stage, re.MULTILINE)


@dataclass(frozen=True)
class Container:
    """A container of our image. Each argument must have the form `--flag=value`."""

    command: list[str] = field(default_factory=lambda: json.loads(image_instructions("CMD")[0]))
    env: Mapping[str, str] = field(default_factory=dict)
    # The content of each mounted file, and the name of each writable volume, by path.
    files: Mapping[str, str] = field(default_factory=dict)
    volumes: Mapping[str, str] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, str]:
        variables = dict(pair.split("=", 1) for pair in image_instructions("ENV"))
        return {**variables, **self.env, **dict(word.split("=", 1) for word in self.command[1:])}

    def setting(self, flag: str) -> str:
        variable = "ACCESSION_" + flag.removeprefix("--").replace("-", "_").upper()
        return self.settings.get(flag) or self.settings[variable]

    def port(self, flag: str) -> int:
        """A port that other hosts can reach."""
        return int(self.setting(flag).removeprefix(_ANY_ADDRESS))

    def peak_memory(self) -> float:
        """In bytes, by the rule in docs/deployment.md."""
        budget = int(self.setting("--memory-budget").removesuffix("MiB"))
        return (budget + 0.2 * int(self.setting("--max-connections")) + 40) * MIB


class Pod:
    """Containers that share their ports and volumes."""

    def __init__(self, installation: Installation) -> None:
        self.ports: dict[int, int] = defaultdict(reserve_port)
        self._installation = installation

    def url(self, port: int) -> str:
        return f"http://{HOST}:{self.ports[port]}"

    def add(self, container: Container, addresses: Mapping[str, str]) -> Server:
        """`addresses` has a stand-in for the start of every URL in the container's settings."""
        server = self._installation.add_server(container.command[0], {"--listen": None})
        server.url = self.url(container.port("--listen"))
        for name, value in container.settings.items():
            if value.startswith(_ANY_ADDRESS):
                value = f"{HOST}:{self.ports[int(value.removeprefix(_ANY_ADDRESS))]}"
            elif value.startswith("/"):
                value = str(self._place(value, container, server.name))
            elif "://" in value:
                value = _stand_in(value, addresses)
            server.settings[name] = value
        return server

    def _place(self, path: str, container: Container, owner: str) -> Path:
        directory = self._installation.directory
        if path in container.files:
            file = directory / f"{owner}{path.replace('/', '-')}"
            file.write_text(container.files[path])
            return file
        for mount, volume in container.volumes.items():
            if PurePosixPath(path).is_relative_to(mount):
                return directory / volume / PurePosixPath(path).relative_to(mount)
        # Like the read-only root: not even the superuser can create anything below a file.
        root = directory / "read-only-root"
        root.touch()
        return root / path.lstrip("/")


def _stand_in(url: str, addresses: Mapping[str, str]) -> str:
    for start, replacement in addresses.items():
        if url == start or url.startswith(f"{start}/"):
            return replacement + url.removeprefix(start)
    raise AssertionError(f"{url} leads to none of {list(addresses)}")

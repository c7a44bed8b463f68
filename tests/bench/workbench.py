"""What scenarios share: source files, fresh deployments and a clock."""

import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.work import STRIDE, Work
from harness import GIB, KIB, MIB
from harness.deployment import Deployment, Layout, Storage
from harness.payload import SourceFile
from harness.server import Settings


@dataclass(frozen=True)
class Peers:
    """The tus servers to compare with. Those that already run map from name to endpoint."""

    start_node: bool
    on_folder: dict[str, str]
    on_s3: dict[str, str]


class Workbench:
    def __init__(
        self, directory: Path, scale: float, rounds: int, peers: Peers, s3: Storage = "seaweedfs"
    ) -> None:
        self.s3 = s3
        self.rounds = rounds
        self.peers = peers
        self._directory = directory
        self._scale = scale
        self._files: dict[int, SourceFile] = {}

    def size(self, size: int) -> int:
        """`size` times the scale, and at least 1 MiB."""
        return max(MIB, int(size * self._scale))

    def file(self, size: int) -> SourceFile:
        return self._file_of_exactly(self.size(size))

    def work(self, size: int, uploads: int = 1, clients: int = 1, chunk: int | None = None) -> Work:
        """Nothing is scaled here, as only the scenario knows what should be."""
        source = self._file_of_exactly(size + (uploads - 1) * STRIDE)
        return Work(source, size, uploads, clients, chunk)

    def _file_of_exactly(self, size: int) -> SourceFile:
        if size not in self._files:
            self._files[size] = SourceFile.write(self._directory / f"source-{size}.bin", size)
            # Otherwise its write-back would compete with the first measurement.
            os.sync()
        return self._files[size]

    def count(self, number: int) -> int:
        return max(1, int(number * self._scale))

    def duration(self, seconds: float) -> float:
        return max(0.1, seconds * min(1, self._scale))

    @contextlib.contextmanager
    def scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self._directory) as directory:
            yield Path(directory)

    @contextlib.contextmanager
    def deploy(self, layout: Layout, settings: Settings | None = None) -> Iterator[Deployment]:
        with self.scratch() as directory, Deployment(directory, layout, settings) as deployment:
            try:
                yield deployment.start()
                assert not deployment.panics(), "a server panicked"
            except Exception as error:
                for server in deployment.servers:
                    error.add_note(f"log of {server.name}:\n{server.stderr[-4000:]}")
                raise


def seconds(action: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def size_of(each: SourceFile | Work) -> str:
    units = {"GiB": GIB, "MiB": MIB}
    name = next((name for name, unit in units.items() if each.size >= unit), "KiB")
    return f"{each.size / units.get(name, KIB):.4g} {name}"

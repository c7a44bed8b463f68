"""What scenarios share: source files, fresh deployments and a clock."""

import contextlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from harness import GIB, MIB
from harness.deployment import Deployment, Layout
from harness.payload import SourceFile
from harness.server import Settings


class Workbench:
    def __init__(self, directory: Path, scale: float, rounds: int) -> None:
        self.rounds = rounds
        self._directory = directory
        self._scale = scale
        self._files: dict[int, SourceFile] = {}

    def file(self, size: int) -> SourceFile:
        """A file of `size` times the scale, and of at least 1 MiB."""
        size = max(MIB, int(size * self._scale))
        if size not in self._files:
            self._files[size] = SourceFile.write(self._directory / f"source-{size}.bin", size)
            # Otherwise its write-back would compete with the first measurement.
            os.sync()
        return self._files[size]

    def count(self, number: int) -> int:
        return max(1, int(number * self._scale))

    @contextlib.contextmanager
    def deploy(self, layout: Layout, settings: Settings | None = None) -> Iterator[Deployment]:
        with (
            tempfile.TemporaryDirectory(dir=self._directory) as directory,
            Deployment(Path(directory), layout, settings) as deployment,
        ):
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


def size_of(source: SourceFile) -> str:
    unit, name = (GIB, "GiB") if source.size >= GIB else (MIB, "MiB")
    return f"{source.size / unit:.4g} {name}"

"""What a contender is asked to store."""

import functools
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from harness import MIB
from harness.payload import Digests, SourceFile

# Each upload starts this much further into the source, so that mixing two of them shows.
STRIDE = 4099


@dataclass(frozen=True)
class Work:
    source: SourceFile
    size: int
    uploads: int = 1
    clients: int = 1
    # The size of each PATCH. None sends an upload in one.
    chunk: int | None = None

    @property
    def total(self) -> int:
        return self.size * self.uploads

    def blocks(self, number: int) -> Iterator[bytes]:
        """The content of one upload."""
        with self.source.path.open("rb") as file:
            file.seek(number * STRIDE)
            for offset in range(0, self.size, MIB):
                yield file.read(min(MIB, self.size - offset))

    @functools.cached_property
    def digests(self) -> list[Digests]:
        if self.size == self.source.size:
            return [self.source.digests]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(Digests.of, map(self.blocks, range(self.uploads))))

"""Reproducible file contents and their digests."""

import base64
import hashlib
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import MIB


def payload(size: int, seed: int = 0) -> bytes:
    return random.Random(f"{size}/{seed}").randbytes(size)


@dataclass(frozen=True)
class Digests:
    size: int
    md5: str
    sha256: str

    @classmethod
    def of(cls, content: bytes | Iterable[bytes]) -> "Digests":
        size, md5, sha256 = 0, hashlib.md5(), hashlib.sha256()
        for block in [content] if isinstance(content, bytes) else content:
            size += len(block)
            md5.update(block)
            sha256.update(block)
        return cls(size, md5.hexdigest(), sha256.hexdigest())

    @property
    def repr_digest(self) -> str:
        """The value that the `Repr-Digest` header must have."""
        md5, sha256 = (base64.b64encode(bytes.fromhex(d)).decode() for d in (self.md5, self.sha256))
        return f"md5=:{md5}:, sha-256=:{sha256}:"


@dataclass(frozen=True)
class SourceFile:
    path: Path
    digests: Digests

    @classmethod
    def write(cls, path: Path, size: int) -> "SourceFile":
        """Make a file of any size in little memory."""
        pool = payload(2 * MIB)
        windows = random.Random(size)

        def written_blocks() -> Iterator[bytes]:
            with path.open("wb") as file:
                for offset in range(0, size, MIB):
                    # Cheaper than fresh random bytes, and a misplaced block still shows.
                    start = windows.randrange(MIB)
                    block = pool[start : start + min(MIB, size - offset)]
                    file.write(block)
                    yield block

        return cls(path, Digests.of(written_blocks()))

    @property
    def size(self) -> int:
        return self.digests.size

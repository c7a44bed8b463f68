"""A file's content, kept as places in one pool of random bytes, so that thousands cost little."""

import functools
import random

from harness import KIB, MIB
from harness.payload import Digests, payload

_PART = 5 * MIB
_LARGEST = 3 * _PART


@functools.cache
def _pool() -> bytes:
    return payload(2 * _LARGEST)


def random_size(rng: random.Random) -> int:
    """Around each size at which S3 storage changes its ways: the tail, a fragment, parts."""
    edge = rng.choice([0, 1, 64 * KIB - 1, 64 * KIB, _PART - 1, _PART, _PART + 1, 2 * _PART])
    spans = [(edge, edge), (2, 64 * KIB), (64 * KIB, 2 * MIB), (_PART, _LARGEST)]
    return rng.randint(*rng.choices(spans, [2, 2, 4, 2])[0])


class Source:
    def __init__(self, size: int, rng: random.Random) -> None:
        self.size = size
        # From each offset on, byte `n` of the file is byte `n + shift` of the pool.
        self._shifts = {0: rng.randrange(_LARGEST)}

    def change_from(self, offset: int, rng: random.Random) -> None:
        self._shifts = {start: shift for start, shift in self._shifts.items() if start < offset}
        self._shifts[offset] = rng.randrange(_LARGEST)

    def read(self, start: int, end: int) -> bytes:
        ends = [*list(self._shifts)[1:], self.size]
        return b"".join(
            _pool()[max(start, first) + shift : min(end, last) + shift]
            for (first, shift), last in zip(self._shifts.items(), ends, strict=True)
        )


def digests_of(*sources: Source) -> Digests:
    return Digests.of(source.read(0, source.size) for source in sources)

"""Any split of a file into requests, cuts and restarts gives the same bytes and digests.

TEST_SEEDS=7,8,9 tries other histories. A failing test prints the steps that it took.
"""

import os
import random

import pytest

from harness import KIB, MIB
from harness.deployment import Deployment
from harness.payload import payload
from layouts import on_every_storage

SEEDS = [int(seed) for seed in os.environ.get("TEST_SEEDS", "1,2,3").split(",")]

# A hash block, the longest tail kept in the record, and an S3 part.
BOUNDARIES = [64, 64 * KIB, 8 * MIB]


class History:
    """An upload and the ways to move it on. Each takes some bytes and returns the new offset."""

    def __init__(self, deployment: Deployment, data: bytes, rng: random.Random) -> None:
        self.deployment = deployment
        self.data = data
        self.rng = rng
        self.upload = deployment.tus.create(len(data))
        self.offset = 0

    def next_piece(self) -> bytes:
        if self.rng.random() < 0.3:
            boundary = self.rng.choice(BOUNDARIES)
            size = boundary - self.offset % boundary + self.rng.choice([-1, 0, 1])
        else:
            size = int(2 ** self.rng.uniform(0, 23.5))
        # The last byte is held back, so that every step has a request to interrupt.
        return self.data[self.offset : min(self.offset + size, len(self.data) - 1)]

    def plain(self, piece: bytes) -> int:
        self.upload.append(self.offset, piece)
        return self.offset + len(piece)

    def chunked(self, piece: bytes) -> int:
        middle = self.rng.randint(0, len(piece))
        reply = self.upload.patch_chunked(self.offset, [piece[:middle], piece[middle:]])
        assert reply.expect(204).headers["Upload-Offset"] == str(self.offset + len(piece))
        return self.offset + len(piece)

    def cut(self, piece: bytes) -> int:
        self.upload.stall(self.offset, piece, len(piece) + 1).cut()
        assert self.upload.offset() == self.offset + len(piece)
        return self.offset + len(piece)

    def taken_over(self, piece: bytes) -> int:
        holder = self.upload.stall(self.offset, piece, len(piece) + 1)
        offset = self.upload.offset()
        holder.reply().expect(423)
        return offset

    def restarted_after(self, piece: bytes) -> int:
        offset = self.plain(piece)
        self.deployment.restart()
        assert self.upload.offset() == offset
        return offset

    def killed_within(self, piece: bytes) -> int:
        with self.upload.stall(self.offset, piece, len(piece) + 1):
            self.deployment.restart()
        return self.upload.offset()


@on_every_storage
@pytest.mark.parametrize("seed", SEEDS)
def test_any_history_gives_the_same_file(deploy, layout, seed):
    rng = random.Random(seed)
    deployment = deploy(layout)
    data = payload(rng.randint(17 * MIB, 30 * MIB), seed)
    history = History(deployment, data, rng)
    usual = [history.plain, history.chunked, history.cut, history.taken_over]
    # Few kills, because each costs a wait for the dead holder's lease.
    steps = usual * 4 + [history.restarted_after] * 2 + [history.killed_within]
    rng.shuffle(steps)

    for step in steps:
        before, piece = history.offset, history.next_piece()
        print(f"at {before}: {step.__name__}, {len(piece)} bytes")
        history.offset = step(piece)
        assert before <= history.offset <= before + len(piece)

    history.upload.finish(data)
    deployment.store.await_exactly(data)

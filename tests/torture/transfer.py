"""One tus upload by a client with bad habits, which checks every offset that it is told."""

import functools
import random
import time
from urllib.parse import urlsplit

from harness import KIB
from harness.payload import Digests
from harness.tus import CONTENT_TYPE, checksum
from harness.wire import Headers, Reply
from torture.caller import Call, Caller, TryAgainError
from torture.source import Source, digests_of
from torture.tally import Tally

# How a PATCH is sent, and how often.
_MANNERS = {
    "plain": 4,
    "chunked": 1,
    "slow": 4,
    "cut": 2,
    "left silent": 1,
    "with a checksum": 2,
    "with a wrong checksum": 1,
}
_PIECES = 8


def create(caller: Caller, headers: Headers) -> str:
    """Return the new upload's path."""
    return urlsplit(caller.send("POST", "/files", headers).expect(201).headers["Location"]).path


class Transfer:
    def __init__(
        self, caller: Caller, tally: Tally, rng: random.Random, size: int, headers: Headers
    ) -> None:
        self._caller = caller
        self._tally = tally
        self._rng = random.Random(rng.random())
        self.source = Source(size, rng)
        self._deferred = size > 0 and rng.random() < 0.2
        # It replaces whatever was not kept with other bytes, so that a late write would show.
        self._fickle = rng.random() < 0.5
        length = {"Upload-Defer-Length": 1} if self._deferred else {"Upload-Length": size}
        self.path = create(caller, {**length, **headers})
        self.acknowledged = 0
        self._furthest_sent = 0
        self._is_in_doubt = size == 0
        self._silent: Call | None = None
        self.digests: Digests | None = None

    def send_until(self, offset: int) -> None:
        while self._is_in_doubt or self.acknowledged < offset:
            self._caller.insist(f"the upload {self.path}", self._step)

    def finish(self) -> Digests:
        self.send_until(self.source.size)
        assert self.digests, f"{self.path} has all its bytes, and no digests"
        return self.digests

    def ask(self) -> None:
        self._hear(self._caller.send("HEAD", self.path).expect(200))
        self._is_in_doubt = False
        if self._silent:
            self._silent.close()
        if self._fickle and not self.digests:
            self.source.change_from(self.acknowledged, self._rng)

    def _step(self) -> None:
        if self._is_in_doubt:
            self.ask()
            return
        rng, start, size = self._rng, self.acknowledged, self.source.size
        length = rng.choice([rng.randint(1, 100 * KIB), size // 8, size // 4, size // 2, size])
        data = self.source.read(start, min(start + max(length, 1), size))
        [manner] = rng.choices(list(_MANNERS), list(_MANNERS.values()))
        self._is_in_doubt = True
        reply = self._patch(start, data, manner)
        self._tally.count(f"PATCH requests, {manner}")
        if reply is None:
            return
        if reply.status == 409:
            # A request that was given up on has been served after all.
            raise TryAgainError(repr(reply))
        if manner == "with a wrong checksum":
            reply.expect(460)
            return
        self._hear(reply.expect(204))
        assert self.acknowledged == start + len(data), f"{reply} is at {self.acknowledged}"
        self._is_in_doubt = False

    def _patch(self, start: int, data: bytes, manner: str) -> Reply | None:
        end = start + len(data)
        headers = {
            "Upload-Offset": start,
            "Content-Type": CONTENT_TYPE,
            "Content-Length": len(data),
            "Upload-Length": end if self._deferred and end == self.source.size else None,
            # Bytes may change only if no request with the old ones can still wait for its turn.
            "Expect": "100-continue" if self._fickle else None,
        }
        if manner == "chunked":
            headers |= {"Content-Length": None, "Transfer-Encoding": "chunked"}
        if "checksum" in manner:
            headers |= checksum(data, self._rng.choice(["sha1", "md5", "sha256", "crc32"]))
        if manner == "with a wrong checksum":
            data = bytes([data[0] ^ 1]) + data[1:]
        if manner in ("cut", "left silent"):
            data = data[: self._rng.randrange(len(data))]

        with self._caller.call("PATCH", self.path, headers) as call:
            if self._fickle and not call.is_invited():
                return self._caller.reply(call).expect(409)
            self._furthest_sent = max(self._furthest_sent, start + len(data))
            self._send(call, data, manner)
            if manner == "cut":
                call.close()
            elif manner == "left silent":
                self._silent = call
            else:
                return self._caller.reply(call)
        return None

    def _send(self, call: Call, data: bytes, manner: str) -> None:
        step = len(data) // _PIECES + 1
        pause = functools.partial(time.sleep, self._rng.uniform(0, 0.3))
        for offset in range(0, len(data), step):
            piece = data[offset : offset + step]
            if manner == "slow":
                pause()
            (call.send_chunk if manner == "chunked" else call.send)(piece)
        if manner == "chunked":
            call.end_chunks()

    def _hear(self, reply: Reply) -> None:
        offset = int(reply.headers["Upload-Offset"])
        assert offset >= self.acknowledged, (
            f"offset fell from {self.acknowledged} to {offset}: {reply}"
        )
        assert offset <= self._furthest_sent, f"offset {offset} was never sent: {reply}"
        self.acknowledged = offset
        if offset == self.source.size:
            self.digests = self.digests or digests_of(self.source)
            found = reply.headers["Repr-Digest"]
            assert found == self.digests.repr_digest, f"wrong digests, {found}: {reply}"

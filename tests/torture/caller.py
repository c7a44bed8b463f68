"""One client's requests: each goes to either replica, and may go unanswered."""

import contextlib
import http.client
import random
import socket
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from harness.wait import PATIENCE
from harness.wire import Exchange, Headers, Reply, bearer
from torture.site import Replica
from torture.tally import Tally

T = TypeVar("T")

# Short, so that a client leaves a frozen replica while that still has its request.
_FIRST_PATIENCE = 1.5
# It only ends a run that would otherwise hang.
_GIVE_UP_AFTER = 5 * PATIENCE


class TryAgainError(Exception):
    """The request may have taken effect, or may do so later."""


class Call(Exchange):
    def wait_at_most(self, seconds: float) -> None:
        self._socket.settimeout(seconds)

    def is_invited(self) -> bool:
        """Whether the answer to `Expect: 100-continue` is to go on. `reply` skips that answer."""
        return self._socket.recv(12, socket.MSG_PEEK) == b"HTTP/1.1 100"


class Caller:
    def __init__(
        self, replicas: list[Replica], token: str, tally: Tally, name: str, headers: Headers
    ) -> None:
        self._replicas = replicas
        self._headers = {**bearer(token), **headers}
        self._tally = tally
        self._name = name
        # Not the generator of the work: how often this is drawn from depends on timing.
        self._rng = random.Random(name)
        self._patience = _FIRST_PATIENCE
        # Whether the last `send` made an attempt whose outcome is unknown.
        self.was_repeated = False

    def send(
        self, method: str, path: str, headers: Headers | None = None, body: bytes = b""
    ) -> Reply:
        """Repeat a request until it gets an answer that is final."""

        def attempt() -> Reply:
            with self.call(method, path, {"Content-Length": len(body), **(headers or {})}) as call:
                call.send(body)
                return self.reply(call)

        self.was_repeated = False
        return self.insist(f"{method} {path}", attempt)

    def insist(self, what: str, attempt: Callable[[], T]) -> T:
        deadline = time.monotonic() + _GIVE_UP_AFTER
        while True:
            try:
                return attempt()
            except TryAgainError as error:
                if time.monotonic() > deadline:
                    raise AssertionError(f"{what} never succeeds: {error}") from error
                self.was_repeated = True
                self._tally.count("requests that had to be repeated")
                time.sleep(self._rng.uniform(0.02, 0.3))

    @contextlib.contextmanager
    def call(self, method: str, path: str, headers: Headers) -> Iterator[Call]:
        """The connection is left open unless it fails or its reply is read."""
        # Like a load balancer that is slow to notice.
        weights = [10 if replica.is_healthy else 1 for replica in self._replicas]
        [replica], call = self._rng.choices(self._replicas, weights), None
        url = replica.server.url + path
        self.note(f"{method} {url} {headers.get('Upload-Offset', '')}")
        try:
            call = Call(method, url, {**self._headers, **headers})
            call.wait_at_most(self._patience)
            replica.requests.add(call)
            yield call
        except (OSError, http.client.HTTPException) as error:
            if isinstance(error, TimeoutError):
                # So that a slow machine makes progress too.
                self._patience = min(self._patience * 1.5, PATIENCE)
            if call:
                call.close()
            self.note(repr(error))
            raise TryAgainError(repr(error)) from error
        finally:
            replica.requests.discard(call)

    def reply(self, call: Call) -> Reply:
        reply = call.reply()
        self._tally.count("requests answered")
        self.note(f"{reply.status} {reply.headers['Upload-Offset'] or ''}")
        passing = (423,) if reply.request.startswith("HEAD") else (423, 503)
        if reply.status in passing:
            raise TryAgainError(repr(reply))
        assert reply.status < 500, f"a server error: {reply}"
        self._patience = _FIRST_PATIENCE
        return reply

    def note(self, text: str) -> None:
        self._tally.note(f"{self._name} {text}")

"""An S3 proxy that can disturb chosen calls or hold them back, and notes what S3 is asked."""

import re
import threading
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.s3_calls import Operation, forward, operation_of, query_of
from harness.s3_faults import Fault, Send
from harness.wait import wait_for
from harness.wire import Exchange


@dataclass(frozen=True)
class StoreCall:
    """A call as it reached the store, and the store's own answer."""

    request: Received
    answer: Answer

    def __repr__(self) -> str:
        return f"<{self.request.method} {self.request.target} answered {self.answer.status}>"

    @property
    def query(self) -> dict[str, str]:
        return query_of(self.request)


@dataclass
class Rule:
    """Which calls meet a fault. None stands for any operation, and for no end."""

    operation: Operation | None
    fault: Fault
    target: str
    containing: bytes
    skip: int
    times: int | None
    hits: int = 0

    def catches(self, request: Received) -> bool:
        operation = operation_of(request)
        if operation == "probe" or self.operation not in (None, operation):
            return False
        is_spent = self.times is not None and self.hits >= self.times
        fits = re.search(self.target, request.target) and self.containing in request.body
        if is_spent or not fits:
            return False
        if self.skip:
            self.skip -= 1
            return False
        self.hits += 1
        return True

    def lift(self) -> None:
        self.times = 0


class HeldCall:
    """A call that lands when the test says so, even if its sender has gone."""

    def __init__(self, store_url: str, hang_up: bool) -> None:
        self.request: Received | None = None
        self._store_url = store_url
        self._hang_up = hang_up
        self._answer: Answer | None = None
        self._decided = threading.Event()

    def __call__(self, request: Received, send: Send) -> Answer | None:
        self._send, self.request = send, request
        if self._hang_up:
            return None
        self._decided.wait()
        return self._answer

    def await_arrival(self) -> Received:
        return wait_for("the call that is to be held", lambda: self.request)

    def release(self) -> int:
        """Pass the call on, and return the status that S3 gave it."""
        request = self.await_arrival()
        self._answer = self._send(request)
        self._decided.set()
        return self._answer.status

    def release_half(self) -> None:
        """Pass the call on, but end its connection in the middle of the body."""
        request = self.await_arrival()
        headers = {name.title(): value for name, value in request.headers.items()}
        exchange = Exchange(request.method, self._store_url + request.target, headers)
        exchange.send(request.body[: len(request.body) // 2])
        exchange.await_delivery()
        exchange.cut()
        self._decided.set()

    def abandon(self) -> None:
        self._decided.set()


class S3Proxy:
    def __init__(self, target: str) -> None:
        port = reserve_port()
        self.url = f"http://{HOST}:{port}"
        self._target = target
        self._lock = threading.Lock()
        self._rules: list[Rule] = []
        self._holds: list[HeldCall] = []
        self._history: list[StoreCall] = []
        self._server = LoopbackServer(port, self._respond)

    def disturb(
        self,
        operation: Operation | None,
        fault: Fault,
        *,
        target: str = "",
        containing: bytes = b"",
        skip: int = 0,
        times: int | None = 1,
    ) -> Rule:
        """Apply `fault` to the next calls of this kind, after letting `skip` of them pass.

        The path or the query must match the pattern `target`, and the body hold `containing`.
        """
        self._rules.append(rule := Rule(operation, fault, target, containing, skip, times))
        return rule

    def hold(
        self, operation: Operation, skip: int = 0, *, hang_up: bool = False, **which: Any
    ) -> HeldCall:
        """Hold one call, chosen as by `disturb`. With `hang_up` its sender is cut off at once."""
        self._holds.append(held := HeldCall(self._target, hang_up))
        self.disturb(operation, held, skip=skip, **which)
        return held

    def history(self, *operations: Operation) -> list[StoreCall]:
        """The calls of these kinds that the store has answered, oldest first."""
        return [call for call in self._history if operation_of(call.request) in operations]

    def close(self) -> None:
        for held in self._holds:
            held.abandon()
        self._server.close()

    def _respond(self, request: Received) -> Answer | None:
        with self._lock:
            rule = next((rule for rule in self._rules if rule.catches(request)), None)
        return rule.fault(request, self._send) if rule else self._send(request)

    def _send(self, request: Received) -> Answer:
        answer = forward(request, urlsplit(self._target).port)
        self._history.append(StoreCall(request, answer))
        return answer

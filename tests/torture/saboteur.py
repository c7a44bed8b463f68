"""An HTTP proxy, before S3 or a tus server, in which traps wait for the calls that they fit."""

import http.client
import threading
import time
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlsplit

from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.s3_calls import Operation, forward, operation_of
from harness.wait import wait_for
from torture.mischief import Mischief, refuse
from torture.tally import Tally

Aim = Operation | Literal["Claim"]

_SERVICE_ROUTES = "/files/_service/"


@dataclass(frozen=True)
class Trap:
    """What happens to the next call of `aim`. It is counted as `kind` once it has."""

    kind: str
    aim: Aim
    mischief: Mischief


@dataclass
class _Outage:
    kind: str
    answer: Answer | None
    until: float
    was_met: bool = False


class Saboteur:
    def __init__(self, target: str, tally: Tally) -> None:
        port = reserve_port()
        self.url = f"http://{HOST}:{port}"
        self._target_port = urlsplit(target).port
        self._tally = tally
        self._lock = threading.Lock()
        self._traps: list[Trap] = []
        self._outage: _Outage | None = None
        self._under_way: set[object] = set()
        self._server = LoopbackServer(port, self._respond)

    def set(self, trap: Trap) -> None:
        """It replaces one of its kind that still waits, or rare calls would meet a long queue."""
        with self._lock:
            same = (trap.kind, trap.aim)
            self._traps = [old for old in self._traps if (old.kind, old.aim) != same]
            self._traps.append(trap)

    def go_down(self, kind: str, seconds: float, answer: Answer | None = None) -> None:
        """Refuse every call for a while. That counts once, and only if a call came."""
        with self._lock:
            if not self._current_outage():
                self._outage = _Outage(kind, answer, time.monotonic() + seconds)

    def calm(self) -> None:
        with self._lock:
            self._traps, self._outage = [], None

    def drain(self) -> None:
        """Wait until every call that is under way has landed."""
        calls = set(self._under_way)
        wait_for("held calls to land", lambda: calls.isdisjoint(self._under_way))

    def close(self) -> None:
        self._server.close()

    def _respond(self, request: Received) -> Answer | None:
        self._under_way.add(call := object())
        try:
            with self._tally.checking("a call"):
                return self._treat(request)
        except (OSError, http.client.HTTPException):
            # The target is a replica that is down.
            pass
        finally:
            self._under_way.remove(call)
        return None

    def _treat(self, request: Received) -> Answer | None:
        aim = _aim_of(request)
        with self._lock:
            if outage := self._current_outage():
                if not outage.was_met:
                    outage.was_met = True
                    left = outage.until - time.monotonic()
                    self._tally.fault(outage.kind, f"{self.url} {left:.1f} s")
                return refuse(outage.answer)(request, self._send, lambda _detail: None)
            if trap := next((each for each in self._traps if each.aim == aim), None):
                self._traps.remove(trap)
        if not trap:
            return self._send(request)

        def count(detail: object) -> None:
            self._tally.fault(trap.kind, f"{aim} {request.target} {detail}")

        return trap.mischief(request, self._send, count)

    def _current_outage(self) -> _Outage | None:
        return self._outage if self._outage and time.monotonic() < self._outage.until else None

    def _send(self, request: Received) -> Answer:
        return forward(request, self._target_port)


def _aim_of(request: Received) -> Aim:
    path = urlsplit(request.target).path
    if path.startswith(_SERVICE_ROUTES):
        return "Claim" if path == f"{_SERVICE_ROUTES}claims" else "other"
    return operation_of(request)

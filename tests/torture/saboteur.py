"""An HTTP proxy that fails calls, holds them back, or drops their replies."""

import http.client
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.s3_calls import forward
from harness.wait import wait_for
from torture.tally import Tally

WRITES = ["PutObject", "PutFragment", "CreateMultipart", "UploadPart", "Complete", "Delete"]
OPERATIONS = [*WRITES, "Read"]

# None hangs up.
ERRORS = [
    Answer(500, body=b"<Error><Code>InternalError</Code></Error>"),
    Answer(503, body=b"<Error><Code>SlowDown</Code></Error>"),
    # Unlike the others, this one is not retried.
    Answer(403, body=b"<Error><Code>AccessDenied</Code></Error>"),
    None,
]


@dataclass(frozen=True)
class Trap:
    """What happens to the next call of `operation`. It is counted as `kind` once it has."""

    kind: str
    operation: str
    # After this many seconds the call lands, even if its sender has gone.
    delay: float = 0
    lands: bool = True
    answered: bool = True
    # Sent if the call does not land.
    error: Answer | None = None


class Saboteur:
    def __init__(self, target: str, tally: Tally) -> None:
        port = reserve_port()
        self.url = f"http://{HOST}:{port}"
        self._target_port = urlsplit(target).port
        self._tally = tally
        self._lock = threading.Lock()
        self._traps: list[Trap] = []
        self._on_refusal: Callable[[], object] | None = None
        self._down_until = 0.0
        self._under_way: set[object] = set()
        self._server = LoopbackServer(port, self._respond)

    def set(self, trap: Trap) -> None:
        """It replaces one of its kind that still waits, or rare calls would meet a long queue."""
        with self._lock:
            same = (trap.kind, trap.operation)
            self._traps = [old for old in self._traps if (old.kind, old.operation) != same]
            self._traps.append(trap)

    def go_down(self, kind: str, seconds: float) -> None:
        """Refuse every call for a while. That counts once, and only if a call came."""
        with self._lock:
            if time.monotonic() > self._down_until:
                self._down_until = time.monotonic() + seconds
                self._on_refusal = lambda: self._tally.fault(kind, f"{self.url} {seconds:.1f} s")

    def calm(self) -> None:
        with self._lock:
            self._traps, self._down_until = [], 0.0

    def drain(self) -> None:
        """Wait until every call that is under way has landed."""
        calls = set(self._under_way)
        wait_for("held calls to land", lambda: calls.isdisjoint(self._under_way))

    def close(self) -> None:
        self._server.close()

    def _respond(self, request: Received) -> Answer | None:
        self._under_way.add(call := object())
        try:
            return self._treat(request)
        except (OSError, http.client.HTTPException):
            # The target is a replica that is down.
            return None
        finally:
            self._under_way.remove(call)

    def _treat(self, request: Received) -> Answer | None:
        operation = _operation(request)
        with self._lock:
            if time.monotonic() < self._down_until:
                if self._on_refusal:
                    self._on_refusal()
                    self._on_refusal = None
                return None
            if trap := next((each for each in self._traps if each.operation == operation), None):
                self._traps.remove(trap)
        if not trap:
            return forward(request, self._target_port)

        detail = f"{operation} {request.target}"
        if not trap.lands:
            self._tally.fault(trap.kind, f"{detail} {trap.error and trap.error.status}")
            return trap.error
        if trap.delay:
            self._tally.fault(trap.kind, f"{detail} {trap.delay:.1f} s")
            time.sleep(trap.delay)
        answer = forward(request, self._target_port)
        if trap.answered or answer.status >= 300:
            return answer
        self._tally.fault(trap.kind, detail)
        return None


def _operation(request: Received) -> str:
    url = urlsplit(request.target)
    query = parse_qs(url.query, keep_blank_values=True)
    match request.method:
        case "POST" if url.path.startswith("/files/"):
            return "Claim"
        case "POST" if "uploads" in query:
            return "CreateMultipart"
        case "POST" if "uploadId" in query:
            return "Complete"
        case "PUT" if "uploadId" in query:
            return "UploadPart"
        case "PUT":
            return "PutFragment" if "/fragments/" in url.path else "PutObject"
        case "GET" | "HEAD":
            return "Read"
        case _:
            return "Delete"

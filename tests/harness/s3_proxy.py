"""An S3 proxy that can hold one call back, and let it land after its sender has gone."""

import contextlib
import http.client
import threading
from typing import Literal
from urllib.parse import parse_qs, urlsplit

from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.wait import PATIENCE, wait_for

Operation = Literal["PutObject", "PutFragment", "GetObject", "UploadPart", "Complete", "other"]

_HOP_BY_HOP = {"connection", "keep-alive", "transfer-encoding"}


class HeldCall:
    def __init__(self, operation: Operation, skip: int) -> None:
        self.operation = operation
        self.skip = skip
        self.request: Received | None = None
        self.status: int | None = None
        self.decided = threading.Event()
        self.may_land = False

    def await_arrival(self) -> Received:
        return wait_for(f"a call of {self.operation}", lambda: self.request)

    def release(self) -> int:
        """Pass the call on, and return the status that S3 gave it."""
        self.may_land = True
        self.decided.set()
        return wait_for(f"S3 to answer {self.operation}", lambda: self.status)


class S3Proxy:
    def __init__(self, target: str) -> None:
        port = reserve_port()
        self.url = f"http://{HOST}:{port}"
        self._target_port = urlsplit(target).port
        self._lock = threading.Lock()
        self._holds: list[HeldCall] = []
        self._server = LoopbackServer(port, self._respond)

    def hold(self, operation: Operation, skip: int = 0) -> HeldCall:
        """Hold the next call of this kind, after letting `skip` of them pass."""
        self._holds.append(held := HeldCall(operation, skip))
        return held

    def close(self) -> None:
        for held in self._holds:
            held.decided.set()
        self._server.close()

    def _respond(self, request: Received) -> Answer | None:
        if not (held := self._catch(request)):
            return forward(request, self._target_port)
        held.decided.wait()
        if not held.may_land:
            return None
        answer = forward(request, self._target_port)
        held.status = answer.status
        return answer

    def _catch(self, request: Received) -> HeldCall | None:
        with self._lock:
            for held in self._holds:
                if held.operation == _operation(request) and not held.request:
                    held.skip -= 1
                    if held.skip < 0:
                        held.request = request
                        return held
        return None


def forward(request: Received, port: int) -> Answer:
    """Pass a request on to the loopback server at `port`."""
    connection = http.client.HTTPConnection(HOST, port, timeout=PATIENCE)
    with contextlib.closing(connection):
        # Host is passed on too, as the signature covers it.
        headers = dict(request.headers)
        with contextlib.suppress(BrokenPipeError, ConnectionResetError):
            connection.request(request.method, request.target, request.body or None, headers)
        reply = connection.getresponse()
        kept = [field for field in reply.getheaders() if field[0].lower() not in _HOP_BY_HOP]
        return Answer(reply.status, kept, reply.read())


def _operation(request: Received) -> Operation:
    url = urlsplit(request.target)
    if "uploadId" in parse_qs(url.query):
        return {"PUT": "UploadPart", "POST": "Complete"}.get(request.method, "other")
    if "/objects/" in url.path:
        return {"PUT": "PutObject", "GET": "GetObject"}.get(request.method, "other")
    return "PutFragment" if request.method == "PUT" and "/fragments/" in url.path else "other"

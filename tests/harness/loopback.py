"""A small threaded HTTP server for stand-ins and proxies."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from harness.ports import HOST


@dataclass(frozen=True)
class Received:
    method: str
    target: str
    headers: Message
    body: bytes


@dataclass(frozen=True)
class Answer:
    status: int
    headers: Iterable[tuple[str, str]] = ()
    body: bytes = b""


class LoopbackServer(ThreadingHTTPServer):
    """Serves at once. `respond` sees only requests that arrived whole; None makes it hang up."""

    request_queue_size = 128

    def __init__(self, port: int, respond: Callable[[Received], Answer | None]) -> None:
        super().__init__((HOST, port), _Handler)
        self.respond = respond
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: LoopbackServer
    disable_nagle_algorithm = True

    def handle(self) -> None:
        # Tests kill the peer in mid-request.
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, *_arguments: object) -> None:
        pass

    def _serve(self) -> None:
        length = int(self.headers["Content-Length"] or 0)
        received = Received(self.command, self.path, self.headers, self.rfile.read(length))
        if len(received.body) < length or not (answer := self.server.respond(received)):
            return
        self.send_response_only(answer.status)
        headers = {"content-length": str(len(answer.body))}
        headers |= {name.lower(): value for name, value in answer.headers}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer.body)

    do_DELETE = do_GET = do_HEAD = do_PATCH = do_POST = do_PUT = _serve

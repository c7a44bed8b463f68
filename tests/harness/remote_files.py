"""A loopback server of files that breaks off, lies and changes them as it is told."""

import contextlib
import functools
import threading
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Literal

from harness import KIB
from harness.ports import HOST, reserve_port

Framing = Literal["length", "chunks", "close"]
MODIFIED = "Tue, 05 Mar 2024 10:00:00 GMT"


@dataclass(frozen=True)
class Serving:
    """How one request is answered."""

    content: bytes = b""
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    framing: Framing = "length"
    etag: str | None = '"one"'
    # Hangs up after so many bytes of the body.
    cut: int | None = None
    ranges: bool = True
    obeys_if_range: bool = True
    # Repeats the content until the client hangs up.
    endless: bool = False
    # Runs after the first block, or before the reply if that has no body.
    midway: Callable[[], object] = lambda: None


def redirect(location: str, status: int = 302) -> Serving:
    return Serving(status=status, headers={"Location": location})


class RemoteFiles:
    def __init__(self) -> None:
        self.requests: list[tuple[str, Message]] = []
        self.connections = 0
        self.scripts: dict[str, list[Serving]] = {}

    @functools.cached_property
    def url(self) -> str:
        port = reserve_port()
        server = ThreadingHTTPServer((HOST, port), functools.partial(_Handler, self))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return f"http://{HOST}:{port}"

    def offer(self, *script: Serving, name: str = "levels.dat", under: str = "open") -> str:
        """A new URL, whose requests are answered in this order. The last answer repeats."""
        path = f"/{under}/{uuid.uuid4().hex[:8]}/{name}"
        self.scripts[path] = list(script)
        return self.url + path

    def asked(self, url: str) -> list[Message]:
        """The headers of each request for this URL, with any query."""
        return [sent for target, sent in self.requests if self.url + target.split("?")[0] == url]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def __init__(self, files: RemoteFiles, *arguments: object) -> None:
        self._files = files
        files.connections += 1
        # Refusing a file means hanging up on it.
        with contextlib.suppress(ConnectionError):
            super().__init__(*arguments)

    def log_message(self, *_arguments: object) -> None:
        pass

    def do_GET(self) -> None:
        self._files.requests.append((self.path, self.headers))
        script = self._files.scripts.get(self.path.split("?")[0], [Serving(status=404)])
        serving = script.pop(0) if len(script) > 1 else script[0]
        status, headers, body = self._select(serving)
        framing = {
            "length": {"Content-Length": str(len(body))},
            "chunks": {"Transfer-Encoding": "chunked"},
        }.get(serving.framing, {})
        if not body:
            serving.midway()
        self.send_response_only(status)
        for name, value in (framing | headers | {"Connection": "close"}).items():
            self.send_header(name, value)
        self.end_headers()

        is_chunked = serving.framing == "chunks"
        for index, block in enumerate(_blocks(body[: serving.cut], serving.endless)):
            self.wfile.write(b"%x\r\n%b\r\n" % (len(block), block) if is_chunked else block)
            if index == 0:
                serving.midway()
        if is_chunked and serving.cut is None:
            self.wfile.write(b"0\r\n\r\n")

    def _select(self, serving: Serving) -> tuple[int, dict[str, str], bytes]:
        headers = ({"ETag": serving.etag} if serving.etag else {}) | serving.headers
        validators = (None, headers.get("ETag"), headers.get("Last-Modified"))
        is_unchanged = self.headers["If-Range"] in validators or not serving.obeys_if_range
        wanted, size = self.headers["Range"], len(serving.content)
        if not (wanted and serving.ranges and is_unchanged and serving.status == 200):
            return serving.status, headers, serving.content
        start = int(wanted.removeprefix("bytes=").removesuffix("-"))
        if start >= size:
            return 416, {"Content-Range": f"bytes */{size}"}, b""
        place = {"Content-Range": f"bytes {start}-{size - 1}/{size}"}
        return 206, place | headers, serving.content[start:]


def _blocks(body: bytes, endless: bool) -> Iterator[bytes]:
    while True:
        yield from (body[start : start + 64 * KIB] for start in range(0, len(body), 64 * KIB))
        if not endless:
            return


REMOTE = RemoteFiles()

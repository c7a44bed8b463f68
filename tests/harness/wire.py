"""HTTP/1.1 on a bare socket, so that a request can stall, break off or be malformed."""

import contextlib
import http.client
import json
import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from harness import MIB
from harness.wait import PATIENCE, wait_for

# None removes a header that would otherwise be sent.
Headers = Mapping[str, str | bytes | int | None]


@dataclass(frozen=True)
class Reply:
    request: str
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def __repr__(self) -> str:
        return f"<{self.request} answered {self.status} {self.body[:500]!r}>"

    @property
    def text(self) -> str:
        return self.body.decode()

    def json(self) -> Any:
        return json.loads(self.body)

    def expect(self, *statuses: int) -> Self:
        __tracebackhide__ = True
        assert self.status in statuses, f"expected {' or '.join(map(str, statuses))}: {self}"
        return self


class Exchange:
    """One request on its own connection. The head is sent at once; the body is up to the caller."""

    def __init__(self, method: str, url: str, headers: Headers | None = None) -> None:
        parts = urlsplit(url)
        self._method = method
        self._label = f"{method} {url}"
        self._socket = socket.create_connection((parts.hostname, parts.port), PATIENCE)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        fields = _fields({"Host": parts.netloc, **(headers or {})})
        self.send(f"{method} {target} HTTP/1.1\r\n".encode() + fields + b"\r\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def send(self, data: bytes) -> None:
        # A server that refuses early hangs up, and its reply is still there to be read.
        with contextlib.suppress(BrokenPipeError, ConnectionResetError):
            self._socket.sendall(data)

    def send_file(self, path: Path) -> None:
        with path.open("rb") as file:
            self._socket.sendfile(file)

    def send_chunk(self, data: bytes) -> None:
        self.send(b"%x\r\n%b\r\n" % (len(data), data))

    def end_chunks(self, trailers: Headers | None = None) -> None:
        self.send(b"0\r\n%b\r\n" % _fields(trailers or {}))

    def await_continue(self) -> None:
        """Wait for the answer to `Expect: 100-continue`, the sign that the body is being read."""
        self.await_status(100)
        head = b""
        while not head.endswith(b"\r\n\r\n"):
            byte = self._socket.recv(1)
            assert byte, f"{self._label} was closed within its interim reply"
            head += byte

    def await_status(self, status: int) -> None:
        """Wait until the reply has begun, and leave all of it unread."""
        start = self._socket.recv(12, socket.MSG_PEEK)
        assert start == b"HTTP/1.1 %d" % status, f"expected {status}: {self.reply()}"

    def await_delivery(self) -> None:
        """Wait until the server has taken everything sent so far out of the kernel's buffers."""
        ports = {self._socket.getsockname()[1], self._socket.getpeername()[1]}

        def drained() -> bool:
            rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:])
            return all(
                queues == "00000000:00000000"
                for _, local, remote, _, queues, *_ in rows
                if {int(local[-4:], 16), int(remote[-4:], 16)} == ports
            )

        wait_for(f"the server to read {self._label}", drained)

    def cut(self) -> None:
        """End the connection in mid-request, and wait until the server has noticed."""
        with self, contextlib.suppress(ConnectionResetError):
            self._socket.shutdown(socket.SHUT_WR)
            while self._socket.recv(4096):
                pass

    def reply(self) -> Reply:
        with self, self._response() as response:
            return Reply(self._label, response.status, response.headers, response.read())

    def blocks(self) -> Iterator[bytes]:
        """The body of a 200 reply that is too large to hold."""
        with self, self._response() as response:
            assert response.status == 200, f"{self._label} answered {response.status}"
            while block := response.read(MIB):
                yield block

    def _response(self) -> http.client.HTTPResponse:
        response = http.client.HTTPResponse(self._socket, method=self._method)
        response.begin()
        return response


def request(
    method: str, url: str, headers: Headers | None = None, body: bytes | None = None
) -> Reply:
    length = {} if body is None else {"Content-Length": len(body)}
    exchange = Exchange(method, url, {**length, **(headers or {})})
    if body:
        exchange.send(body)
    return exchange.reply()


def bearer(token: str | None) -> Headers:
    return {"Authorization": f"Bearer {token}"} if token else {}


def _fields(headers: Headers) -> bytes:
    return b"".join(
        b"%b: %b\r\n" % (name.encode(), value if isinstance(value, bytes) else str(value).encode())
        for name, value in headers.items()
        if value is not None
    )

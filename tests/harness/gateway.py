"""A reverse proxy that notes requests, and can hold, cut, damage or refuse uploads."""

import contextlib
import http.client
import io
import socket
import struct
import threading
from dataclasses import dataclass
from urllib.parse import urlsplit

from harness import KIB
from harness.ports import HOST, reserve_port

_BLOCK = 64 * KIB
_TOO_LARGE = b"HTTP/1.1 413 Content Too Large\r\nContent-Length: 9\r\n\r\nToo large"
_NOT_FOUND = b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n"


@dataclass(frozen=True)
class Passage:
    method: str
    target: str
    length: int
    # Set for a piece of an upload.
    offset: int | None
    authorization: str | None


class Gateway:
    """Serves the loopback server at `target` under `prefix`, which it removes. `Host` stays."""

    def __init__(self, target: str, prefix: str = "") -> None:
        port = reserve_port()
        self.url = f"http://{HOST}:{port}{prefix}"
        self.passages: list[Passage] = []
        # A longer body is answered with 413.
        self.body_limit: int | None = None
        # Only so many bytes of a piece are passed on, and it is then answered with that status.
        self.cut: tuple[int, int] | None = None
        # The first byte of each piece, and of a file that comes with its creation, is changed.
        self.damages_uploads = False
        # The offsets at which pieces of uploads have been held.
        self.held: list[int] = []
        self._target = (HOST, urlsplit(target).port)
        self._prefix = prefix
        self._mark = 0
        self._released = threading.Event()
        self._released.set()
        self._listener = socket.create_server((HOST, port))
        # Otherwise the kernel would take a whole file, and the sender believe it sent.
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BLOCK)
        threading.Thread(target=self._accept, daemon=True).start()

    def hold_uploads_at(self, offset: int) -> None:
        """Let no upload get past `offset`. Other requests go on."""
        self._mark = offset
        self._released.clear()

    def release(self) -> None:
        self._released.set()

    def tus_requests(self, method: str) -> list[Passage]:
        under = f"{self._prefix}/files"
        return [p for p in self.passages if p.method == method and p.target.startswith(under)]

    def close(self) -> None:
        self.release()
        _shut(self._listener)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError), client, socket.create_connection(self._target) as server:
            # Small, so that the server has read most of an upload by the time it is held.
            server.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BLOCK)
            for each in (client, server):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            threading.Thread(target=_pass_replies, args=[server, client], daemon=True).start()
            try:
                with client.makefile("rb") as reader:
                    while self._pass_request(reader, client, server):
                        pass
            finally:
                _shut(server)

    def _pass_request(
        self, reader: io.BufferedReader, client: socket.socket, server: socket.socket
    ) -> bool:
        if not (line := reader.readline().decode()):
            return False
        method, target, version = line.split()
        headers = http.client.parse_headers(reader)
        length = int(headers["Content-Length"] or 0)
        offset = int(headers["Upload-Offset"]) if "Upload-Offset" in headers else None
        self.passages.append(Passage(method, target, length, offset, headers["Authorization"]))

        is_ours = target.startswith(self._prefix)
        if not is_ours or (self.body_limit is not None and length > self.body_limit):
            reader.read(length)
            client.sendall(_TOO_LARGE if is_ours else _NOT_FOUND)
            return True

        path = target.removeprefix(self._prefix) or "/"
        fields = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        head = f"{method} {path} {version}\r\n{fields}\r\n".encode("latin-1")
        if self.cut and offset is not None and length > self.cut[0]:
            client.sendall(self._cut_short(head, reader.read(length), *self.cut))
            return True
        server.sendall(head)
        # If the body breaks off, only a reset tells a sender that waits for room.
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        passed = 0
        while passed < length:
            room = _BLOCK if offset is None else self._await_room(offset + passed)
            if not (data := reader.read1(min(room, length - passed))):
                return False
            if passed == 0 and self.damages_uploads and "Tus-Resumable" in headers:
                data = bytes([data[0] ^ 1]) + data[1:]
            server.sendall(data)
            passed += len(data)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 0, 0))
        return True

    def _cut_short(self, head: bytes, body: bytes, passed: int, status: int) -> bytes:
        with socket.create_connection(self._target) as server:
            server.sendall(head + body[:passed])
            server.shutdown(socket.SHUT_WR)
            server.recv(_BLOCK)
        return f"HTTP/1.1 {status} Cut\r\nContent-Length: 0\r\n\r\n".encode()

    def _await_room(self, position: int) -> int:
        if self._released.is_set():
            return _BLOCK
        if position < self._mark:
            return min(_BLOCK, self._mark - position)
        self.held.append(position)
        self._released.wait()
        return _BLOCK


def _pass_replies(server: socket.socket, client: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := server.recv(_BLOCK):
            client.sendall(data)
    _shut(client)


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)

"""Relays that stand in for a network between a client and a loopback server."""

import contextlib
import fcntl
import os
import queue
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator

from harness import KIB, MIB
from harness.ports import HOST

# Passes what one socket receives to the other, until there is no more.
Carrier = Callable[[socket.socket, socket.socket], None]


@contextlib.contextmanager
def link(port: int, up: Carrier, down: Carrier) -> Iterator[str]:
    """Yield an origin that leads to `port`. Requests go `up`, and replies come `down`."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection((HOST, port)) as server:
                back = threading.Thread(target=_carry, args=[down, server, self.request])
                back.start()
                _carry(up, self.request, server)
                back.join()

    class Relay(socketserver.ThreadingTCPServer):
        # A browser opens several connections at once, and keeps them.
        request_queue_size = 128
        daemon_threads = True

    with Relay((HOST, 0), Handler) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://{HOST}:{relay.server_address[1]}"
        finally:
            relay.shutdown()


def _carry(carrier: Carrier, source: socket.socket, target: socket.socket) -> None:
    with contextlib.suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        carrier(source, target)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_WR)


class Direct:
    """Carries bytes at once, and counts those of all connections."""

    def __init__(self) -> None:
        self.carried = 0
        self._lock = threading.Lock()

    def __call__(self, source: socket.socket, target: socket.socket) -> None:
        while piece := source.recv(256 * KIB):
            with self._lock:
                self.carried += len(piece)
            target.sendall(piece)


class Delayed:
    """Carries bytes `seconds` late. It takes them as they come, so TCP's window plays no part."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def __call__(self, source: socket.socket, target: socket.socket) -> None:
        under_way: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

        def take() -> None:
            with contextlib.suppress(OSError):
                while piece := source.recv(MIB):
                    under_way.put((time.monotonic() + self._seconds, piece))
            under_way.put((0, b""))

        threading.Thread(target=take, daemon=True).start()
        for due, piece in iter(under_way.get, (0, b"")):
            time.sleep(max(0, due - time.monotonic()))
            target.sendall(piece)


class Limited:
    """Carries `rate` bytes a second over all connections. They stay in the kernel, to save CPU."""

    _PIECE = 512 * KIB
    # The seconds that it may catch up after a late wake-up. Longer pauses are lost, as on a wire.
    _SLACK = 0.02

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._busy_until = 0.0
        self._lock = threading.Lock()

    def __call__(self, source: socket.socket, target: socket.socket) -> None:
        outlet, inlet = os.pipe()
        try:
            fcntl.fcntl(inlet, fcntl.F_SETPIPE_SZ, self._PIECE)
            while left := os.splice(source.fileno(), inlet, self._PIECE):
                self._await_turn(left)
                while left:
                    left -= os.splice(outlet, target.fileno(), left)
        finally:
            os.close(outlet)
            os.close(inlet)

    def _await_turn(self, size: int) -> None:
        with self._lock:
            start = max(self._busy_until, time.monotonic() - self._SLACK)
            due = self._busy_until = start + size / self._rate
        time.sleep(max(0, due - time.monotonic()))

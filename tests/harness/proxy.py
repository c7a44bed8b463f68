"""A TCP proxy that can take the service behind it away and bring it back."""

import contextlib
import socket
import threading
from urllib.parse import urlsplit

from harness import KIB
from harness.ports import HOST, reserve_port
from harness.postgres import Postgres
from harness.wait import wait_for


class FaultProxy:
    """Stands in for the loopback server at `target`; `url` is that URL through the proxy."""

    def __init__(self, target: str) -> None:
        target_port = urlsplit(target).port
        self.port = port = reserve_port()
        self.url = target.replace(f"{HOST}:{target_port}", f"{HOST}:{port}")
        self.connections = 0
        self._target = (HOST, target_port)
        self._up = True
        self._allowance: int | None = None
        self._flowing = threading.Event()
        self._flowing.set()
        self._lock = threading.Lock()
        self._open: set[socket.socket] = set()
        self._listener = socket.create_server((HOST, port))
        threading.Thread(target=self._accept, daemon=True).start()

    def go_down(self) -> None:
        """Break every connection, and hang up on new ones."""
        with self._lock:
            self._up = False
            for connection in self._open:
                _shut(connection, socket.SHUT_RDWR)
        self._flowing.set()

    def freeze(self) -> None:
        """Keep connections open but pass nothing on."""
        self._flowing.clear()

    def freeze_after(self, count: int) -> None:
        """Freeze once clients have sent about `count` more bytes."""
        self._allowance = count

    def await_freeze(self) -> None:
        wait_for("the proxy to freeze", lambda: not self._flowing.is_set())

    def lead_to(self, server: Postgres) -> None:
        """Pass new connections to another server. Open ones stay, as after a change of DNS."""
        self._target = (HOST, server.port)

    def recover(self) -> None:
        self._up = True
        self._flowing.set()

    def close(self) -> None:
        self.go_down()
        _shut(self._listener, socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self.connections += 1
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError), client, socket.create_connection(self._target) as server:
            with self._lock:
                if not self._up:
                    return
                self._open |= {client, server}
            replies = threading.Thread(target=self._pump, args=[server, client], daemon=True)
            replies.start()
            self._pump(client, server, counted=True)
            replies.join()
            with self._lock:
                self._open -= {client, server}

    def _pump(self, source: socket.socket, sink: socket.socket, counted: bool = False) -> None:
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(256 * KIB):
                if counted:
                    self._spend(len(data))
                self._flowing.wait()
                sink.sendall(data)
        _shut(sink, socket.SHUT_WR)

    def _spend(self, count: int) -> None:
        with self._lock:
            if self._allowance is not None:
                self._allowance -= count
                if self._allowance < 0:
                    self._allowance = None
                    self.freeze()


def _shut(connection: socket.socket, how: int) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(how)

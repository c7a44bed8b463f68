"""What a long round trip costs a client that speaks HTTP/2, whose window we set."""

import contextlib
import queue
import socket
import socketserver
import subprocess
import threading
import time
from collections.abc import Iterator
from functools import partial

from bench.contenders import FOLDER, ours
from bench.figures import Figure
from bench.race import Entrant, Race, Sample
from bench.workbench import Workbench, seconds, size_of
from harness import MIB
from harness.ports import HOST

_ROUND_TRIP = 0.05
_PROTOCOLS = {"HTTP/2": "--http2-prior-knowledge", "HTTP/1.1": "--http1.1"}


def distance(bench: Workbench) -> Iterator[Figure]:
    """128 MiB in one PATCH by curl, through a relay that adds 50 ms to each round trip"""
    source = bench.file(128 * MIB)
    with bench.deploy(FOLDER) as deployment, _relay(deployment.tus_server.port) as far_away:

        def turn(protocol: str) -> Sample:
            upload = deployment.tus.create(source.size)
            command = ["curl", "-fsS", "--noproxy", "*", protocol, "-X", "PATCH", "-T", source.path]
            command += ["-H", "Tus-Resumable: 1.0.0", "-H", "Upload-Offset: 0", "-H", "Expect:"]
            command += ["-H", "Content-Type: application/offset+octet-stream"]
            command.append(upload.url.replace(deployment.tus_server.url, far_away))
            taken = seconds(subprocess.check_call, command)
            assert upload.head().headers["Repr-Digest"] == source.digests.repr_digest
            ours(deployment).discard([upload.url])
            return Sample(taken)

        entrants = [Entrant(name, "ours", partial(turn, flag)) for name, flag in _PROTOCOLS.items()]
        race = Race(entrants, bench.rounds)
    for name in _PROTOCOLS:
        rates = [source.size / 1e6 / each for each in race.seconds(name)]
        yield Figure(f"{size_of(source)} by {name}", rates, "MB/s")


@contextlib.contextmanager
def _relay(port: int) -> Iterator[str]:
    """It takes bytes as fast as they come, so TCP's own window plays no part."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            with socket.create_connection((HOST, port)) as server:
                back = threading.Thread(target=_pass_late, args=[server, self.request])
                back.start()
                _pass_late(self.request, server)
                back.join()

    with socketserver.ThreadingTCPServer((HOST, 0), Handler) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://{HOST}:{relay.server_address[1]}"
        finally:
            relay.shutdown()


def _pass_late(source: socket.socket, target: socket.socket) -> None:
    under_way: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()

    def take() -> None:
        with contextlib.suppress(OSError):
            while piece := source.recv(MIB):
                under_way.put((time.monotonic() + _ROUND_TRIP / 2, piece))
        under_way.put((0, b""))

    target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    threading.Thread(target=take, daemon=True).start()
    with contextlib.suppress(OSError):
        for due, piece in iter(under_way.get, (0, b"")):
            time.sleep(max(0, due - time.monotonic()))
            target.sendall(piece)
        target.shutdown(socket.SHUT_WR)

"""Fetching a remote `file-url`."""

import contextlib
import re
import socketserver
import threading
from collections.abc import Iterator

from bench.figures import Figure, ratios
from bench.workbench import Workbench, seconds, size_of
from harness import GIB, MIB
from harness.api import recorded_digests
from harness.deployment import Layout
from harness.payload import SourceFile
from harness.ports import HOST, reserve_port


@contextlib.contextmanager
def _served(source: SourceFile) -> Iterator[str]:
    """The file's URL. Like the uploader, its server uses sendfile, to leave the cores free."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            while self.rfile.readline().strip():
                pass
            head = f"HTTP/1.1 200 OK\r\nContent-Length: {source.size}\r\nConnection: close\r\n\r\n"
            self.wfile.write(head.encode())
            with source.path.open("rb") as file:
                self.connection.sendfile(file)

    port = reserve_port()
    with socketserver.TCPServer((HOST, port), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{HOST}:{port}/source.bin"
        finally:
            server.shutdown()


def fetch_speed(bench: Workbench) -> Iterator[Figure]:
    """fetching a file-url from loopback to a folder, against a tus upload"""
    source = bench.file(GIB)
    uploads: list[float] = []
    fetches: list[float] = []
    peaks: list[float] = []

    # Each has a fresh deployment, so that neither writes beside the other's file.
    def upload(_url: str) -> None:
        with bench.deploy(Layout()) as deployment:
            uploads.append(source.size / seconds(deployment.tus.upload_file, source) / 1e6)

    def fetch(url: str) -> None:
        settings = {"--allow-url": re.escape(url), "--allow-private-fetch": True}
        with bench.deploy(Layout(), settings) as deployment:
            draft = deployment.new_person().api.create_draft()
            fetches.append(source.size / seconds(draft.attach, url) / 1e6)
            peaks.append(deployment.api_server.peak_memory() / MIB)
            assert recorded_digests(draft.files()[0]) == source.digests

    turns = [upload, fetch]
    with _served(source) as url:
        for _ in range(bench.rounds):
            for turn in turns:
                turn(url)
            turns.reverse()
    yield Figure(f"{size_of(source)} in one PATCH", uploads, "MB/s")
    yield Figure(f"{size_of(source)} fetched", fetches, "MB/s")
    yield Figure("fetch / upload", ratios(fetches, uploads), "x", at_least=0.8)
    yield Figure("highest resident memory while fetching", [max(peaks)], "MiB", at_most=96)

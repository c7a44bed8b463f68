"""Starts @tus/server, on a folder or on one of the run's S3 servers."""

import contextlib
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.stored import terminate
from harness.deployment import Storage
from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.s3 import KEYS, s3_client
from harness.services import service_url

_SCRIPT = Path(__file__).with_name("node-peer.js")


@dataclass(frozen=True)
class NodePeer:
    endpoint: str
    pid: int
    discard: Callable[[Sequence[str]], None]


@contextlib.contextmanager
def node_peer(directory: Path, storage: Storage) -> Iterator[NodePeer]:
    with contextlib.ExitStack() as stack:
        store, discard = ["folder", str(directory / "uploads")], terminate
        if storage != "folder":
            bucket = stack.enter_context(contextlib.closing(_Bucket(storage)))
            # Its S3 store cannot terminate a finished upload.
            store, discard = ["s3", bucket.endpoint, bucket.name], lambda _urls: bucket.empty()
        port = reserve_port()
        command = ["node", _SCRIPT, HOST, str(port), *store]
        process = Process("node-peer", command, directory, {**KEYS, "TMPDIR": str(directory)})
        process.spawn()
        stack.callback(process.stop)
        process.wait_until(lambda: "listening" in process.stdout)
        yield NodePeer(f"http://{HOST}:{port}/files", process.pid, discard)


class _Bucket:
    """A whole one, as the S3 store takes no prefix."""

    def __init__(self, storage: Storage) -> None:
        self.endpoint = service_url(storage)
        self.name = f"node-peer-{uuid.uuid4().hex}"
        self._s3 = s3_client(self.endpoint)
        self._s3.create_bucket(Bucket=self.name)

    def empty(self) -> None:
        for page in self._s3.get_paginator("list_objects_v2").paginate(Bucket=self.name):
            for entry in page.get("Contents", []):
                self._s3.delete_object(Bucket=self.name, Key=entry["Key"])

    def close(self) -> None:
        self.empty()
        self._s3.delete_bucket(Bucket=self.name)

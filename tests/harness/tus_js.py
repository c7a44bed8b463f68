"""Drives the real tus-js-client in a Node process."""

import json
import subprocess
from pathlib import Path
from typing import Any, Self

from harness import ROOT
from harness.process import clean_environment
from harness.tus import TusClient
from harness.wire import bearer

_DRIVER = ROOT / "tests" / "clients" / "tus-js-upload.js"


class TusJsUpload:
    """Starts at once. With `stall_at`, the request that reaches this byte hangs until it breaks.

    With `as_stream`, the client gets a stream that it cannot measure or read twice.
    The other keyword arguments are options of tus-js-client.
    """

    def __init__(
        self,
        client: TusClient,
        path: Path,
        stall_at: int | None = None,
        as_stream: bool = False,
        **options: Any,
    ) -> None:
        usual = {
            "endpoint": client.endpoint,
            "headers": bearer(client.token),
            "metadata": {"filename": path.name},
        }
        source = {"path": str(path), "stallAt": stall_at, "asStream": as_stream}
        job = source | {"options": usual | options}
        self.events: list[dict[str, Any]] = []
        self._node = subprocess.Popen(
            ["node", _DRIVER, json.dumps(job)],
            env=clean_environment(),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._node.kill()
        self._node.communicate()

    def await_stall(self) -> None:
        self._await("stalled")

    def await_url(self) -> str:
        """Wait for the upload to succeed."""
        return self._await("done")["url"]

    def offsets(self, method: str) -> list[int | None]:
        """The `Upload-Offset` of each successful reply to `method` so far."""
        return [
            event["offset"]
            for event in self.events
            if event.get("method") == method and event["status"] < 300
        ]

    def _await(self, name: str) -> dict[str, Any]:
        assert self._node.stdout
        for line in self._node.stdout:
            self.events.append(event := json.loads(line))
            if event["event"] == name:
                return event
        raise AssertionError(f"tus-js-client ended before {name!r}: {self.events[-10:]}")

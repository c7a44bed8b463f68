"""The tus servers that take turns: ours, @tus/server, and any that the user is running."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from bench import load
from bench.figures import Role
from bench.node_peer import node_peer
from bench.race import Entrant, Sample
from bench.stored import terminate, verify_bytes, verify_digests
from bench.usage import Meter, listeners
from bench.work import Work
from bench.workbench import Workbench
from harness import KIB
from harness.deployment import Deployment, Layout, Storage
from harness.server import Settings
from harness.wait import wait_for

OURS = "Accession"
OURS_UNSYNCED = "Accession, --no-fsync"
OURS_ON_POSTGRES = "Accession, PostgreSQL"
NODE = "@tus/server"

FOLDER = Layout("folder", "sqlite", "tus-only")

_VARIANTS: dict[str, tuple[Literal["sqlite", "postgres"], Settings]] = {
    OURS: ("sqlite", {}),
    OURS_UNSYNCED: ("sqlite", {"--no-fsync": True}),
    OURS_ON_POSTGRES: ("postgres", {}),
}


@dataclass(frozen=True)
class Contender:
    name: str
    role: Role
    endpoint: str
    pids: Sequence[int]
    # Removes the uploads at these URLs.
    discard: Callable[[Sequence[str]], None]

    def store(self, work: Work) -> Sample:
        meter = Meter(self.pids)
        uploaded = load.upload(self.endpoint, work)
        sample = Sample(uploaded.seconds, meter.cpu_seconds(), meter.peak_memory())
        try:
            self.verify(uploaded, work)
        finally:
            self.discard(uploaded.urls)
        return sample

    def verify(self, uploaded: load.Uploaded, work: Work) -> None:
        verify_bytes(uploaded.urls, work)
        if self.role == "ours":
            verify_digests(uploaded, work)

    def entrant(self, bench: Workbench, work: Work, name: str | None = None) -> Entrant:
        @functools.cache
        def warm_up() -> None:
            """Pays for connection pools, prepared statements and compiling."""
            self.store(bench.work(16 * KIB, uploads=bench.count(32), clients=4))
            os.sync()

        def turn() -> Sample:
            warm_up()
            return self.store(work)

        # Without @tus/server, its targets would go unjudged.
        may_fail = self.role == "peer" and self.name != NODE
        return Entrant(name or self.name, self.role, turn, may_fail)


def ours(deployment: Deployment, name: str = OURS) -> Contender:
    def discard(urls: Sequence[str]) -> None:
        terminate(urls)
        # Removal goes on in the background, and must not run into the next turn.
        wait_for("the storage to be empty", lambda: not deployment.store.sizes())

    return Contender(name, "ours", deployment.tus_url, [deployment.tus_server.pid], discard)


@contextlib.contextmanager
def entrants(
    bench: Workbench, storage: Storage, work: Work, *variants: str
) -> Iterator[list[Entrant]]:
    """Ours, its `variants` and the peers. Each keeps running through all rounds."""
    with contextlib.ExitStack() as stack:
        contenders = []
        for name in (OURS, *variants):
            database, settings = _VARIANTS[name]
            layout = Layout(storage, database, "tus-only")
            contenders.append(ours(stack.enter_context(bench.deploy(layout, settings)), name))
        if bench.peers.start_node:
            directory = stack.enter_context(bench.scratch())
            node = stack.enter_context(node_peer(directory, storage))
            contenders.append(Contender(NODE, "peer", node.endpoint, [node.pid], node.discard))
        running = bench.peers.on_folder if storage == "folder" else bench.peers.on_s3
        for name, url in running.items():
            contenders.append(Contender(name, "peer", url, listeners(url), terminate))
        yield [each.entrant(bench, work) for each in contenders]

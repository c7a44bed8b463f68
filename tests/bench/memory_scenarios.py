"""The tus server's peak resident memory, each time in a new process, from its start on."""

from collections.abc import Callable, Iterator
from functools import partial

from bench import load
from bench.contenders import FOLDER, ours
from bench.figures import Figure
from bench.work import Work
from bench.workbench import Workbench, size_of
from harness import GIB, KIB, MIB
from harness.deployment import Layout


def memory_of_one(bench: Workbench) -> Iterator[Figure]:
    """peak memory for one upload of 4 GiB"""
    work = bench.work(bench.size(4 * GIB))
    yield from _peaks(bench, size_of(work), work, load.upload, at_most=96)


def memory_of_many(bench: Workbench) -> Iterator[Figure]:
    """peak memory for 16 uploads of 64 MiB at once"""
    work = bench.work(bench.size(64 * MIB), uploads=16, clients=16)
    yield from _peaks(bench, f"16 × {size_of(work)}", work, load.upload, at_most=256)


def memory_of_slow(bench: Workbench) -> Iterator[Figure]:
    """peak memory for 1,000 clients that each spread 1.25 MiB over 10 seconds"""
    clients = bench.count(1000)
    work = bench.work(1280 * KIB, uploads=clients, clients=clients)
    trickle = partial(load.trickle, seconds=bench.duration(10))
    yield from _peaks(bench, f"{clients:,} slow clients", work, trickle, at_most=384)


def _peaks(
    bench: Workbench,
    label: str,
    work: Work,
    send: Callable[[str, Work], load.Uploaded],
    at_most: float,
) -> Iterator[Figure]:
    for layout in (FOLDER, Layout(bench.s3, "sqlite", "tus-only")):
        with bench.deploy(layout) as deployment:
            uploaded = send(deployment.tus_url, work)
            peak = deployment.tus_server.peak_memory() / MIB
            ours(deployment).verify(uploaded, work)
        yield Figure(f"{label} to {layout.storage}", [peak], "MiB", at_most=at_most)
        yield Figure(f"{label} to {layout.storage}, time", [uploaded.seconds], "s")

"""Speed with files in a folder, against the peers and the machine's limits."""

from collections.abc import Iterator
from functools import partial

from bench import limits, load
from bench.contenders import FOLDER, NODE, OURS, OURS_UNSYNCED, entrants, ours
from bench.figures import Figure, ratios
from bench.nginx import nginx
from bench.race import Entrant, Race, Sample
from bench.stored import verify_bytes
from bench.usage import Meter
from bench.workbench import Workbench, size_of
from harness import GIB, KIB, MIB
from harness.stores import FolderStore


def one_upload(bench: Workbench) -> Iterator[Figure]:
    """1 GiB in one PATCH to a folder, and the time until it has both digests"""
    work = bench.work(bench.size(GIB))
    hashing = limits.hashing_pass(work.source)
    with entrants(bench, "folder", work) as servers:
        race = Race([*servers, limits.md5(work), hashing], bench.rounds)
    yield from race.rates(f"{size_of(work)} in one PATCH, folder", work.total / 1e6, "MB/s")
    yield from race.speedups(OURS, {limits.MD5: 0.8, NODE: 2})
    yield from race.costs(work.total)
    yield from _until_both_digests(race, hashing.name, f"Until {size_of(work)} has both digests")


def _until_both_digests(race: Race, hashing: str, panel: str) -> Iterator[Figure]:
    label, target = "both digests: fastest peer, then hashing / ours", 1.5
    # Ours has sent them with its last reply.
    own = race.seconds(OURS)
    yield Figure(f"{OURS}, hashing as it stores", own, "s", panel=panel, role="ours")
    if peer := race.fastest_peer():
        theirs = [a + b for a, b in zip(race.seconds(peer), race.seconds(hashing), strict=True)]
        yield Figure(f"{peer}, then hashing", theirs, "s", panel=panel, role="peer")
        yield Figure(label, ratios(theirs, own), "x", at_least=target)
    else:
        yield Figure(label, [], "x", at_least=target, absence="not measured")


def many_uploads(bench: Workbench) -> Iterator[Figure]:
    """16 uploads of 64 MiB at once to a folder"""
    work = bench.work(bench.size(64 * MIB), uploads=16, clients=16)
    with entrants(bench, "folder", work) as servers:
        race = Race([*servers, limits.md5(work)], bench.rounds)
    yield from race.rates(f"16 × {size_of(work)} at once, folder", work.total / 1e6, "MB/s")
    yield from race.speedups(OURS, {limits.MD5: 1.1})
    yield from race.costs(work.total)


def small_uploads(bench: Workbench) -> Iterator[Figure]:
    """1,000 uploads of 16 KiB by 16 clients to a folder, with and without syncing"""
    work = bench.work(16 * KIB, uploads=bench.count(1000), clients=16)
    with entrants(bench, "folder", work, OURS_UNSYNCED) as servers:
        race = Race(servers, bench.rounds)
    yield from race.rates("16 KiB uploads by 16 clients, folder", work.uploads, "uploads/s")
    yield from race.speedups(OURS, {NODE: 2.5})
    yield from race.speedups(OURS_UNSYNCED, {NODE: 3.5})
    yield from race.costs(work.total)


def download(bench: Workbench) -> Iterator[Figure]:
    """downloading 1 GiB from a folder, against nginx serving the same file"""
    work = bench.work(bench.size(GIB))

    def turn(url: str, pid: int) -> Sample:
        meter = Meter([pid])
        return Sample(load.download(url, work.size), meter.cpu_seconds(), meter.peak_memory())

    with bench.deploy(FOLDER) as deployment, bench.scratch() as directory:
        assert isinstance(deployment.store, FolderStore)
        uploaded = load.upload(deployment.tus_url, work)
        # This also brings the file into the page cache, however it was written.
        ours(deployment).verify(uploaded, work)
        [key] = deployment.store.sizes()
        with nginx(directory, deployment.store.root) as (origin, pid):
            verify_bytes([f"{origin}/{key}"], work)
            servers = [
                Entrant(OURS, "ours", partial(turn, uploaded.urls[0], deployment.tus_server.pid)),
                Entrant("nginx", "limit", partial(turn, f"{origin}/{key}", pid)),
            ]
            race = Race(servers, bench.rounds)
    yield from race.rates(f"Download of {size_of(work)}, folder", work.total / 1e6, "MB/s")
    yield from race.speedups(OURS, {"nginx": 0.8})
    yield from race.costs(work.total)

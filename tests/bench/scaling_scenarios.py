"""How the time of an upload grows with its size, its chunks, and the uploads already stored."""

from collections.abc import Iterator

from bench.contenders import FOLDER, ours
from bench.figures import Figure, ratios
from bench.race import Entrant, Race
from bench.workbench import Workbench, seconds, size_of
from harness import KIB, MIB
from harness.deployment import Deployment, Layout
from harness.seeding import seed_uploads
from harness.tus import TusClient

_FACTORS = (1, 10)
_CHUNK = 64 * KIB


def scaling_size(bench: Workbench) -> Iterator[Figure]:
    """one PATCH of ten times the size"""
    for layout, size in {FOLDER: 100 * MIB, _s3_and_postgres(bench): 32 * MIB}.items():
        works = [bench.work(bench.size(size) * factor) for factor in _FACTORS]
        with bench.deploy(layout) as deployment:
            pair = [ours(deployment).entrant(bench, work, size_of(work)) for work in works]
            yield from _growth(bench, layout, pair, at_most=11)


def scaling_chunks(bench: Workbench) -> Iterator[Figure]:
    """an upload of ten times as many PATCHes of 64 KiB"""
    counts = [bench.count(100) * factor for factor in _FACTORS]
    works = {f"{count:,} PATCHes": bench.work(count * _CHUNK, chunk=_CHUNK) for count in counts}
    for layout in (FOLDER, _s3_and_postgres(bench)):
        with bench.deploy(layout) as deployment:
            pair = [ours(deployment).entrant(bench, work, name) for name, work in works.items()]
            yield from _growth(bench, layout, pair, at_most=11)


def scaling_stored(bench: Workbench) -> Iterator[Figure]:
    """300 small uploads by 16 clients, with 100,000 uploads in the database against 10,000"""
    work = bench.work(16 * KIB, uploads=bench.count(300), clients=16)
    for layout in (FOLDER, _s3_and_postgres(bench)):
        with bench.deploy(layout) as few, bench.deploy(layout) as many:
            pair = []
            for deployment, factor in zip((few, many), _FACTORS, strict=True):
                count = bench.count(10_000) * factor
                _seed(deployment, count)
                pair.append(ours(deployment).entrant(bench, work, f"{count:,} stored"))
            yield from _growth(bench, layout, pair, at_most=1.2)


def scaling_quota(bench: Workbench) -> Iterator[Figure]:
    """200 uploads created under --quota, by a person who has 10,000 against one who has none"""
    for database in ("sqlite", "postgres"):
        with bench.deploy(Layout("folder", database), {"--quota": "1TiB"}) as deployment:
            busy = deployment.new_person().tus
            _create(busy, bench.count(10_000))
            times = [
                [
                    seconds(_create, tus, bench.count(200))
                    for tus in (busy, deployment.new_person().tus)
                ]
                for _ in range(bench.rounds)
            ]
            more, less = zip(*times, strict=True)
            yield Figure(
                f"{database}: with 10,000 / with none", ratios(more, less), "x", at_most=1.2
            )


def _create(tus: TusClient, count: int) -> None:
    for _ in range(count):
        tus.create(1)


def _s3_and_postgres(bench: Workbench) -> Layout:
    return Layout(bench.s3, "postgres", "tus-only")


def _seed(deployment: Deployment, count: int) -> None:
    content = b"stored long ago"
    original = deployment.tus.upload(content)
    copy = seed_uploads(deployment, count)
    deployment.tus.at(f"{deployment.tus_url}/{copy}").assert_holds(content)
    ours(deployment).discard([original.url])


def _growth(
    bench: Workbench, layout: Layout, pair: list[Entrant], at_most: float
) -> Iterator[Figure]:
    race = Race(pair, bench.rounds)
    where = f"{layout.storage}, {layout.database}"
    for entrant in pair:
        times = [taken * 1000 for taken in race.seconds(entrant.name)]
        yield Figure(f"{where}: {entrant.name}", times, "ms")
    less, more = (race.seconds(entrant.name) for entrant in pair)
    yield Figure(f"{where}: ten times / once", ratios(more, less), "x", at_most=at_most)

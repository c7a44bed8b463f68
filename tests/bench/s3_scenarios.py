"""Speed with files in S3, against the peers and a plain multipart upload."""

from collections.abc import Iterator

from bench import limits
from bench.contenders import NODE, OURS, OURS_ON_POSTGRES, entrants
from bench.figures import Figure
from bench.race import Race
from bench.workbench import Workbench, size_of
from harness import GIB, MIB

# A round takes over a minute with three peers, and SeaweedFS is slow to free what is deleted.
_MOST_ROUNDS_OF_A_GIB = 3


def s3_upload(bench: Workbench) -> Iterator[Figure]:
    """1 GiB in one PATCH to S3, in at most three rounds"""
    work = bench.work(bench.size(GIB))
    plain = limits.plain_multipart(bench, work)
    with entrants(bench, bench.s3, work, OURS_ON_POSTGRES) as servers:
        race = Race([*servers, plain], min(bench.rounds, _MOST_ROUNDS_OF_A_GIB))
    yield from race.rates(f"{size_of(work)} in one PATCH, S3", work.total / 1e6, "MB/s")
    ahead_of_all = dict.fromkeys([NODE, *bench.peers.on_s3], 1.0)
    yield from race.speedups(OURS, {plain.name: 0.8, **ahead_of_all})
    yield from race.costs(work.total)


def s3_chunks(bench: Workbench) -> Iterator[Figure]:
    """32 MiB in PATCHes of 1 MiB to S3"""
    work = bench.work(bench.size(32 * MIB), chunk=MIB)
    with entrants(bench, bench.s3, work, OURS_ON_POSTGRES) as servers:
        race = Race(servers, bench.rounds)
    yield from race.rates(f"{size_of(work)} in PATCHes of 1 MiB, S3", work.total / 1e6, "MB/s")
    yield from race.speedups(OURS, {NODE: 4, "tusd": 2})
    yield from race.costs(work.total)

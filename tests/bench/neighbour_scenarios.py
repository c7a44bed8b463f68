"""How long one person's small requests take while another's are large, or cannot go on."""

import contextlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from bench import items
from bench.figures import Figure
from bench.items import MINIMAL
from bench.workbench import Workbench, seconds
from harness.api import PAGE_ONE, Draft, Json, add, first_value, values
from harness.deployment import Deployment
from harness.seeding import seed_large_draft
from harness.tables import api_database
from harness.wait import wait_for

_FILES = 5000
_PATCHES = 14
_PAUSE = 0.05
# Well within the 10 s after which the API gives up on a lock.
_LOCKED_FOR = 2.0


def beside_reads(bench: Workbench) -> Iterator[Figure]:
    """another person's slowest small request, beside 150 reads of a draft of 5,000 files"""
    count, reads = items.file_count(bench, _FILES), bench.count(150)
    for database in items.DATABASES:
        with items.deploy_api(bench, database) as deployment, ThreadPoolExecutor(1) as pool:
            owner, small = deployment.new_person(), deployment.new_person().api.create_draft()
            large = seed_large_draft(deployment, owner, count)
            whole = items.verified_draft(large, count)
            requests = [(owner.api.base + large.path, owner.token)] * reads
            start = time.perf_counter()
            reading = pool.submit(items.read_at_once, requests)
            slowest = _slowest(database, small, reading.done)
            elapsed = time.perf_counter() - start
            assert set(reading.result()) == {whole}, "a reply differs"
        yield from slowest
        yield Figure(f"{database}: all {reads} reads", [elapsed], "s")


def beside_lock(bench: Workbench) -> Iterator[Figure]:
    """the same beside 14 patches that wait for an item that a PostgreSQL session has locked"""
    with items.deploy_api(bench, "postgres") as deployment, ThreadPoolExecutor(_PATCHES) as pool:
        owner, small = deployment.new_person(), deployment.new_person().api.create_draft()
        large = seed_large_draft(deployment, owner, items.file_count(bench, _FILES))
        first_files = f"{large.path}/files?size={_PATCHES}"
        patches = [
            _patch_of(large, file, through_draft=number % 2 == 0)
            for number, file in enumerate(owner.api.entries(first_files))
        ]
        with _locked(deployment, large) as is_waited_for:
            waiting = [pool.submit(owner.api.request, "PATCH", *each, MINIMAL) for each in patches]
            wait_for("a patch to wait for the lock", is_waited_for)
            end = time.monotonic() + bench.duration(_LOCKED_FOR)
            slowest = _slowest("postgres", small, lambda: time.monotonic() > end)
            early = [each.result() for each in waiting if each.done()]
            assert not early, f"a patch did not wait: {early[0]}"
        for each in waiting:
            each.result().expect(200)
        for file in owner.api.entries(first_files):
            assert first_value(file, "dc.description") == file["uuid"], "a patch was lost"
    yield from slowest


def _patch_of(draft: Draft, file: Json, through_draft: bool) -> tuple[str, list[Json]]:
    """The target and the operations that describe a file by its own UUID."""
    uuid, path = file["uuid"], "/metadata/dc.description"
    if through_draft:
        return draft.path, [add(f"/sections/tusupload/files/{uuid}{path}", values(uuid))]
    return f"/core/bitstreams/{uuid}", [add(path, values(uuid))]


@contextlib.contextmanager
def _locked(deployment: Deployment, draft: Draft) -> Iterator[Callable[[], bool]]:
    """Yields a test of whether another session waits for the lock."""
    waiters = "SELECT 1 FROM pg_locks WHERE pg_backend_pid() = ANY (pg_blocking_pids(pid))"
    with api_database(deployment) as database, database.transaction():
        database.execute(f"SELECT 1 FROM api_items WHERE draft = {draft.id} FOR UPDATE")
        yield lambda: bool(database.execute(waiters).fetchall())


def _slowest(database: str, draft: Draft, is_over: Callable[[], bool]) -> list[Figure]:
    """Read and patch a small draft by turns, at least once, until `is_over`."""
    times: dict[str, list[float]] = {"read": [], "patch": []}
    while not times["read"] or not is_over():
        title = add(f"{PAGE_ONE}/dc.title", values(f"Title {len(times['patch'])}"))
        times["read"].append(seconds(draft.read))
        times["patch"].append(seconds(_patch, draft, title))
        time.sleep(_PAUSE)
    return [
        Figure(f"{database}: slowest {name} of {len(each)}", [max(each) * 1000], "ms", at_most=1000)
        for name, each in times.items()
    ]


def _patch(draft: Draft, operation: Json) -> None:
    draft.patch([operation]).expect(200)

"""How the submission API's cost grows with drafts, lists and files."""

import math
import re
import statistics
from collections.abc import Callable, Iterator
from functools import partial

from bench.figures import Figure, ratios
from bench.items import DATABASES, MINIMAL
from bench.workbench import Workbench, seconds, size_of
from harness import GIB, MIB
from harness.api import DRAFTS, ApiClient, Draft, add_files, recorded_digests
from harness.deployment import Deployment, Layout
from harness.directory import account
from harness.multipart import Part
from harness.seeding import seed_drafts
from harness.wire import Headers

_STATEMENT_OF_A_REQUEST = re.compile(r"request\{id=.*: sql statement=")
# A whole reply takes a statement for this many files, while it has memory to read ahead.
_FILES_PER_STATEMENT = 512
_PAGE_SIZE = 20
_READS_PER_SAMPLE = 15

# Prepares what need not be measured, and returns the request that is.
Action = Callable[[Deployment, Draft], Callable[[], object]]


def large_draft(bench: Workbench) -> Iterator[Figure]:
    """reading a draft and attaching one more file, at 5,000 files against 500"""
    counts = bench.count(500), bench.count(5000)
    actions: dict[str, Action] = {"read": _read, "attach": _attach}
    for database in DATABASES:
        # Syncing 5,500 files one by one would take longer than all that is measured.
        with bench.deploy(Layout(database=database), {"--no-fsync": True}) as deployment:
            drafts = [_draft_with_files(deployment.admin.api, count) for count in counts]
            _restart_with(deployment, "--no-fsync", None)
            for name, action in actions.items():
                # The first round pays for connections and prepared statements.
                _, *rounds = (
                    [seconds(action(deployment, draft)) * 1000 for draft in drafts]
                    for _ in range(bench.rounds + 1)
                )
                few, many = zip(*rounds, strict=True)
                yield Figure(f"{database}: {name} at {counts[0]:,} files", few, "ms")
                yield Figure(f"{database}: {name} at {counts[1]:,} files", many, "ms")
                yield Figure(f"{database}: {name}, many / few", ratios(many, few), "x", at_most=12)
            _restart_with(deployment, "--log", "info,sql=trace")
            pages = math.ceil((counts[1] - counts[0]) / _FILES_PER_STATEMENT)
            for name, action, more in [
                ("read", _read, pages),
                ("attach", _attach, pages),
                ("attach briefly", partial(_attach, headers=MINIMAL), 0),
            ]:
                few, many = (_statements(deployment, action(deployment, each)) for each in drafts)
                label = f"{database}: SQL statements to {name} at"
                yield Figure(f"{label} {counts[0]:,} files", [few], "")
                yield Figure(f"{label} {counts[1]:,} files", [many], "", at_most=few + more)


def _draft_with_files(api: ApiClient, count: int) -> Draft:
    draft = api.create_draft()
    files = draft.upload(*(Part(b"%d" % number, f"{number}.csv") for number in range(count)))
    assert len(files) == count
    return draft


def _read(_deployment: Deployment, draft: Draft) -> Callable[[], object]:
    return lambda: draft.get().expect(200)


def _attach(
    deployment: Deployment, draft: Draft, headers: Headers | None = None
) -> Callable[[], object]:
    url = deployment.admin.tus.upload(b"one more").url
    return lambda: draft.patch([add_files(url)], headers).expect(200)


def _restart_with(deployment: Deployment, flag: str, value: str | None) -> None:
    deployment.api_server.settings[flag] = value
    deployment.restart()


def _statements(deployment: Deployment, request: Callable[[], object]) -> int:
    start = len(deployment.api_server.stderr)
    request()
    count = len(_STATEMENT_OF_A_REQUEST.findall(deployment.api_server.stderr[start:]))
    assert count, "the log shows no SQL statement"
    return count


def long_list(bench: Workbench) -> Iterator[Figure]:
    """a page of a list, at 100,000 drafts against 1,000"""
    counts = bench.count(1000), bench.count(100_000)
    for database in DATABASES:
        layout = Layout(database=database)
        with bench.deploy(layout) as short, bench.deploy(layout) as long:
            pages = _seeded_pages(short, counts[0]), _seeded_pages(long, counts[1])
            for name in pages[0]:
                rounds = ([_typical(each[name]) for each in pages] for _ in range(bench.rounds))
                few, many = zip(*rounds, strict=True)
                yield Figure(f"{database}: {name} at {counts[0]:,}", few, "ms")
                yield Figure(f"{database}: {name} at {counts[1]:,}", many, "ms")
                yield Figure(f"{database}: {name}, long / short", ratios(many, few), "x", at_most=2)


def _seeded_pages(deployment: Deployment, count: int) -> dict[str, Callable[[], object]]:
    api = deployment.admin.api
    api.create_draft()
    seed_drafts(deployment, count)
    last = (count - 1) // _PAGE_SIZE
    mine = f"{DRAFTS}/search/findBySubmitter?uuid={account(deployment.admin)['uuid']}"
    pages = {
        "first page": (DRAFTS, 0),
        "middle page": (f"{DRAFTS}?page={last // 2}", last // 2),
        "last page": (f"{DRAFTS}?page={last}", last),
        "a person's first page": (mine, 0),
    }
    for target, number in pages.values():
        found = api.read(target)
        assert found["page"]["totalElements"] == count
        assert found["_embedded"]["workspaceitems"][0]["id"] == number * _PAGE_SIZE + 1
    return {name: partial(api.get, target) for name, (target, _) in pages.items()}


def _typical(request: Callable[[], object]) -> float:
    """In milliseconds. One request is too short to time by itself."""
    return statistics.median(seconds(request) for _ in range(_READS_PER_SAMPLE)) * 1000


def multipart_memory(bench: Workbench) -> Iterator[Figure]:
    """peak resident memory through signing in, one large multipart upload and its download"""
    source = bench.file(4 * GIB)
    for storage in ("folder", bench.s3):
        with bench.deploy(Layout(storage)) as deployment:
            api, server = deployment.admin.api, deployment.api_server
            draft = api.create_draft()
            api.send_file(draft.path, source).expect(201)
            uploading = server.peak_memory() / MIB
            # A new process, so that the second peak is the download's own.
            deployment.restart()
            [file] = draft.files("upload")
            assert recorded_digests(file) == api.download_digests(file) == source.digests
            downloading = server.peak_memory() / MIB
        yield Figure(f"{size_of(source)} to {storage}", [uploading], "MiB", at_most=96)
        yield Figure(f"{size_of(source)} from {storage}", [downloading], "MiB", at_most=96)

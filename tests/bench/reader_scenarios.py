"""The API's memory while it sends all files of the largest draft and item."""

import contextlib
import json
import time
from collections.abc import Iterator

from bench import items
from bench.figures import Figure
from bench.items import Fingerprint, memory_figures, read_at_once, restart_api
from bench.usage import steady_peak
from bench.workbench import Workbench
from harness.deployment import Deployment
from harness.seeding import SEEDED_CONTENT, seed_large_draft
from harness.wire import Exchange

_READERS = 8
_STALLED = 30


def whole_item(bench: Workbench) -> Iterator[Figure]:
    """memory for 50,000 files: as a draft, deposited, read by 1 or 8 visitors or 30 who stall"""
    count = items.file_count(bench, items.MOST_FILES)
    for database in items.DATABASES:
        with items.deploy_api(bench, database) as deployment:
            draft = seed_large_draft(deployment, deployment.new_person(), count)
            restart_api(deployment)
            items.verified_draft(draft, count)
            yield from memory_figures(deployment, "the draft read whole", 1)

            restart_api(deployment)
            start = time.perf_counter()
            item_url = items.deposit(draft)
            elapsed = time.perf_counter() - start
            yield Figure(f"{database}: deposit of {count:,} files, time", [elapsed], "s")
            yield from memory_figures(deployment, "the deposit", 1)

            bundles = items.bundle_urls(deployment.admin.api, item_url)
            assert set(bundles) == {"ORIGINAL", "LICENSE"}, bundles
            licenses = deployment.admin.api.entries(f"{bundles['LICENSE']}/bitstreams")
            assert len(licenses) == 1
            yield from _visitors(deployment, bundles["ORIGINAL"], count)


def _visitors(deployment: Deployment, url: str, count: int) -> Iterator[Figure]:
    database, visitor = deployment.layout.database, deployment.anonymous()
    restart_api(deployment)
    start = time.perf_counter()
    body = visitor.get(url).expect(200).body
    elapsed = time.perf_counter() - start
    yield Figure(f"{database}: 1 visitor, time for {len(body) / 1e6:.0f} MB", [elapsed], "s")
    yield from memory_figures(deployment, "1 visitor", 1)
    files = json.loads(body)["_embedded"]["bitstreams"]
    items.verify_files(files, count)
    assert visitor.get(files[-1]["_links"]["content"]["href"]).body == SEEDED_CONTENT
    whole = Fingerprint.of([body])
    del body, files

    restart_api(deployment)
    start = time.perf_counter()
    assert set(read_at_once([(url, None)] * _READERS)) == {whole}, "a reply differs"
    yield Figure(f"{database}: {_READERS} visitors, time", [time.perf_counter() - start], "s")
    yield from memory_figures(deployment, f"{_READERS} visitors", _READERS)

    restart_api(deployment)
    with contextlib.ExitStack() as stack:
        stalled = [stack.enter_context(Exchange("GET", url)) for _ in range(_STALLED)]
        for each in stalled:
            each.await_status(200)
        steady_peak(deployment.api_server)
        start = time.perf_counter()
        assert read_at_once([(url, None)]) == [whole], "the reply beside stalled ones differs"
        elapsed = time.perf_counter() - start
        # Had the server given up on any, it would have been this one.
        assert Fingerprint.of(stalled[0].blocks()) == whole, "a stalled reply differs"
    yield Figure(f"{database}: 1 visitor beside {_STALLED} who stall, time", [elapsed], "s")
    yield from memory_figures(deployment, f"{_STALLED} who stall, and 1 more", _STALLED + 1)

"""What the scenarios of the group `items` share: a deployed API, its memory rule, large replies."""

import contextlib
import hashlib
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Self

from bench.figures import Figure
from bench.workbench import Workbench
from harness import MIB
from harness.api import ApiClient, Draft, Json, first_value, link
from harness.deployment import Deployment, Layout
from harness.seeding import SEEDED_CONTENT, seeded_name
from harness.wire import Exchange, bearer

DATABASES = ("sqlite", "postgres")
MOST_FILES = 50_000
MINIMAL = {"Prefer": "return=minimal"}

# The Kubernetes manifests' settings for `submission-api`.
_BUDGET_MIB = 64
_MAX_CONNECTIONS = 1024


def deploy_api(bench: Workbench, database: str) -> contextlib.AbstractContextManager[Deployment]:
    """With `submission-api` in a process of its own."""
    settings = {"--memory-budget": f"{_BUDGET_MIB}MiB", "--max-connections": str(_MAX_CONNECTIONS)}
    return bench.deploy(Layout(database=database, processes="apart"), settings)


def file_count(bench: Workbench, count: int) -> int:
    """`count` times the scale, but enough for every scenario to work."""
    return max(20, min(bench.count(count), MOST_FILES))


def restart_api(deployment: Deployment) -> None:
    """Memory that the set-up has used would be used again, and its peak would count."""
    deployment.api_server.stop()
    deployment.api_server.start()


def memory_figures(deployment: Deployment, label: str, connections: int) -> Iterator[Figure]:
    """The peak since the API's start, against the rule for all connections and for these."""
    label = f"{deployment.layout.database}: {label}"
    peak = deployment.api_server.peak_memory() / MIB
    yield Figure(label, [peak], "MiB", at_most=round(_sizing_rule(_MAX_CONNECTIONS)))
    rule = _sizing_rule(connections)
    yield Figure(f"{label} / rule for {connections}", [peak / rule], "x", at_most=1)


def _sizing_rule(connections: int) -> float:
    """That of docs/deployment.md, in MiB."""
    return _BUDGET_MIB + 0.2 * connections + 40


@dataclass(frozen=True)
class Fingerprint:
    """Of a reply. A real digest would take the server's share of the CPU."""

    size: int
    crc: int

    @classmethod
    def of(cls, blocks: Iterable[bytes]) -> Self:
        size = crc = 0
        for block in blocks:
            size, crc = size + len(block), zlib.crc32(block, crc)
        return cls(size, crc)


def read_at_once(requests: Sequence[tuple[str, str | None]]) -> list[Fingerprint]:
    """Get each URL with its token, all at the same time and as fast as the replies come."""
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(len(requests)) as pool:
        sent = [stack.enter_context(Exchange("GET", url, bearer(token))) for url, token in requests]
        return list(pool.map(lambda exchange: Fingerprint.of(exchange.blocks()), sent))


def deposit(draft: Draft) -> str:
    """Returns the item's URL."""
    return draft.submit().expect(201).headers["Location"]


def bundle_urls(api: ApiClient, item_url: str) -> dict[str, str]:
    # Embedded, because a list of bundles comes with all their files.
    bundles = api.read(f"{item_url}?embed=bundles")["_embedded"]["bundles"]["_embedded"]["bundles"]
    return {bundle["name"]: link(bundle) for bundle in bundles}


def verified_draft(draft: Draft, count: int) -> Fingerprint:
    """Read a seeded draft whole, and check it."""
    body = draft.get().expect(200).body
    read = json.loads(body)
    assert not read.get("errors"), read["errors"]
    verify_files(read["sections"]["tusupload"]["files"], count)
    return Fingerprint.of([body])


def verify_files(files: Sequence[Json], count: int) -> None:
    """Check that these are the first `count` files of a seeded draft, in order."""
    names = [first_value(file, "dc.title") for file in files]
    assert names == [seeded_name(n + 1) for n in range(count)], f"{len(names)} files, or disorder"
    assert len({file["uuid"] for file in files}) == count
    contents = {(file["sizeBytes"], file["checkSum"]["value"]) for file in files}
    assert contents == {(len(SEEDED_CONTENT), hashlib.md5(SEEDED_CONTENT).hexdigest())}, contents

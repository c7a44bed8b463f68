"""The CPU time that one visitor's request with embeds can take from the API."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from bench import items
from bench.figures import Figure
from bench.usage import cpu_until_idle
from bench.workbench import Workbench
from harness.api import assert_api_error
from harness.seeding import seed_large_draft
from harness.wire import Exchange, request

# The most lists of 1,000 files that one reply may embed.
_LISTS = 13


@dataclass(frozen=True)
class _Query:
    url: str
    is_refused: bool = False
    # The same without embeds, if that is costly by itself. Its time is subtracted.
    plain_url: str | None = None


def nested_embeds(bench: Workbench) -> Iterator[Figure]:
    """the API's CPU time for embeds on an item of 50,000 files; PostgreSQL's own is not counted"""
    # With fewer files, no embed would be too large.
    count = max(1000, items.file_count(bench, items.MOST_FILES))
    for database in items.DATABASES:
        with items.deploy_api(bench, database) as deployment:
            item = items.deposit(seed_large_draft(deployment, deployment.new_person(), count))
            bundle = items.bundle_urls(deployment.anonymous(), item)["ORIGINAL"]
            cpu = partial(cpu_until_idle, deployment.api_server)
            for name, query in _queries(item, bundle).items():
                label = f"{database}: {name}"
                answered = [cpu(partial(_read, query)) for _ in range(bench.rounds)]
                if query.plain_url:
                    plain = [cpu(partial(_read, _Query(query.plain_url))) for _ in answered]
                    yield Figure(f"{label}, with the files", answered, "CPU s")
                    yield Figure(f"{label}, the files alone", plain, "CPU s")
                    answered = [both - files for both, files in zip(answered, plain, strict=True)]
                yield Figure(label, answered, "CPU s", at_most=1)
                left = cpu(partial(_leave, query))
                yield Figure(f"{label}, client gone", [left], "CPU s", at_most=1)


def _queries(item: str, bundle: str) -> dict[str, _Query]:
    """The accepted ones come as close to a reply's limits as their shape allows."""

    def files_of_files(url: str, to_item: str, outer: int, inner: int) -> str:
        first = f"{to_item}bundles/bitstreams"
        second = f"{first}/bundle/bitstreams"
        return f"{url}?embed={second}&embed.size={first}={outer}&embed.size={second}={inner}"

    lookups = "bundle/item/owningCollection/parentCommunity,bundle/item/owningCollection/license"
    return {
        "1,000 × 1,000 files, refused": _Query(
            files_of_files(item, "", 1000, 1000), is_refused=True
        ),
        f"{_LISTS} × 1,000 files": _Query(files_of_files(item, "", _LISTS, 1000)),
        "1,000 files with their community": _Query(
            f"{bundle}/bitstreams?size=1000&embed={lookups}"
        ),
        "projection=full on the item": _Query(f"{item}?projection=full"),
        "projection=full on 27 files": _Query(f"{bundle}/bitstreams?size=27&projection=full"),
        # A bundle comes with all its files, whatever else is embedded.
        f"{_LISTS} × 1,000 on the bundle": _Query(
            files_of_files(bundle, "item/", _LISTS, 1000), plain_url=bundle
        ),
    }


def _read(query: _Query) -> None:
    reply = request("GET", query.url)
    if query.is_refused:
        assert_api_error(reply, 400, "embed")
    else:
        # Parsing this much would take longer than all that is measured.
        assert b'"_embedded"' in reply.expect(200).body


def _leave(query: _Query) -> None:
    with Exchange("GET", query.url) as exchange:
        exchange.await_delivery()

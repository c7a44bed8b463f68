"""Uploads from the deposit page, in Chromium."""

from collections.abc import Iterator
from functools import partial

from playwright.sync_api import Browser

from bench.figures import Figure
from bench.items import file_count
from bench.links import Delayed, Direct, Limited, link
from bench.pages import Folder, chromium, new_draft, seconds_to_verify
from bench.race import Entrant, Race, Sample
from bench.workbench import Workbench, size_of
from harness import GIB, KIB
from harness.api import recorded_digests
from harness.deployment import Layout, Person
from harness.payload import SourceFile
from harness.tus import CONTENT_TYPE

_ROUND_TRIP = 0.1
_LINK_RATE = 100e6
_WATCHED_SECONDS = 3
# Chromium reports no task that is shorter.
_LONG_TASK_MS = 50
_PAGE, _BARE = "the page", "a bare PATCH"


def page_replies(bench: Workbench) -> Iterator[Figure]:
    """all replies, with their headers, while the page uploads a folder of 1,500 files of 1 KiB"""
    replies = Direct()
    with (
        bench.deploy(Layout()) as deployment,
        bench.scratch() as directory,
        link(deployment.api_server.port, Direct(), replies) as origin,
        chromium() as browser,
        new_draft(browser, origin, deployment.new_person()) as (page, draft),
    ):
        folder = Folder(directory, file_count(bench, 1500), KIB)
        before = replies.carried
        folder.pick(page)
        taken = seconds_to_verify(page, folder.count)
        # What the page reads after the last file counts too.
        page.wait_for_timeout(bench.duration(_WATCHED_SECONDS) * 1000)
        received = replies.carried - before
        folder.verify(draft)
    yield Figure(f"replies for {folder.count:,} files", [received / 1e6], "MB", at_most=5)
    yield Figure("until all are verified", [taken], "s")


def page_picking(bench: Workbench) -> Iterator[Figure]:
    """the page's longest task, from picking 10,000 files until 3 s after the first is stored"""
    browsers, pages = [], []
    with bench.deploy(Layout()) as deployment, bench.scratch() as directory, chromium() as browser:
        folder = Folder(directory, file_count(bench, 10_000), KIB)
        person = deployment.new_person()
        for _ in range(bench.rounds):
            with new_draft(browser, deployment.api_server.url, person) as (page, _):
                watch = page.evaluate_handle("() => probes.watchTasks()")
                folder.pick(page)
                seconds_to_verify(page, 1)
                page.wait_for_timeout(bench.duration(_WATCHED_SECONDS) * 1000)
                before, since = watch.evaluate("(longest) => longest()")
                browsers.append(max(_LONG_TASK_MS, before))
                pages.append(max(_LONG_TASK_MS, since))
    label = f"{folder.count:,} files: longest task ({_LONG_TASK_MS} stands for less)"
    yield Figure(label, pages, "ms", at_most=200)
    # It looks up each file's media type, in the task that ends with the input's event. An input
    # without any listener takes as long.
    yield Figure("Chromium itself, before it gives the page the files", browsers, "ms")


def page_distance(bench: Workbench) -> Iterator[Figure]:
    """1,000 files of 16 KiB from the page, through a relay that adds 100 ms to each round trip"""
    rates = []
    one_way = Delayed(_ROUND_TRIP / 2)
    with (
        bench.deploy(Layout()) as deployment,
        bench.scratch() as directory,
        link(deployment.api_server.port, one_way, one_way) as origin,
        chromium() as browser,
    ):
        folder = Folder(directory, file_count(bench, 1000), 16 * KIB)
        person = deployment.new_person()
        for _ in range(bench.rounds):
            with new_draft(browser, origin, person) as (page, draft):
                folder.pick(page)
                rates.append(folder.count / seconds_to_verify(page, folder.count))
                folder.verify(draft)
    yield Figure(f"{folder.count:,} files, until all are attached", rates, "files/s", at_least=40)


def page_hashing(bench: Workbench) -> Iterator[Figure]:
    """1 GiB through a link of 100 MB/s until the page has verified it, against a bare PATCH"""
    source = bench.file(GIB)
    with (
        bench.deploy(Layout()) as deployment,
        link(deployment.api_server.port, Limited(_LINK_RATE), Direct()) as origin,
        chromium() as browser,
    ):
        setting = (browser, origin, deployment.new_person(), source)
        entrants = [
            Entrant(_PAGE, "ours", partial(_send_by_page, *setting)),
            Entrant(_BARE, "limit", partial(_send_bare, *setting)),
        ]
        race = Race(entrants, bench.rounds)
    for name in (_PAGE, _BARE):
        rates = [source.size / 1e6 / each for each in race.seconds(name)]
        yield Figure(f"{size_of(source)} by {name}", rates, "MB/s")
    yield from race.speedups(_PAGE, {_BARE: 0.9})


def _send_by_page(browser: Browser, origin: str, person: Person, source: SourceFile) -> Sample:
    with new_draft(browser, origin, person) as (page, draft):
        page.locator("input[type=file]").first.set_input_files(source.path)
        taken = seconds_to_verify(page, 1)
        assert [recorded_digests(file) for file in draft.files()] == [source.digests]
    return Sample(taken)


def _send_bare(browser: Browser, origin: str, person: Person, source: SourceFile) -> Sample:
    upload = person.tus.create(source.size)
    headers = {**person.tus.headers, "Upload-Offset": "0", "Content-Type": CONTENT_TYPE}
    with new_draft(browser, origin, person) as (page, _):
        chooser = page.evaluate_handle("""document.body.appendChild(
            Object.assign(document.createElement("input"), { type: "file" }))""").as_element()
        assert chooser
        chooser.set_input_files(source.path)
        send = "(input, [url, headers]) => probes.timeToPatch(input, url, headers)"
        taken = chooser.evaluate(send, [upload.via(origin).url, headers]) / 1000
    assert upload.head().headers["Repr-Digest"] == source.digests.repr_digest
    upload.delete().expect(204)
    return Sample(taken)

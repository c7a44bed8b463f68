"""From a finished upload to a deposit."""

import time
from collections.abc import Iterator

from bench.figures import Figure, ratios
from bench.workbench import Workbench, seconds, size_of
from harness import GIB, MIB
from harness.api import recorded_digests
from harness.deployment import Layout
from harness.main_job import deposit_through_a_crash


def attach_time(bench: Workbench) -> Iterator[Figure]:
    """attaching a large upload, against attaching a small one"""
    small, large = bench.file(MIB), bench.file(4 * GIB)
    small_times: list[float] = []
    large_times: list[float] = []
    turns = [(small, small_times), (large, large_times)]
    for _ in range(bench.rounds):
        # Only the first claim of an upload counts, so each round uploads anew.
        with bench.deploy(Layout()) as deployment:
            person = deployment.new_person()
            urls = [person.tus.upload_file(source).url for source, _ in turns]
            # The first attachment also pays for connections and prepared statements.
            person.api.create_draft().attach(person.tus.upload(b"warm-up").url)
            for url, (source, times) in zip(urls, turns, strict=True):
                draft = person.api.create_draft()
                times.append(seconds(draft.attach, url) * 1000)
                assert recorded_digests(draft.files()[0]) == source.digests
        turns.reverse()
    yield Figure(f"attach {size_of(small)}", small_times, "ms")
    yield Figure(f"attach {size_of(large)}", large_times, "ms")
    yield Figure("large / small", ratios(large_times, small_times), "x", at_most=2)


def main_job(bench: Workbench) -> Iterator[Figure]:
    """tus-js-client, kill -9 midway, resume, attach, download and compare"""
    source = bench.file(4 * GIB)
    layouts = [
        Layout(),
        Layout(storage=bench.s3),
        Layout(database="postgres"),
        Layout(processes="apart"),
    ]
    for layout in layouts:
        with bench.deploy(layout) as deployment:
            start = time.perf_counter()
            resumed = deposit_through_a_crash(deployment, source)
            elapsed = time.perf_counter() - start
        label = f"{size_of(source)}, {layout}, resumed at {resumed / source.size:.0%}"
        yield Figure(label, [elapsed], "s")

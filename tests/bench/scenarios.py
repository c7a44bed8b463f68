"""The scenarios. To add one, write a function that yields figures and list it at the end."""

import time
from collections.abc import Callable, Iterator

from bench.api_scenarios import large_draft, long_list, multipart_memory
from bench.fetch_scenarios import fetch_speed
from bench.figures import Figure, ratios
from bench.limits import md5_bytes_per_second
from bench.workbench import Workbench, seconds, size_of
from harness import GIB, MIB
from harness.api import recorded_digests
from harness.deployment import Layout
from harness.main_job import deposit_through_a_crash


def upload_speed(bench: Workbench) -> Iterator[Figure]:
    """one durable upload to a folder, against MD5 on one core"""
    source = bench.file(GIB)
    md5, upload = [], []
    for _ in range(bench.rounds):
        with bench.deploy(Layout()) as deployment:
            tus = deployment.tus
            md5.append(md5_bytes_per_second() / 1e6)
            upload.append(source.size / seconds(tus.upload_file, source) / 1e6)
            assert list(deployment.store.sizes().values()) == [source.size]
    yield Figure("openssl speed md5", md5, "MB/s")
    yield Figure(f"{size_of(source)} in one PATCH", upload, "MB/s")
    yield Figure("upload / MD5", ratios(upload, md5), "x", at_least=0.6)


def upload_memory(bench: Workbench) -> Iterator[Figure]:
    """peak resident memory from start-up through signing in and one large upload"""
    source = bench.file(4 * GIB)
    for storage in ("folder", "seaweedfs"):
        with bench.deploy(Layout(storage)) as deployment:
            deployment.tus.upload_file(source)
            peak = deployment.tus_server.peak_memory() / MIB
        yield Figure(f"{size_of(source)} to {storage}", [peak], "MiB", at_most=96)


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
        Layout(storage="seaweedfs"),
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


SCENARIOS: dict[str, Callable[[Workbench], Iterator[Figure]]] = {
    "upload-speed": upload_speed,
    "upload-memory": upload_memory,
    "attach-time": attach_time,
    "main-job": main_job,
    "fetch-speed": fetch_speed,
    "large-draft": large_draft,
    "long-list": long_list,
    "api-memory": multipart_memory,
}

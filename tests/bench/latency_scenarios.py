"""How long small requests wait while uploads keep the server busy."""

import math
import os
import statistics
import time
from collections.abc import Iterator, Sequence
from functools import partial

from bench import load
from bench.figures import Figure, ratios
from bench.stored import terminate, verify_bytes, verify_digests
from bench.workbench import Workbench
from harness import MIB
from harness.deployment import Layout
from harness.wait import wait_for

_REQUESTS = {"head": "HEAD", "get": "API read"}


def latency(bench: Workbench) -> Iterator[Figure]:
    """HEAD and reading a draft, during 16 uploads of 256 MiB to a folder, against when idle"""
    work = bench.work(bench.size(256 * MIB), uploads=16, clients=16)
    idle_rounds, busy_rounds = [], []
    with bench.deploy(Layout()) as deployment:
        person = deployment.new_person()
        unfinished = person.tus.create(2)
        unfinished.append(0, b"x")
        draft = deployment.api_url + person.api.create_draft().path
        probing = partial(load.probing, unfinished.url, draft, person.token)
        kept = deployment.store.sizes().keys()
        for _ in range(bench.rounds):
            os.sync()
            with probing() as idle:
                time.sleep(bench.duration(1))
            with probing() as busy:
                uploaded = load.upload(deployment.tus_url, work, person.token)
            idle_rounds.append(idle)
            busy_rounds.append(busy)
            verify_bytes(uploaded.urls, work, person.token)
            verify_digests(uploaded, work)
            terminate(uploaded.urls, person.token)
            wait_for("the uploads' removal", lambda: deployment.store.sizes().keys() <= kept)

    for key, name in _REQUESTS.items():
        usual = [statistics.median(each[key]) for each in idle_rounds]
        loaded = [each[key] for each in busy_rounds]
        worst = [_percentile_99(each) for each in loaded]
        yield Figure(f"{name}: idle median", usual, "ms")
        yield Figure(f"{name}: requests during the uploads", [len(each) for each in loaded], "")
        yield Figure(f"{name}: their median", [statistics.median(each) for each in loaded], "ms")
        yield Figure(f"{name}: their 99th percentile", worst, "ms")
        yield Figure(f"{name}: that / idle median", ratios(worst, usual), "x", at_most=20)


def _percentile_99(samples: Sequence[float]) -> float:
    return sorted(samples)[math.ceil(len(samples) * 0.99) - 1]

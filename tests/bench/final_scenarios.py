"""What finals cost while they wait for a partial."""

import time
from collections.abc import Iterator

from bench.contenders import FOLDER
from bench.figures import Figure
from bench.usage import Meter
from bench.workbench import Workbench
from harness import KIB, MIB
from harness.server import Server

# Long enough for each final to have been looked at once.
_SETTLING = 3.0


def waiting_finals(bench: Workbench) -> Iterator[Figure]:
    """a final of 1,000 partials with 45 KiB of metadata each, and 400 finals that wait"""
    with bench.deploy(FOLDER) as deployment:
        tus, server = deployment.tus, deployment.tus_server
        headers = {"Upload-Concat": "partial", "Upload-Length": 1}
        described = {**headers, "Upload-Metadata": "note " + "A" * 60 * KIB}
        partials = [tus.create_with(described) for _ in range(bench.count(1000))]
        yield Figure("no final: processor", [_idle_share(bench, server)], "% of one")

        meter = Meter([server.pid])
        before = server.peak_memory()
        tus.concatenate(*partials)
        yield Figure("one final: more memory", [((meter.peak_memory() or 0) - before) / MIB], "MiB")

        for number in range(bench.count(400) - 1):
            tus.concatenate(*partials[:100], filename=str(number))
        yield Figure("400 finals: processor", [_idle_share(bench, server)], "% of one", at_most=1)


def _idle_share(bench: Workbench, server: Server) -> float:
    time.sleep(bench.duration(_SETTLING))
    meter, duration = Meter([server.pid]), bench.duration(10)
    time.sleep(duration)
    return 100 * (meter.cpu_seconds() or 0) / duration

"""What a long round trip costs a client that speaks HTTP/2, whose window we set."""

import subprocess
from collections.abc import Iterator
from functools import partial

from bench.contenders import FOLDER, ours
from bench.figures import Figure
from bench.links import Delayed, link
from bench.race import Entrant, Race, Sample
from bench.workbench import Workbench, seconds, size_of
from harness import MIB

_ROUND_TRIP = 0.05
_PROTOCOLS = {"HTTP/2": "--http2-prior-knowledge", "HTTP/1.1": "--http1.1"}


def distance(bench: Workbench) -> Iterator[Figure]:
    """128 MiB in one PATCH by curl, through a relay that adds 50 ms to each round trip"""
    source = bench.file(128 * MIB)
    one_way = Delayed(_ROUND_TRIP / 2)
    with (
        bench.deploy(FOLDER) as deployment,
        link(deployment.tus_server.port, one_way, one_way) as far_away,
    ):

        def turn(protocol: str) -> Sample:
            upload = deployment.tus.create(source.size)
            command = ["curl", "-fsS", "--noproxy", "*", protocol, "-X", "PATCH", "-T", source.path]
            command += ["-H", "Tus-Resumable: 1.0.0", "-H", "Upload-Offset: 0", "-H", "Expect:"]
            command += ["-H", "Content-Type: application/offset+octet-stream"]
            command.append(upload.url.replace(deployment.tus_server.url, far_away))
            taken = seconds(subprocess.check_call, command)
            assert upload.head().headers["Repr-Digest"] == source.digests.repr_digest
            ours(deployment).discard([upload.url])
            return Sample(taken)

        entrants = [Entrant(name, "ours", partial(turn, flag)) for name, flag in _PROTOCOLS.items()]
        race = Race(entrants, bench.rounds)
    for name in _PROTOCOLS:
        rates = [source.size / 1e6 / each for each in race.seconds(name)]
        yield Figure(f"{size_of(source)} by {name}", rates, "MB/s")

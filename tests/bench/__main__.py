"""Runs scenarios and prints each figure as a median with its range."""

import argparse
import os
import re
import resource
import sys
import tempfile
import time
from pathlib import Path

from bench import chart
from bench.contenders import NODE, OURS
from bench.report import Report
from bench.scenarios import GROUPS, SCENARIOS
from bench.workbench import Peers, Workbench
from harness import ROOT

_S3_HELP = "the store of every row on S3 (default: seaweedfs)"
_PEER_HELP = "also measure a running tus server that stores in a folder, given its endpoint"
_S3_PEER_HELP = """the same for one that stores in S3. To share SeaweedFS, start it and the
benchmark inside tests/run with-services, which sets TEST_SEAWEEDFS_URL, TEST_S3_BUCKET and the
keys. The target against tusd applies to the peer of that name"""


def peer(text: str) -> tuple[str, str]:
    name, _, url = text.partition("=")
    if not name or not url.startswith("http://"):
        raise argparse.ArgumentTypeError("expected NAME=http://HOST:PORT/PATH")
    return name, url


def list_scenarios() -> str:
    return "\n\n".join(
        f"scenarios of the group {group}:\n"
        + "\n".join(f"  {name:<15} {run.__doc__}" for name, run in scenarios.items())
        for group, scenarios in GROUPS.items()
    )


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="tests/run bench",
        description="Measures the binaries, and fails if a result is wrong or a target is missed.",
        epilog=list_scenarios(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("scenarios", nargs="*", metavar="SCENARIO", help="or a group; default: all of them")
    add("--rounds", type=int, default=5, help="repetitions of each timing (default: 5)")
    add("--scale", type=float, default=1, help="multiplies sizes and counts; targets need 1")
    add("--dir", type=Path, default=ROOT / "target", help="where files go (default: target)")
    add("--s3", choices=["seaweedfs", "ceph"], default="seaweedfs", help=_S3_HELP)
    for flag, text in {"--peer": _PEER_HELP, "--s3-peer": _S3_PEER_HELP}.items():
        add(flag, type=peer, action="append", default=[], metavar="NAME=URL", help=text)
    add("--no-peers", action="store_true", help=f"leave out {NODE} and every other peer")
    add("--json", type=Path, metavar="FILE", help="save the figures, with every sample")
    add("--chart", type=Path, metavar="FILE", help="draw the comparisons as SVG")
    arguments = parser.parse_intermixed_args()
    if unknown := set(arguments.scenarios) - {*SCENARIOS, *GROUPS}:
        parser.error(f"no such scenario: {', '.join(sorted(unknown))}")
    if arguments.rounds < 1 or arguments.scale <= 0:
        parser.error("--rounds and --scale must be positive")
    for given in (arguments.peer, arguments.s3_peer):
        names = [OURS, NODE, *(name for name, _ in given)]
        if len(set(names)) < len(names):
            parser.error(f"each peer needs a name of its own, other than {OURS} and {NODE}")
    return arguments


def describe_machine() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(os.sched_getaffinity(0))} cores, {models[0] if models else os.uname().machine}"


def run_scenario(name: str, bench: Workbench, report: Report) -> None:
    print(f"\n{name}: {SCENARIOS[name].__doc__}", flush=True)
    start = time.monotonic()
    figures = report.scenarios[name] = []
    for figure in SCENARIOS[name](bench):
        print(figure.line(report.judged), flush=True)
        figures.append(figure)
    print(f"  took {time.monotonic() - start:.0f} s", flush=True)


def main() -> int:
    arguments = parse_arguments()
    names = [name for each in arguments.scenarios or GROUPS for name in GROUPS.get(each, [each])]
    peers = Peers(True, dict(arguments.peer), dict(arguments.s3_peer))
    if arguments.no_peers:
        peers = Peers(False, {}, {})
    # The usual soft limit is too low for 1,000 clients.
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))

    report = Report(describe_machine(), arguments.scale)
    print(f"{report.machine}; binaries from {os.environ['TEST_BIN_DIR']}")
    with tempfile.TemporaryDirectory(prefix="bench-", dir=arguments.dir.resolve()) as directory:
        bench = Workbench(Path(directory), arguments.scale, arguments.rounds, peers, arguments.s3)
        for name in dict.fromkeys(names):
            run_scenario(name, bench, report)
            # After each scenario, so that a later failure loses nothing.
            if arguments.json:
                report.save(arguments.json)
            if arguments.chart:
                arguments.chart.write_text(chart.draw(report))
    return 1 if report.judged and any(figure.missed for figure in report.figures) else 0


if __name__ == "__main__":
    sys.exit(main())

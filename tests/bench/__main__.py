"""Runs scenarios and prints each figure as a median with its range."""

import argparse
import os
import re
import sys
import tempfile
from pathlib import Path

from bench.scenarios import SCENARIOS
from bench.workbench import Workbench
from harness import ROOT


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:<15} {run.__doc__}" for name, run in SCENARIOS.items())
    parser = argparse.ArgumentParser(
        prog="tests/run bench",
        description="Measures the binaries, and fails if a result is wrong or a target is missed.",
        epilog=f"scenarios:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("scenarios", nargs="*", metavar="SCENARIO", help="default: all of them")
    add("--rounds", type=int, default=5, help="repetitions of each timing (default: 5)")
    add("--scale", type=float, default=1, help="multiplies sizes and counts; targets need 1")
    add("--dir", type=Path, default=ROOT / "target", help="where files go (default: target)")
    arguments = parser.parse_args()
    if unknown := set(arguments.scenarios) - set(SCENARIOS):
        parser.error(f"no such scenario: {', '.join(sorted(unknown))}")
    if arguments.rounds < 1 or arguments.scale <= 0:
        parser.error("--rounds and --scale must be positive")
    return arguments


def describe_machine() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(os.sched_getaffinity(0))} cores, {models[0] if models else os.uname().machine}"


def main() -> int:
    arguments = parse_arguments()
    judged = arguments.scale == 1
    missed = False
    print(f"{describe_machine()}; binaries from {os.environ['TEST_BIN_DIR']}")
    with tempfile.TemporaryDirectory(prefix="bench-", dir=arguments.dir.resolve()) as directory:
        bench = Workbench(Path(directory), arguments.scale, arguments.rounds)
        for name in arguments.scenarios or SCENARIOS:
            print(f"\n{name}: {SCENARIOS[name].__doc__}", flush=True)
            for figure in SCENARIOS[name](bench):
                print(figure.line(judged), flush=True)
                missed |= figure.missed
    return 1 if judged and missed else 0


if __name__ == "__main__":
    sys.exit(main())

"""Runs the torture test, prints its figures, and exits non-zero if a promise was broken."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from torture.trial import run


def main() -> int:
    parser = argparse.ArgumentParser(
        "tests/run torture",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument("--seed", type=int, default=1, help="chooses the work and the faults")
    parser.add_argument("--faults", type=int, default=2000, help="how many must take effect")
    parser.add_argument("--clients", type=int, default=16, help="how many work at once")
    parser.add_argument("--s3", choices=["ceph", "seaweedfs"], default="ceph", help="the store")
    arguments = parser.parse_args()

    directory = Path(tempfile.mkdtemp(prefix="accession-torture-"))
    print(f"Seed {arguments.seed}. Logs are in {directory}, and stay if it fails.", flush=True)
    tally = run(directory, arguments.seed, arguments.faults, arguments.clients, arguments.s3)
    print(tally.report())
    if tally.violations:
        return 1
    shutil.rmtree(directory)
    return 0


if __name__ == "__main__":
    sys.exit(main())

"""The S3 servers and PostgreSQL on loopback.

`python -m harness.services [--wide] CMD...` runs a command with their addresses in its environment.
"""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from harness.ceph import Ceph
from harness.postgres import Postgres
from harness.process import clean_environment
from harness.s3 import BUCKET, KEYS
from harness.s3_servers import Garage, Minio, Moto, S3Server, SeaweedFs

Kinds = Mapping[str, type[S3Server | Postgres]]

USUAL: Kinds = {"seaweedfs": SeaweedFs, "moto": Moto, "postgres": Postgres, "ceph": Ceph}
# From conda-forge, so only `tests/run wide` has them.
WIDE: Kinds = {"minio": Minio, "garage": Garage}


def service_url(name: str) -> str:
    """The address in this run of a service named above."""
    variable = f"TEST_{name.upper()}_URL"
    if variable not in os.environ:
        command = "tests/run wide" if name in WIDE else "tests/run"
        raise RuntimeError(f"{variable} is not set: start the tests through {command}")
    return os.environ[variable]


@contextlib.contextmanager
def running_services(kinds: Kinds) -> Iterator[dict[str, str]]:
    """Start the services, and yield the variables that lead to them."""
    with contextlib.ExitStack() as stack:
        services = {}
        for name, kind in kinds.items():
            # /var/tmp is on disk, and open to the postgres user wherever the checkout is.
            scratch = tempfile.TemporaryDirectory(prefix=f"accession-{name}-", dir="/var/tmp")
            service = services[name] = kind(Path(stack.enter_context(scratch)))
            stack.callback(service.stop)
            service.process.spawn()
        variables = KEYS | {"TEST_S3_BUCKET": BUCKET}
        for name, service in services.items():
            service.process.wait_until(service.ready)
            variables[f"TEST_{name.upper()}_URL"] = service.url
            if isinstance(service, S3Server):
                variables |= service.variables()
        yield variables


def main(command: list[str]) -> int:
    kinds = USUAL
    if command[:1] == ["--wide"]:
        kinds, command = {**USUAL, **WIDE}, command[1:]
    if not command:
        sys.exit("usage: tests/run with-services CMD...")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: sys.exit(128 + received))

    with running_services(kinds) as variables:
        env = clean_environment() | variables
        child = subprocess.Popen(command, env=env, start_new_session=True)
        try:
            return child.wait()
        finally:
            _end_group(child)


def _end_group(leader: subprocess.Popen[bytes]) -> None:
    """Let the command tidy up, then kill whatever it left running."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            leader.wait(10)
        os.killpg(leader.pid, signal.SIGKILL)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""SeaweedFS, moto and PostgreSQL on loopback.

`python -m harness.services CMD...` runs a command with their addresses in its environment.
"""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError

from harness.ports import HOST, reserve_port
from harness.postgres import Postgres
from harness.process import Process, clean_environment
from harness.s3 import BUCKET, KEYS, s3_client


def service_url(name: str) -> str:
    """The address of `seaweedfs`, `moto` or `postgres` in this run."""
    variable = f"TEST_{name.upper()}_URL"
    if variable not in os.environ:
        raise RuntimeError(f"{variable} is not set: start the tests through tests/run")
    return os.environ[variable]


class S3Server:
    url: str
    process: Process

    def ready(self) -> bool:
        """Make the bucket and write to it: SeaweedFS answers before it can store anything."""
        client = s3_client(self.url)
        try:
            if not client.list_buckets()["Buckets"]:
                client.create_bucket(Bucket=BUCKET)
            client.put_object(Bucket=BUCKET, Key="ready", Body=bytes(4096))
            client.delete_object(Bucket=BUCKET, Key="ready")
        except (BotoCoreError, ClientError):
            return False
        return True

    def stop(self) -> None:
        self.process.stop()


class SeaweedFs(S3Server):
    def __init__(self, directory: Path) -> None:
        self._ports = {
            f"{part}.port{kind}": reserve_port()
            for part in ("s3", "master", "volume", "filer", "admin")
            for kind in ("", ".grpc")
        }
        self.url = f"http://{HOST}:{self._ports['s3.port']}"
        command = [
            "weed",
            "mini",
            f"-dir={directory}",
            # By default it listens on every address and sends telemetry.
            f"-ip={HOST}",
            f"-ip.bind={HOST}",
            "-master.telemetry=false",
            "-admin.ui=false",
            "-webdav=false",
            "-s3.port.iceberg=0",
            "-s3.port.lance=0",
            "-s3.autoCreateBucket=false",
            # Volumes grow on demand, so this costs nothing and leaves room for the benchmark.
            "-master.volumeSizeLimitMB=1024",
            "-volume.max=200",
            *(f"-{flag}={port}" for flag, port in self._ports.items()),
        ]
        self.process = Process("seaweedfs", command, directory, KEYS)

    def stop(self) -> None:
        super().stop()
        for port in self._ports.values():
            for leftover in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                leftover.unlink(missing_ok=True)


class Moto(S3Server):
    def __init__(self, directory: Path) -> None:
        port = reserve_port()
        self.url = f"http://{HOST}:{port}"
        self.process = Process("moto", ["moto_server", "-H", HOST, "-p", str(port)], directory)


@contextlib.contextmanager
def running_services() -> Iterator[dict[str, str]]:
    """Start all three, and yield the variables that lead to them."""
    with contextlib.ExitStack() as stack:
        services = {}
        for name, kind in {"seaweedfs": SeaweedFs, "moto": Moto, "postgres": Postgres}.items():
            # /var/tmp is on disk, and open to the postgres user wherever the checkout is.
            scratch = tempfile.TemporaryDirectory(prefix=f"accession-{name}-", dir="/var/tmp")
            service = services[name] = kind(Path(stack.enter_context(scratch)))
            stack.callback(service.stop)
            service.process.spawn()
        for service in services.values():
            service.process.wait_until(service.ready)
        urls = {f"TEST_{name.upper()}_URL": service.url for name, service in services.items()}
        yield urls | KEYS | {"TEST_S3_BUCKET": BUCKET}


def main(command: list[str]) -> int:
    if not command:
        sys.exit("usage: tests/run with-services CMD...")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _frame: sys.exit(128 + received))

    with running_services() as variables:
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

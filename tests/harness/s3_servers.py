"""The S3 servers that are one program each, on loopback. Ceph has a module of its own."""

import secrets
from pathlib import Path

from botocore.exceptions import BotoCoreError, ClientError

from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.s3 import BUCKET, GARAGE_KEYS, KEYS, s3_client
from harness.tools import run_tool

_GARAGE = ["garage", "--config", "garage.toml"]


class S3Server:
    url: str
    process: Process

    def variables(self) -> dict[str, str]:
        """What its clients must be told besides its address."""
        return {}

    def ready(self) -> bool:
        """Make the bucket and write to it: SeaweedFS answers before it can store anything."""
        client = s3_client(self.url, self.process.name)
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


class Minio(S3Server):
    def __init__(self, directory: Path) -> None:
        address = f"{HOST}:{reserve_port()}"
        self.url = f"http://{address}"
        env = {
            "MINIO_ROOT_USER": KEYS["AWS_ACCESS_KEY_ID"],
            "MINIO_ROOT_PASSWORD": KEYS["AWS_SECRET_ACCESS_KEY"],
            # By default it asks its makers for updates, and serves a console on every address.
            "MINIO_UPDATE": "off",
            "MINIO_CALLHOME_ENABLE": "off",
            "MINIO_BROWSER": "off",
        }
        command = ["minio", "server", "--address", address, "--certs-dir", "certs", "data"]
        self.process = Process("minio", command, directory, env)


class Garage(S3Server):
    def __init__(self, directory: Path) -> None:
        s3, rpc, admin = (f"{HOST}:{reserve_port()}" for _ in range(3))
        self.url = f"http://{s3}"
        self._admin_url = f"http://{admin}"
        (directory / "garage.toml").write_text(f"""
            metadata_dir = "meta"
            data_dir = "data"
            db_engine = "sqlite"
            replication_factor = 1
            rpc_bind_addr = "{rpc}"
            rpc_public_addr = "{rpc}"
            rpc_secret = "{secrets.token_hex(32)}"

            [s3_api]
            s3_region = "{GARAGE_KEYS["AWS_REGION"]}"
            api_bind_addr = "{s3}"

            [admin]
            api_bind_addr = "{admin}"
            admin_token = "{GARAGE_KEYS["AWS_SECRET_ACCESS_KEY"]}"
        """)
        self._directory = directory
        self.process = Process("garage", [*_GARAGE, "server"], directory)
        self._configured = False

    def variables(self) -> dict[str, str]:
        return {
            "TEST_GARAGE_ADMIN_URL": self._admin_url,
            "TEST_GARAGE_ACCESS_KEY_ID": GARAGE_KEYS["AWS_ACCESS_KEY_ID"],
            "TEST_GARAGE_SECRET_ACCESS_KEY": GARAGE_KEYS["AWS_SECRET_ACCESS_KEY"],
        }

    def ready(self) -> bool:
        if not self._configured and "S3 API server listening" in self.process.stderr:
            self._configure()
            self._configured = True
        return self._configured and super().ready()

    def _configure(self) -> None:
        """A new node stores nothing until it has a role, and knows no key."""

        def garage(*arguments: str) -> str:
            return run_tool(*_GARAGE, *arguments, cwd=self._directory)

        node = garage("node", "id", "--quiet").partition("@")[0]
        garage("layout", "assign", "--zone=here", "--capacity=100G", node)
        garage("layout", "apply", "--version=1")
        key = GARAGE_KEYS["AWS_ACCESS_KEY_ID"]
        garage("key", "import", "--yes", key, GARAGE_KEYS["AWS_SECRET_ACCESS_KEY"])
        garage("key", "allow", "--create-bucket", key)

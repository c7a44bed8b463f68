"""The services on a storage and a database of their own, and the people who use them."""

import contextlib
import functools
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from harness.api import ApiClient
from harness.database import postgres_database
from harness.postgres import FORGETFUL, PgBouncer
from harness.proxy import FaultProxy
from harness.s3 import keys_of
from harness.s3_proxy import S3Proxy
from harness.server import Server, Settings
from harness.services import service_url
from harness.stores import BucketStore, FolderStore, Store
from harness.tus import TusClient

SECRET = "a secret that serves only in tests, 32 bytes and more"
ADMIN_EMAIL = "admin@localhost"
PASSWORD = "a password for tests"

# Where the services run apart, each refuses the other's flags.
_TUS_FLAGS = {
    "--allow-anonymous",
    "--expire-after",
    "--expire-finished",
    "--hooks-http",
    "--lock-timeout",
    "--quota",
}
_API_FLAGS = {
    "--allow-private-fetch",
    "--allow-url",
    "--config",
    "--cors-origin",
    "--tus-internal-url",
    "--tus-url",
}

Storage = Literal["folder", "seaweedfs", "moto", "ceph", "minio", "garage"]


@dataclass(frozen=True)
class Layout:
    storage: Storage = "folder"
    # "pgbouncer" is PostgreSQL behind a pooler in transaction mode.
    database: Literal["sqlite", "postgres", "pgbouncer"] = "sqlite"
    # `accession`; `tus-server` with `submission-api`; or `tus-server` alone and without a secret.
    processes: Literal["together", "apart", "tus-only"] = "together"

    def __str__(self) -> str:
        return f"{self.storage}-{self.database}-{self.processes}"


@dataclass(frozen=True)
class Person:
    email: str
    token: str
    api: ApiClient
    tus: TusClient


class Deployment:
    """Nothing runs until `start`. With `proxied`, S3 and PostgreSQL sit behind fault proxies."""

    store: Store
    storage_proxy: FaultProxy
    database_proxy: FaultProxy
    tus_server: Server
    api_server: Server

    def __init__(
        self,
        directory: Path,
        layout: Layout,
        settings: Settings | None = None,
        proxied: bool = False,
    ) -> None:
        directory.mkdir(parents=True, exist_ok=True)
        self.directory = directory
        self.layout = layout
        self.servers: list[Server] = []
        self._cleanup = contextlib.ExitStack()
        self._add_servers(
            {
                "--data-dir": directory / "data",
                "ACCESSION_SECRET": None if layout.processes == "tus-only" else SECRET,
                "ACCESSION_ADMIN_PASSWORD": PASSWORD,
                **self._prepare_storage(proxied),
                **self._prepare_database(proxied),
                **(settings or {}),
            }
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.kill()
        self._cleanup.close()

    @property
    def tus_url(self) -> str:
        return f"{self.tus_server.url}/files"

    @property
    def api_url(self) -> str:
        return f"{self.api_server.url}/server/api"

    def start(self) -> Self:
        """Start every server that is not running."""
        for server in self.servers:
            if not server.running:
                server.start()
        return self

    def kill(self) -> None:
        """Send SIGKILL to every server."""
        for server in self.servers:
            server.stop()

    def restart(self) -> None:
        self.kill()
        self.start()

    def add_server(self, binary: str, settings: Settings) -> Server:
        server = Server(binary, self.directory, settings)
        self.servers.append(server)
        return server

    def add_replica(self) -> Server:
        """Another `tus-server` with the first one's settings, not yet started."""
        return self.add_server("tus-server", _without({"--listen"}, self.tus_server.settings))

    def intercept_storage(self, server: Server, through: str | None = None) -> S3Proxy:
        """Send one server's S3 calls through a proxy, from its next start on."""
        proxy = S3Proxy(through or service_url(self.layout.storage))
        self._cleanup.callback(proxy.close)
        server.settings["AWS_ENDPOINT_URL"] = proxy.url
        return proxy

    def anonymous(self) -> ApiClient:
        return ApiClient(self.api_url)

    def bearing(self, token: str, email: str = "") -> Person:
        return Person(email, token, ApiClient(self.api_url, token), TusClient(self.tus_url, token))

    def sign_in(self, email: str, password: str = PASSWORD) -> Person:
        header = self.anonymous().login(email, password).expect(200).headers["Authorization"]
        return self.bearing(header.removeprefix("Bearer "), email)

    @functools.cached_property
    def admin(self) -> Person:
        return self.sign_in(ADMIN_EMAIL)

    def new_person(self) -> Person:
        """Someone who is no administrator, signed in."""
        email = f"depositor-{uuid.uuid4().hex[:8]}@example.org"
        account = {"email": email, "password": PASSWORD, "canLogIn": True}
        self.admin.api.request("POST", "/eperson/epersons", account).expect(201)
        return self.sign_in(email)

    @functools.cached_property
    def tus(self) -> TusClient:
        """A client that may upload, for when it does not matter who does."""
        if self.layout.processes == "tus-only":
            return TusClient(self.tus_url)
        return self.new_person().tus

    def panics(self) -> list[str]:
        lines = (line for server in self.servers for line in server.stderr.splitlines())
        return [line for line in lines if "panicked" in line]

    def _prepare_storage(self, proxied: bool) -> Settings:
        if self.layout.storage == "folder":
            self.store = FolderStore(self.directory / "data" / "storage")
            self._cleanup.callback(self.store.destroy)
            return {}
        endpoint = service_url(self.layout.storage)
        self.store = BucketStore(endpoint, self.layout.storage)
        self._cleanup.callback(self.store.destroy)
        if proxied:
            self.storage_proxy = self._proxy(endpoint)
            endpoint = self.storage_proxy.url
        return {
            "--storage": self.store.url,
            "AWS_ENDPOINT_URL": endpoint,
            **keys_of(self.layout.storage),
        }

    def _prepare_database(self, proxied: bool) -> Settings:
        if self.layout.database == "sqlite":
            return {}
        url = self._cleanup.enter_context(postgres_database())
        if self.layout.database == "pgbouncer":
            url = self._cleanup.enter_context(PgBouncer(url, "transaction", **FORGETFUL)).url
        if proxied:
            self.database_proxy = self._proxy(url)
            url = self.database_proxy.url
        return {"--database": url}

    def _proxy(self, target: str) -> FaultProxy:
        return self._cleanup.enter_context(contextlib.closing(FaultProxy(target)))

    def _add_servers(self, settings: Settings) -> None:
        if self.layout.processes == "together":
            self.tus_server = self.api_server = self.add_server("accession", settings)
            return
        self.tus_server = self.add_server("tus-server", _without(_API_FLAGS, settings))
        if self.layout.processes == "apart":
            api_settings = {"--tus-url": self.tus_url, **_without(_TUS_FLAGS, settings)}
            self.api_server = self.add_server("submission-api", api_settings)


def _without(names: set[str], settings: Settings) -> Settings:
    return {name: value for name, value in settings.items() if name not in names}

"""Two replicas of each service, on SeaweedFS and a PostgreSQL whose clock can be put forward."""

import contextlib
import signal
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg

from harness.deployment import SECRET, Deployment, Layout
from harness.postgres import Postgres
from harness.server import Server
from harness.services import service_url
from harness.tokens import claims, resign
from harness.wait import wait_for
from torture.saboteur import Saboteur
from torture.tally import Tally

# Nothing expires by itself during a run, however slow the machine.
LIFETIME_DAYS = 1

# Both services ask the database for the time, and find this function before the built-in one.
_CLOCK = """
    CREATE TABLE clock AS SELECT interval '0' AS ahead;
    CREATE FUNCTION public.statement_timestamp() RETURNS timestamptz STABLE LANGUAGE sql
        AS 'SELECT pg_catalog.statement_timestamp() + ahead FROM clock';
    ALTER DATABASE postgres SET search_path = public, pg_catalog
"""


class Replica:
    def __init__(self, server: Server, storage: Saboteur) -> None:
        self.server = server
        self.storage = storage
        server.settings["AWS_ENDPOINT_URL"] = storage.url
        # Clients' requests that are under way.
        self.requests: set[object] = set()
        # Held by the fault that is upon the process.
        self.turn = threading.Lock()
        self.is_healthy = True

    def revive(self) -> None:
        """Start it until it is ready, as a supervisor would: a start fails during an outage."""

        def ready() -> bool:
            if not self.server.running:
                self.server.spawn()
            return self.server.ready()

        wait_for(f"{self.server.name} to come back", ready)


class Site:
    def __init__(self, deployment: Deployment, postgres: Postgres, tally: Tally) -> None:
        self.deployment = deployment
        self.postgres = postgres
        self.saboteurs: list[Saboteur] = []
        self._tally = tally

        first_api = deployment.api_server
        settings = {name: value for name, value in first_api.settings.items() if name != "--listen"}
        api_servers = first_api, deployment.add_server("submission-api", settings)
        tus_servers = deployment.tus_server, deployment.add_replica()
        # So that one replica is short of memory, and moves slow clients' bytes to fragments.
        tus_servers[1].settings["--memory-budget"] = "16MiB"
        self.tus, self.api = (
            [Replica(server, self._saboteur(service_url("seaweedfs"))) for server in servers]
            for servers in (tus_servers, api_servers)
        )
        self.claim_links = [self._saboteur(server.url) for server in tus_servers]
        for server, link in zip(api_servers, self.claim_links, strict=True):
            server.settings["--tus-internal-url"] = link.url

    @property
    def replicas(self) -> list[Replica]:
        return self.tus + self.api

    def new_token(self) -> str:
        """A new person's login, which outlasts any run."""
        token = self.deployment.new_person().token
        return resign(token, SECRET, exp=claims(token)["exp"] + 365 * 86_400)

    def query(self, statement: str) -> list[Any]:
        with psycopg.connect(self.postgres.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def restart_postgres(self, how: signal.Signals) -> None:
        self.postgres.process.stop(how)
        self.postgres.process.spawn()
        self.postgres.process.wait_until(self.postgres.ready)

    def advance_clock(self, hours: int) -> None:
        self._tally.note(f"the clock jumps {hours} h")
        self.query(f"UPDATE clock SET ahead = ahead + interval '{hours} hours'")

    def reported_losses(self) -> list[str]:
        """No fault here destroys stored bytes, so any such report is a false alarm or a bug."""
        lines = (line for each in self.replicas for line in each.server.stderr.splitlines())
        return [line for line in lines if "storage has lost" in line]

    def _saboteur(self, target: str) -> Saboteur:
        self.saboteurs.append(Saboteur(target, self._tally))
        return self.saboteurs[-1]


@contextlib.contextmanager
def running_site(directory: Path, tally: Tally) -> Iterator[Site]:
    with contextlib.ExitStack() as stack:
        # /var/tmp is open to the postgres user.
        scratch = tempfile.TemporaryDirectory(prefix="accession-torture-", dir="/var/tmp")
        postgres = Postgres(Path(stack.enter_context(scratch)))
        stack.callback(postgres.stop)
        postgres.process.spawn()
        postgres.process.wait_until(postgres.ready)

        settings = {
            # In place of the layout's: the run's shared PostgreSQL must not be restarted.
            "--database": postgres.url,
            "--s3-part-size": "5MiB",
            "--expire-after": f"{LIFETIME_DAYS}d",
            "--expire-finished": f"{LIFETIME_DAYS}d",
        }
        layout = Layout("seaweedfs", processes="apart")
        site = Site(stack.enter_context(Deployment(directory, layout, settings)), postgres, tally)
        for saboteur in site.saboteurs:
            stack.callback(saboteur.close)
        site.query(_CLOCK)
        site.deployment.start()
        yield site

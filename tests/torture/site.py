"""Two replicas of each service, on S3 and a PostgreSQL pair whose clock can be put forward."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg

from harness import MIB
from harness.deployment import SECRET, Deployment, Layout, Storage
from harness.postgres import PostgresPair
from harness.resuming import reported_losses
from harness.server import Server
from harness.services import service_url
from harness.tokens import claims, resign
from harness.wait import wait_for
from torture.saboteur import Saboteur
from torture.tally import Tally

# Nothing expires by itself during a run, however slow the machine.
LIFETIME_DAYS = 1

# The manual's rule for a process's memory, beside its budget.
_MIB_PER_CONNECTION = 0.2
_MIB_PER_PROCESS = 40
# One in use, one left silent, and those that wait at a frozen replica after it has given up.
_CONNECTIONS_PER_CLIENT = 4

# Both services ask the database for the time, and find this function before the built-in one.
_CLOCK = """
    CREATE TABLE clock AS SELECT interval '0' AS ahead;
    CREATE FUNCTION public.statement_timestamp() RETURNS timestamptz STABLE LANGUAGE sql
        AS 'SELECT pg_catalog.statement_timestamp() + ahead FROM clock';
    ALTER DATABASE postgres SET search_path = public, pg_catalog
"""


class Replica:
    def __init__(self, server: Server, storage: Saboteur, budget_mib: int) -> None:
        self.server = server
        self.storage = storage
        self.budget_mib = budget_mib
        server.settings |= {"AWS_ENDPOINT_URL": storage.url, "--memory-budget": f"{budget_mib}MiB"}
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
    def __init__(
        self, deployment: Deployment, postgres: PostgresPair, tally: Tally, clients: int
    ) -> None:
        self.deployment = deployment
        self.postgres = postgres
        self.saboteurs: list[Saboteur] = []
        self._tally = tally
        self._clients = clients

        first_api = deployment.api_server
        settings = {name: value for name, value in first_api.settings.items() if name != "--listen"}
        api_servers = first_api, deployment.add_server("submission-api", settings)
        tus_servers = deployment.tus_server, deployment.add_replica()
        # The second tus server is short of memory, and moves slow clients' bytes to fragments.
        self.tus = list(map(self._replica, tus_servers, [192, 16]))
        self.api = list(map(self._replica, api_servers, [192, 192]))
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
        with psycopg.connect(self.postgres.primary.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def is_database_in_use(self) -> bool:
        others = "backend_type = 'client backend' AND pid <> pg_backend_pid()"
        return bool(self.query(f"SELECT 1 FROM pg_stat_activity WHERE {others}"))

    def restart_postgres(self, how: signal.Signals) -> None:
        self.postgres.primary.process.stop(how)
        self.postgres.primary.start()

    def check_memory(self, replica: Replica) -> None:
        """Hold its peak since its last start to the manual's rule."""
        connections = _CONNECTIONS_PER_CLIENT * self._clients
        limit = replica.budget_mib + _MIB_PER_CONNECTION * connections + _MIB_PER_PROCESS
        # Without the program's own pages, which a debug build has many more of.
        peak = (replica.server.peak_memory() - replica.server.mapped_memory()) / MIB
        self._tally.note(f"{replica.server.name} has held {peak:.0f} of {limit:.0f} MiB")
        if peak > limit:
            self._tally.violation(f"{replica.server.name} took {peak:.0f} MiB, over {limit:.0f}")

    def advance_clock(self, hours: int) -> None:
        self._tally.note(f"the clock jumps {hours} h")
        self.query(f"UPDATE clock SET ahead = ahead + interval '{hours} hours'")

    def reported_losses(self) -> list[str]:
        """No fault here destroys stored bytes, so any such report is a false alarm or a bug."""
        return reported_losses(self.deployment)

    def _replica(self, server: Server, budget_mib: int) -> Replica:
        storage = self._saboteur(service_url(self.deployment.layout.storage))
        return Replica(server, storage, budget_mib)

    def _saboteur(self, target: str) -> Saboteur:
        self.saboteurs.append(Saboteur(target, self._tally))
        return self.saboteurs[-1]


@contextlib.contextmanager
def running_site(directory: Path, storage: Storage, tally: Tally, clients: int) -> Iterator[Site]:
    with contextlib.ExitStack() as stack:
        postgres = stack.enter_context(PostgresPair())
        settings = {
            # In place of the layout's: the run's shared PostgreSQL must not be restarted.
            "--database": postgres.url,
            "--s3-part-size": "5MiB",
            "--expire-after": f"{LIFETIME_DAYS}d",
            "--expire-finished": f"{LIFETIME_DAYS}d",
        }
        deployment = Deployment(directory, Layout(storage, processes="apart"), settings)
        site = Site(stack.enter_context(deployment), postgres, tally, clients)
        for saboteur in site.saboteurs:
            stack.callback(saboteur.close)
        site.query(_CLOCK)
        site.deployment.start()
        yield site

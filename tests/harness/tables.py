"""The services' tables, seen from behind them."""

import contextlib
import sqlite3
from collections.abc import Iterator
from typing import Any

import psycopg

from harness.deployment import Deployment
from harness.server import Server
from harness.wait import PATIENCE


def api_database(deployment: Deployment) -> contextlib.AbstractContextManager[Any]:
    return _database(deployment, deployment.api_server, "api.sqlite")


def tus_database(deployment: Deployment) -> contextlib.AbstractContextManager[Any]:
    return _database(deployment, deployment.tus_server, "tus.sqlite")


@contextlib.contextmanager
def _database(deployment: Deployment, server: Server, file_name: str) -> Iterator[Any]:
    """A connection that commits each statement."""
    if url := server.settings.get("--database"):
        connection = psycopg.connect(str(url), autocommit=True, prepare_threshold=None)
    else:
        file = deployment.directory / "data" / file_name
        connection = sqlite3.connect(file, PATIENCE, isolation_level=None)
    with contextlib.closing(connection):
        yield connection

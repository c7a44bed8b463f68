"""The submission API's tables, seen from behind it."""

import contextlib
import sqlite3
from collections.abc import Iterator
from typing import Any

import psycopg

from harness.deployment import Deployment
from harness.wait import PATIENCE


@contextlib.contextmanager
def api_database(deployment: Deployment) -> Iterator[Any]:
    """A connection that commits each statement."""
    if url := deployment.api_server.settings.get("--database"):
        connection = psycopg.connect(str(url), autocommit=True)
    else:
        file = deployment.directory / "data" / "api.sqlite"
        connection = sqlite3.connect(file, PATIENCE, isolation_level=None)
    with contextlib.closing(connection):
        yield connection

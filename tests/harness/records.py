"""The tus server's tables, seen from behind it."""

import contextlib
import sqlite3

import psycopg

from harness.deployment import Deployment
from harness.wait import wait_for

_TABLES = ["tus_uploads", "tus_parts", "tus_fragments", "tus_sources", "tus_events"]


def count_rows(deployment: Deployment, table: str) -> int:
    if url := deployment.tus_server.settings.get("--database"):
        connection = psycopg.connect(str(url))
    else:
        file = deployment.directory / "data" / "tus.sqlite"
        connection = sqlite3.connect(f"{file.as_uri()}?mode=ro", uri=True)
    with contextlib.closing(connection):
        return connection.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def await_no_rows(deployment: Deployment, *tables: str) -> None:
    """Wait until these tables, or all that concern uploads, are empty."""
    for table in tables or _TABLES:
        wait_for(f"{table} to be empty", lambda table=table: not count_rows(deployment, table))

"""The tus server's tables, seen from behind it."""

import contextlib
import sqlite3
from typing import Any

import psycopg

from harness.deployment import Deployment
from harness.wait import wait_for

_TABLES = [
    "tus_uploads",
    "tus_parts",
    "tus_part_copies",
    "tus_fragments",
    "tus_sources",
    "tus_events",
    "tus_wake_ups",
]


def execute(deployment: Deployment, statement: str) -> list[Any]:
    if url := deployment.tus_server.settings.get("--database"):
        connection = psycopg.connect(str(url), autocommit=True)
    else:
        file = deployment.directory / "data" / "tus.sqlite"
        connection = sqlite3.connect(file, isolation_level=None)
    with contextlib.closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


def count_rows(deployment: Deployment, table: str) -> int:
    return execute(deployment, f"SELECT count(*) FROM {table}")[0][0]


def await_no_rows(deployment: Deployment, *tables: str) -> None:
    """Wait until these tables, or all that concern uploads, are empty."""
    for table in tables or _TABLES:
        wait_for(f"{table} to be empty", lambda table=table: not count_rows(deployment, table))

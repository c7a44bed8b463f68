"""A PostgreSQL database for one deployment."""

import contextlib
import uuid
from collections.abc import Iterator

import psycopg

from harness.services import service_url


@contextlib.contextmanager
def postgres_database() -> Iterator[str]:
    """Yield the URL of an empty database, and drop it afterwards."""
    name = f"test_{uuid.uuid4().hex}"
    _execute(f"CREATE DATABASE {name}")
    try:
        yield f"{service_url('postgres').rsplit('/', 1)[0]}/{name}"
    finally:
        _execute(f"DROP DATABASE {name} WITH (FORCE)")


def _execute(statement: str) -> None:
    with psycopg.connect(service_url("postgres"), autocommit=True) as connection:
        connection.execute(statement)

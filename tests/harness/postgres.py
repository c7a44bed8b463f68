"""PostgreSQL on loopback."""

import os
import shutil
import signal
from pathlib import Path

import psycopg

from harness.ports import HOST, reserve_port
from harness.process import Process


class Postgres:
    def __init__(self, directory: Path) -> None:
        installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
        programs = max(installed, key=lambda path: float(path.parts[-3])).parent
        # PostgreSQL refuses to run as root.
        user = "postgres" if os.geteuid() == 0 else None
        if user:
            shutil.chown(directory, user)

        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale"]
        command = [programs / "initdb", "--no-sync", *options, "data"]
        initdb = Process("initdb", command, directory, user=user)
        initdb.spawn()
        assert initdb.wait() == 0, initdb.stderr

        port = reserve_port()
        self.url = f"postgres://postgres@{HOST}:{port}/postgres"
        options = ["-h", HOST, "-p", str(port), "-k", "", "-c", "max_connections=500"]
        command = [programs / "postgres", "-D", "data", *options]
        self.process = Process("postgres", command, directory, user=user)

    def ready(self) -> bool:
        try:
            psycopg.connect(self.url).close()
        except psycopg.OperationalError:
            return False
        return True

    def stop(self) -> None:
        # Unlike SIGKILL, this takes the backends and the shared memory along.
        self.process.stop(signal.SIGQUIT)

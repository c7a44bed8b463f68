"""PostgreSQL on loopback: one server, a primary with a standby, and PgBouncer."""

import contextlib
import os
import re
import shutil
import signal
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

import psycopg

from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.wait import wait_for

# Neither PostgreSQL nor PgBouncer will run as root.
_USER = "postgres" if os.geteuid() == 0 else None

# With these, PgBouncer lets nothing outlast a transaction by luck: no setting, statement or lock.
FORGETFUL = {"server_reset_query_always": 1, "server_round_robin": 1}


def query(url: str, statement: str) -> Any:
    """Run one statement, and return the first value of its answer if it has one."""
    with psycopg.connect(url, autocommit=True, prepare_threshold=None) as connection:
        cursor = connection.execute(statement)
        row = cursor.fetchone() if cursor.description else None
    return row[0] if row else None


def accepts_connections(url: str) -> bool:
    try:
        psycopg.connect(url).close()
    except psycopg.OperationalError:
        return False
    return True


@contextlib.contextmanager
def scratch_directory() -> Iterator[Path]:
    """On disk, and open to the postgres user wherever the checkout is."""
    with tempfile.TemporaryDirectory(prefix="accession-postgres-", dir="/var/tmp") as name:
        yield _hand_over(Path(name))


class Postgres:
    """A new server, or with `standby_of` a copy that follows another. Not yet started."""

    def __init__(self, directory: Path, standby_of: "Postgres | None" = None) -> None:
        self.directory = _hand_over(directory)
        self.data = directory / "data"
        if standby_of:
            options = ["--checkpoint=fast", f"--dbname={standby_of.url}"]
            self._run("pg_basebackup", "--no-sync", *options, "--pgdata=data")
            self.follow(standby_of)
        else:
            options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale"]
            self._run("initdb", "--no-sync", *options, "data")

        self.port = reserve_port()
        self.url = f"postgres://postgres@{HOST}:{self.port}/postgres"
        options = ["-h", HOST, "-p", str(self.port), "-k", directory, "-c", "max_connections=500"]
        command = [_program("postgres"), "-D", "data", *options]
        self.process = Process("postgres", command, directory, user=_USER)

    def configure(self, settings: Mapping[str, object]) -> None:
        """These apply from the next start on."""
        with (self.data / "postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())

    def add_file(self, name: str, content: bytes) -> None:
        """Put a file that only the server can read into its data directory."""
        path = self.data / name
        path.write_bytes(content)
        _hand_over(path).chmod(0o600)

    def follow(self, primary: "Postgres") -> None:
        """Be a standby from the next start on."""
        self.configure({"primary_conninfo": f"host={HOST} port={primary.port} user=postgres"})
        self.add_file("standby.signal", b"")

    def start(self) -> None:
        self.process.spawn()
        self.process.wait_until(self.ready)

    def ready(self) -> bool:
        return accepts_connections(self.url)

    def shut_down(self) -> str:
        """Stop cleanly, and return the position of the last record in the write-ahead log."""
        self.process.stop(signal.SIGINT)
        control = self._run("pg_controldata", "data")
        return re.findall(r"Latest checkpoint location: +(\S+)", control)[-1]

    def stop(self) -> None:
        # Unlike SIGKILL, this takes the backends and the shared memory along.
        self.process.stop(signal.SIGQUIT)

    def _run(self, name: str, *arguments: str) -> str:
        command = [_program(name), *arguments]
        tool = Process(name, command, self.directory, {"LC_ALL": "C"}, user=_USER)
        tool.spawn()
        assert tool.wait() == 0, tool.stderr
        return tool.stdout


class PostgresPair:
    """A primary and its asynchronous standby, which run for the length of a `with` block.

    `url` names both, and leads to whichever is the primary.
    """

    primary: Postgres
    standby: Postgres
    url: str

    def __enter__(self) -> "PostgresPair":
        with contextlib.ExitStack() as stack:
            self.primary = Postgres(stack.enter_context(scratch_directory()))
            stack.callback(self.primary.stop)
            self.primary.configure({"wal_keep_size": "1GB", "wal_retrieve_retry_interval": "100ms"})
            self.primary.start()
            self.standby = Postgres(stack.enter_context(scratch_directory()), self.primary)
            stack.callback(self.standby.stop)
            self.standby.start()
            self._cleanup = stack.pop_all()
        hosts = f"{HOST}:{self.primary.port},{HOST}:{self.standby.port}"
        self.url = f"postgres://postgres@{hosts}/postgres?target_session_attrs=read-write"
        return self

    def __exit__(self, *_exception: object) -> None:
        self._cleanup.close()

    def await_standby(self) -> None:
        """Wait until the standby is connected, and shows all that has been committed."""
        streaming = "SELECT count(*) FROM pg_stat_replication WHERE state = 'streaming'"
        wait_for("the standby to connect", lambda: query(self.primary.url, streaming))
        position = query(self.primary.url, "SELECT pg_current_wal_flush_lsn()")
        self._await_replay(f">= '{position}'")

    def switch_over(self) -> None:
        """Let the two change roles without losing a commit. Both must be running, and are after."""
        self.await_standby()
        # A clean shutdown sends the standby the rest of the log.
        last_record = self.primary.shut_down()
        self._await_replay(f"> '{last_record}'")
        assert query(self.standby.url, "SELECT pg_promote()"), "the standby was not promoted"
        self.primary, self.standby = self.standby, self.primary
        self.standby.follow(self.primary)
        self.standby.start()

    def _await_replay(self, condition: str) -> None:
        replayed = f"SELECT pg_last_wal_replay_lsn() {condition}"
        wait_for("the standby to catch up", lambda: query(self.standby.url, replayed))


class PgBouncer:
    """Runs for the length of a `with` block. `url` is the URL `target` through the pooler.

    Apart from its addresses, the mode and `settings`, it has its default settings.
    """

    def __init__(
        self, target: str, mode: Literal["session", "transaction"], **settings: object
    ) -> None:
        self._target_port = urlsplit(target).port
        port = reserve_port()
        self.url = target.replace(f"{HOST}:{self._target_port}", f"{HOST}:{port}")
        self._settings = {
            "listen_addr": HOST,
            "listen_port": port,
            "unix_socket_dir": "",
            "auth_type": "trust",
            "auth_file": "users",
            "pool_mode": mode,
            **settings,
        }

    def __enter__(self) -> "PgBouncer":
        # Debian puts it where only root's PATH looks.
        program = shutil.which("pgbouncer") or "/usr/sbin/pgbouncer"
        with contextlib.ExitStack() as stack:
            self._directory = stack.enter_context(scratch_directory())
            (self._directory / "users").write_text('"postgres" ""\n')
            self._write_configuration()
            command = [program, "pgbouncer.ini"]
            self.process = Process("pgbouncer", command, self._directory, user=_USER)
            stack.callback(self.process.stop)
            self.process.spawn()
            self.process.wait_until(lambda: accepts_connections(self.url))
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._cleanup.close()

    def lead_to(self, server: Postgres) -> None:
        """Pass statements to another server, while the clients stay connected."""
        self._target_port = server.port
        self._write_configuration()
        self.process.send(signal.SIGHUP)

    def _write_configuration(self) -> None:
        lines = ["[databases]", f"* = host={HOST} port={self._target_port}", "[pgbouncer]"]
        lines += [f"{name} = {value}" for name, value in self._settings.items()]
        (self._directory / "pgbouncer.ini").write_text("\n".join(lines) + "\n")


def _program(name: str) -> Path:
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    return max(installed, key=lambda path: float(path.parts[-3])).with_name(name)


def _hand_over(path: Path) -> Path:
    if _USER:
        shutil.chown(path, _USER)
    return path

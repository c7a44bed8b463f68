"""PostgreSQL as institutions run it: with a standby, behind PgBouncer, over TLS."""

import contextlib
import subprocess
import zlib

import psycopg
import pytest

from harness import MIB
from harness.api import DRAFTS, assert_api_error
from harness.commands import run_command
from harness.database import postgres_database
from harness.deployment import Layout
from harness.main_job import deposit_through_a_crash
from harness.payload import SourceFile, payload
from harness.ports import HOST, reserve_port
from harness.postgres import FORGETFUL, PgBouncer, Postgres, PostgresPair, query, scratch_directory
from harness.proxy import FaultProxy
from harness.tus import assert_tus_error
from harness.wait import wait_for
from harness.wire import request
from harness.work_in_progress import WorkInProgress
from layouts import LARGEST, TUS_FOLDER

APART = Layout(processes="apart")
DATA = payload(MIB)
# A switchover adds to the five seconds for which a killed server's lease lasts.
PATIENT = {"retryDelays": [1000] * 60}

RECORD_SETTINGS = """
    CREATE TABLE writes (seen text);
    CREATE FUNCTION record() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        INSERT INTO writes VALUES (concat_ws(' ', left(TG_TABLE_NAME, 3),
            current_setting('synchronous_commit'), current_setting('transaction_isolation'),
            current_setting('idle_in_transaction_session_timeout'),
            current_setting('lock_timeout')));
        RETURN NULL;
    END $$;
    CREATE TRIGGER record AFTER INSERT OR UPDATE ON tus_uploads EXECUTE FUNCTION record();
    CREATE TRIGGER record AFTER INSERT OR UPDATE ON api_people EXECUTE FUNCTION record();
    CREATE TRIGGER record AFTER INSERT OR UPDATE ON api_items EXECUTE FUNCTION record();
"""


@pytest.fixture(scope="module")
def pair():
    """Shared, so each test leaves both running. Which of them is the primary may change."""
    with PostgresPair() as pair:
        yield pair


@pytest.fixture
def name(pair, tmp_path):
    """An empty database on the pair."""
    name = f"test_{zlib.crc32(bytes(tmp_path))}"
    query(pair.primary.url, f"CREATE DATABASE {name}")
    return name


def url_of(name, *ports):
    return f"postgres://postgres@{','.join(f'{HOST}:{port}' for port in ports)}/{name}"


def deposit(deployment):
    person = deployment.admin
    file = person.api.create_draft().attach(person.tus.upload(b"content").url)
    assert person.api.download(file) == b"content"


def assert_refuses_work(work):
    for server in work.deployment.servers:
        wait_for("/readyz to fail", lambda server=server: not server.ready())
        assert "read-only" in request("GET", f"{server.url}/readyz").expect(503).text
    assert_tus_error(work.person.tus.post({"Upload-Length": 1}), 503, "database")
    assert_tus_error(work.upload.patch(1000, DATA[1000:]), 503, "database")
    assert work.upload.head().status == 423
    assert_api_error(work.draft.get(), 503, "database")
    assert_api_error(work.person.api.request("POST", DRAFTS, {}), 503, "database")


@contextlib.contextmanager
def read_only(server):
    with psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute("SET default_transaction_read_only = off")
        try:
            connection.execute("ALTER SYSTEM SET default_transaction_read_only = on")
            connection.execute("SELECT pg_reload_conf()")
            yield
        finally:
            connection.execute("ALTER SYSTEM RESET default_transaction_read_only")
            connection.execute("SELECT pg_reload_conf()")


def await_readiness(deployment):
    for server in deployment.servers:
        server.wait_until(server.ready)


def test_the_main_job_through_a_switchover(deploy, pair, name, tmp_path):
    url = url_of(name, pair.standby.port, pair.primary.port) + "?target_session_attrs=read-write"
    deployment = deploy(LARGEST, {"--database": url})
    source = SourceFile.write(tmp_path / "survey.dat", 20 * MIB + 17)

    resumed = deposit_through_a_crash(
        deployment, source, pair.switch_over, chunkSize=9 * MIB, **PATIENT
    )

    assert resumed >= 9 * MIB
    deployment.store.await_exactly(source.path.read_bytes())


@pytest.mark.parametrize("mode", ["session", "transaction"])
def test_the_main_job_through_pgbouncer(deploy, mode, tmp_path):
    source = SourceFile.write(tmp_path / "survey.dat", 20 * MIB + 17)
    settings = FORGETFUL | {"default_pool_size": 3} if mode == "transaction" else {}
    with postgres_database() as url, PgBouncer(url, mode, **settings) as pooler:
        deployment = deploy(LARGEST, {"--database": pooler.url})

        resumed = deposit_through_a_crash(deployment, source, chunkSize=9 * MIB, **PATIENT)

        assert resumed >= 9 * MIB
        deployment.store.await_exactly(source.path.read_bytes())


@pytest.mark.parametrize("route", ["proxy", "session", "transaction"])
def test_one_address_is_followed_from_a_demoted_server_to_the_new_primary(
    deploy, pair, name, route
):
    url = url_of(name, pair.primary.port)
    with contextlib.ExitStack() as stack:
        if route == "proxy":
            front = stack.enter_context(contextlib.closing(FaultProxy(url)))
        else:
            front = stack.enter_context(PgBouncer(url, route, server_login_retry=0.1))
        deployment = deploy(APART, {"--database": front.url, "--lock-timeout": "1s"})
        work = WorkInProgress(deployment, DATA, 1000)

        # The connections stay open, as when a failover manager fences the primary.
        with read_only(pair.primary):
            assert_refuses_work(work)
        await_readiness(deployment)

        pair.switch_over()
        assert_refuses_work(work)

        front.lead_to(pair.primary)
        await_readiness(deployment)
        assert work.upload.offset() == 1000
        work.upload.finish(DATA)
        assert work.person.api.download(work.draft.attach(work.upload.url)) == DATA


def test_a_standby_stops_a_start_but_serves_a_command_that_reads(deploy, pair, name):
    deployment = deploy(APART, {"--database": url_of(name, pair.primary.port)})
    deposit(deployment)
    deployment.kill()
    pair.await_standby()
    standby = url_of(name, pair.standby.port)

    for server in deployment.servers:
        server.settings["--database"] = standby
        assert f"{pair.standby.port}/{name}: it is a standby" in server.refusal_to_start()
    assert run_command(deployment.api_server, "verify").returncode == 0
    primary_only = f"--database={standby}?target_session_attrs=primary"
    assert "standby" in run_command(deployment.api_server, "verify", primary_only).stderr


def test_hosts_that_are_down_or_fall_silent_are_passed_over(deploy, pair, name):
    with contextlib.closing(FaultProxy(pair.primary.url)) as proxy:
        url = url_of(name, reserve_port(), proxy.port, pair.primary.port)
        deployment = deploy(TUS_FOLDER, {"--database": url})
        assert proxy.connections > 0

        proxy.freeze()

        await_readiness(deployment)
        deployment.tus.upload(b"content").assert_serves(b"content")


@pytest.mark.parametrize(
    ("mode", "default", "expected"),
    [(None, "off", "on"), (None, "remote_apply", "remote_apply"), ("transaction", "off", "on")],
)
def test_every_write_is_durable_and_bounded_whatever_the_defaults(deploy, mode, default, expected):
    with contextlib.ExitStack() as stack:
        direct = url = stack.enter_context(postgres_database())
        alter = f"ALTER DATABASE {direct.rsplit('/', 1)[1]} SET"
        query(direct, f"{alter} synchronous_commit = {default}")
        query(direct, f"{alter} default_transaction_isolation = serializable")
        if mode:
            url = stack.enter_context(PgBouncer(direct, mode, default_pool_size=1)).url
        deployment = deploy(settings={"--database": url})
        query(direct, RECORD_SETTINGS)

        deposit(deployment)

        assert query(direct, "SELECT array_agg(DISTINCT seen ORDER BY seen) FROM writes") == [
            f"api {expected} read committed 15s 10s",
            f"tus {expected} read committed 4s 10s",
        ]
        assert ("through a pooler" in deployment.api_server.stderr) == bool(mode)
        # Other clients of the pooler's one connection find it as it was.
        assert query(url, "SHOW synchronous_commit") == default
        assert query(url, "SELECT count(*) FROM pg_prepared_statements") == 0


def test_a_migration_waits_for_one_by_the_last_release(deploy):
    with postgres_database() as url:
        server = deploy(TUS_FOLDER, {"--database": url}, start=False).tus_server
        key = 0x3D32AD9E * zlib.crc32(url.rsplit("/", 1)[1].encode())
        with psycopg.connect(url, autocommit=True) as other:
            other.execute(f"SELECT pg_advisory_lock({key})")
            server.spawn()
            waiting = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'advisory'"
            server.wait_until(lambda: query(url, f"{waiting} AND datname = current_database()"))
            assert query(url, "SELECT to_regclass('tus_migrations')") is None

        server.wait_until(server.ready)


def test_a_misspelt_parameter_or_another_encoding_stops_the_start(deploy, pair, name):
    query(pair.primary.url, f"CREATE DATABASE {name}_latin ENCODING LATIN1 TEMPLATE template0")
    url = url_of(name, pair.primary.port).replace("@", ":db-password@")

    for ending, cause in [("?sslmod=require", "parameter sslmod "), ("_latin", "LATIN1")]:
        for server in deploy(APART, {"--database": url + ending}, start=False).servers:
            message = server.refusal_to_start()
            assert cause in message
            assert "db-password" not in message


def test_a_root_certificate_is_verified_whenever_it_is_given(deploy, tmp_path):
    new = "openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for arguments in (
        "-subj /CN=right -keyout right.key -out right.pem",
        "-subj /CN=wrong -keyout wrong.key -out wrong.pem",
        "-subj /CN=db -keyout server.key -out server.crt -CA right.pem -CAkey right.key"
        " -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {arguments}".split(), cwd=tmp_path, check=True, capture_output=True)
    right, wrong = (f"sslrootcert={tmp_path}/{name}.pem" for name in ("right", "wrong"))

    with scratch_directory() as directory, contextlib.ExitStack() as stack:
        postgres = Postgres(directory)
        for file in ("server.key", "server.crt"):
            postgres.add_file(file, (tmp_path / file).read_bytes())
        postgres.configure({"ssl": "on"})
        stack.callback(postgres.stop)
        postgres.start()
        server = deploy(TUS_FOLDER, start=False).tus_server

        for accepted in (
            "sslmode=require",
            right,
            f"{right}&sslmode=verify-full&host=localhost&hostaddr={HOST}",
        ):
            server.settings["--database"] = f"{postgres.url}?{accepted}"
            server.start()
            server.stop()
        for refused in (wrong, f"{wrong}&sslmode=require", f"{right}&sslmode=verify-full"):
            server.settings["--database"] = f"{postgres.url}?{refused}"
            assert "certificate failed the check" in server.refusal_to_start().splitlines()[-1]


def test_the_api_works_on_after_the_databases_clock_steps_back(deploy):
    with postgres_database() as url:
        clock = """CREATE OR REPLACE FUNCTION public.statement_timestamp() RETURNS timestamptz
            STABLE LANGUAGE sql AS $$ SELECT pg_catalog.statement_timestamp() - interval '{}' $$"""
        query(url, clock.format("0"))
        deployment = deploy(APART, {"--database": f"{url}?options[search_path]=public,pg_catalog"})
        work = WorkInProgress(deployment, DATA, 1000)
        for _ in range(3):
            deployment.anonymous().login(work.person.email, "wrong").expect(401)

        query(url, clock.format("10 minutes"))

        person = deployment.sign_in(work.person.email)
        stepped = "SELECT max(last_active) - min(last_active) FROM api_people"
        assert query(url, stepped) > 5 * 60 * 1000
        assert person.api.download(work.draft.attach(work.waiting.url)) == b"waiting"


@pytest.mark.parametrize("layout", [Layout(database="postgres"), Layout(database="pgbouncer")])
def test_a_failed_statement_is_undone_and_spoils_no_connection(deploy, layout):
    deployment = deploy(layout)
    url, person = deployment.api_server.settings["--database"], deployment.admin
    tables = ("tus_uploads", "api_items")
    for table in tables:
        query(url, f"ALTER TABLE {table} ADD CONSTRAINT refuse CHECK (false)")

    # More often than there are connections.
    for _ in range(12):
        assert_tus_error(person.tus.post({"Upload-Length": 1}), 503, "database")
        assert_api_error(person.api.request("POST", DRAFTS, {}), 503, "database")

    for table in tables:
        query(url, f"ALTER TABLE {table} DROP CONSTRAINT refuse")
    deposit(deployment)
    assert [query(url, f"SELECT count(*) FROM {table}") for table in tables] == [1, 1]

"""Replicas that start together, and databases that a binary must not touch."""

import re

import pytest

from harness.deployment import ADMIN_EMAIL, Layout
from harness.tables import api_database, tus_database
from harness.wait import wait_for
from layouts import on

on_every_database = on(Layout(), Layout(database="postgres"), Layout(database="pgbouncer"))

DATABASES = {"api": api_database, "tus": tus_database}


def query(deployment, service, statement):
    with DATABASES[service](deployment) as database:
        cursor = database.execute(statement)
        return cursor.fetchall() if cursor.description else []


@on_every_database
def test_replicas_that_start_together_set_up_once(deploy, layout):
    generated = dict.fromkeys(["ACCESSION_ADMIN_PASSWORD", "ACCESSION_SECRET"])
    deployment = deploy(layout, generated, start=False)
    settings = dict(deployment.api_server.settings)
    del settings["--listen"]
    for _ in range(3):
        deployment.add_server("accession", settings)

    for server in deployment.servers:
        server.spawn()
    for server in deployment.servers:
        server.wait_until(server.ready)
        wait_for("the banner", lambda server=server: "Sign in:" in server.stdout)

    [password] = re.findall(r"Password: (\S+)", "".join(s.stdout for s in deployment.servers))
    admin = deployment.sign_in(ADMIN_EMAIL, password).api
    for server in deployment.servers:
        for path in ("eperson/epersons", "core/communities", "core/collections"):
            assert len(admin.entries(f"{server.url}/server/api/{path}")) == 1
    for service in DATABASES:
        applied = query(deployment, service, f"SELECT version FROM {service}_migrations ORDER BY 1")
        assert [version for (version,) in applied] == list(range(1, max(applied)[0] + 1))


@on_every_database
@pytest.mark.parametrize("service", DATABASES)
def test_a_newer_or_different_database_is_refused(deploy, layout, service):
    deployment = deploy(layout)
    upload = deployment.admin.tus.upload(b"content")
    deployment.kill()
    table = f"{service}_migrations"
    copy = "description, installed_on, success, checksum, execution_time"

    query(deployment, service, f"INSERT INTO {table} SELECT 999, {copy} FROM {table} LIMIT 1")
    message = deployment.api_server.refusal_to_start()
    assert re.search(f"newer than this program.*{service} migration 999", message)

    query(deployment, service, f"DELETE FROM {table} WHERE version = 999")
    deployment.start()
    upload.assert_serves(b"content")
    deployment.kill()

    query(deployment, service, f"UPDATE {table} SET checksum = substr(checksum, 2)")
    assert re.search("migration 1 .*modified", deployment.api_server.refusal_to_start())

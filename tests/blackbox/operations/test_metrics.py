"""/metrics, and the alerts that build on it."""

import contextlib
import re
import subprocess

from harness import KIB, MIB, ROOT
from harness.hooks import HookReceiver
from harness.metrics import Metrics
from harness.payload import payload
from harness.ports import HOST, reserve_port
from harness.tables import tus_database
from harness.wait import wait_for
from harness.wire import request
from layouts import LARGEST, SMALLEST, TUS_FOLDER, TUS_SEAWEEDFS, on_smallest_and_largest

DATA = payload(MIB + 5)
RULES = ROOT / "deploy" / "prometheus"


@on_smallest_and_largest
def test_a_deposit_is_counted(deploy, layout):
    deployment = deploy(layout)
    person = deployment.new_person()
    file = person.api.create_draft().attach(person.tus.upload(DATA).url)
    assert person.api.download(file) == DATA
    person.tus.create(1).delete().expect(204)

    tus, api = Metrics(deployment.tus_server.url), Metrics(deployment.api_server.url)

    events = ("created", "finished", "claimed", "terminated", "expired", "failed")
    assert [tus.sum("uploads_total", event=event) for event in events] == [2, 1, 1, 1, 0, 0]
    assert tus.sum("http_requests_total", service="tus", method="PATCH", status="204") == 1
    assert api.sum("http_request_seconds_count", service="api", method="PATCH") == 1
    assert tus.sum("received_bytes_total") == api.sum("sent_bytes_total") == len(DATA)
    assert tus.sum("storage_seconds_count", operation="write") >= 1
    assert api.sum("storage_seconds_count", operation="read") >= 1
    for service in (tus, api):
        assert service.sum("database_seconds_count", operation="statement") > 0
        assert service.sum("database_failures_total") == service.sum("storage_failures_total") == 0


def test_gauges_rise_with_an_upload_and_fall_after_it(deploy):
    deployment = deploy(TUS_SEAWEEDFS, {"--memory-budget": "32MiB"})

    def gauges():
        metrics = Metrics(deployment.tus_server.url)
        assert metrics.sum("memory_budget_bytes") == 32 * MIB
        assert metrics.sum("http_connections") >= 1
        return [metrics.sum(name) for name in ("writers", "http_requests_under_way")], metrics

    exchange = deployment.tus.create(len(DATA)).stall(0, DATA[: 640 * KIB], len(DATA))
    counts, metrics = gauges()
    assert counts == [1, 1]
    assert 0 < metrics.sum("memory_used_bytes") <= MIB

    exchange.send(DATA[640 * KIB :])
    exchange.reply().expect(204)
    assert gauges()[0] == [0, 0]
    wait_for("the budget to be free", lambda: gauges()[1].sum("memory_used_bytes") == 0)


def test_clients_cannot_make_new_series(deploy):
    url = deploy(SMALLEST).tus_server.url

    def series_after(names):
        for name in names:
            for path in (f"/{name}", f"/files/{name}", f"/server/api/{name}"):
                request(name.upper(), url + path)
                request("GET", url + path)
        return [sample[:2] for sample in Metrics(url).samples if sample[0].startswith("http_")]

    assert len(series_after(["one"])) == len(series_after(["two", "three", "four"]))
    assert Metrics(url).sum("http_requests_total", service="none", method="other") == 4


def test_hook_backlog_expiry_and_losses(deploy):
    with contextlib.closing(HookReceiver()) as receiver:
        deployment = deploy(TUS_FOLDER, receiver.settings("post-finish") | {"--expire-after": "2s"})

        def now(name, **labels):
            return Metrics(deployment.tus_server.url).sum(name, **labels)

        receiver.go_down()
        finished = deployment.tus.upload(DATA)
        deployment.tus.create(5)
        assert now("hook_backlog") == 1
        wait_for("a failed hook", lambda: now("hook_failures_total"))
        receiver.come_up()
        wait_for("the backlog to clear", lambda: now("hook_backlog") == 0)
        wait_for("the expiry", lambda: now("uploads_total", event="expired") == 1)

        assert now("storage_losses_total") == 0
        [key] = deployment.store.sizes()
        deployment.store.delete(key)
        finished.head().expect(410)
        assert now("storage_losses_total") == 1


def test_work_that_no_replica_gets_done_is_overdue(deploy):
    deployment = deploy(TUS_FOLDER)
    deployment.tus.create(5)
    assert Metrics(deployment.tus_server.url).sum("uploads_overdue") == 0

    with tus_database(deployment) as database:
        database.executescript(
            """BEGIN IMMEDIATE;
            UPDATE tus_uploads SET expires_at = 1, sweep_at = 1;
            CREATE TRIGGER stuck BEFORE UPDATE ON tus_uploads BEGIN SELECT RAISE(ABORT, 'no'); END;
            COMMIT"""
        )

    metrics = Metrics(deployment.tus_server.url)
    assert [metrics.sum("uploads_overdue", work=work) for work in ("expiry", "sweep")] == [1, 1]
    url = deployment.tus_server.url
    wait_for("a failure", lambda: Metrics(url).sum("chore_failures_total", chore="expire uploads"))


def test_outages_are_counted_and_do_not_stop_a_scrape(deploy):
    deployment = deploy(TUS_SEAWEEDFS, proxied=True)
    upload = deployment.tus.create(len(DATA))

    deployment.storage_proxy.go_down()
    upload.patch(0, DATA).expect(503)
    deployment.database_proxy.go_down()

    url = deployment.tus_server.url
    assert Metrics(url).sum("storage_failures_total", operation="write") == 1
    wait_for("a failed statement", lambda: Metrics(url).sum("database_failures_total"))


def test_the_internal_listener_takes_the_metrics(deploy):
    deployment = deploy(LARGEST, start=False)
    for server in deployment.servers:
        internal = f"{HOST}:{reserve_port()}"
        server.settings["--internal-listen"] = internal
        server.start()

        request("GET", f"{server.url}/metrics").expect(404)
        assert Metrics(f"http://{internal}").sum("http_requests_total", status="404") == 1


def test_the_manual_and_the_alerts_name_the_real_metrics(site):
    site.tus.upload(DATA)
    real = set(re.findall(r"^# TYPE (\w+)", Metrics(site.tus_server.url).text, re.MULTILINE))

    def named_in(path):
        names = re.findall(r"accession_\w+", path.read_text())
        return {re.sub(r"_(total|bucket|info)$", "", name) for name in names}

    assert named_in(ROOT / "docs" / "operations.md") == real
    assert named_in(RULES / "alerts.yaml") <= real


def test_each_alert_fires_on_its_fault_only():
    subprocess.run(["promtool", "test", "rules", "alerts.test.yaml"], cwd=RULES, check=True)

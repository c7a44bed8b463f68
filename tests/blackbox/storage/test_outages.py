"""A bucket or database that goes away makes the servers unready, and loses nothing."""

from harness import MIB
from harness.api import DRAFTS, assert_api_error
from harness.deployment import Layout
from harness.payload import payload
from harness.tus import assert_tus_error
from harness.wait import wait_for
from harness.wire import request
from harness.work_in_progress import WorkInProgress
from layouts import LARGEST, on

DATA = payload(20 * MIB)
ACKNOWLEDGED = 9 * MIB


class Scene(WorkInProgress):
    def __init__(self, deployment):
        super().__init__(deployment, DATA, ACKNOWLEDGED)

    def assert_unready(self, cause):
        for server in self.deployment.servers:
            wait_for("/readyz to fail", lambda server=server: not server.ready())
            assert cause in request("GET", f"{server.url}/readyz").expect(503).text
            assert request("GET", f"{server.url}/healthz").status == 200

    def assert_nothing_lost(self):
        for server in self.deployment.servers:
            server.wait_until(server.ready)
        wait_for("the upload to be free", lambda: self.upload.head().expect(200, 423).status == 200)
        assert self.upload.offset() >= ACKNOWLEDGED
        self.upload.finish(DATA)
        assert self.draft.files() == [self.file]
        assert self.person.api.download(self.file) == b"attached"
        assert self.person.api.download(self.draft.attach(self.waiting.url)) == b"waiting"
        self.deployment.store.await_exactly(b"attached", b"waiting", DATA)


@on(Layout("moto"), LARGEST)
def test_the_bucket_goes_away(deploy, layout):
    deployment = deploy(layout, {"--lock-timeout": "2s"}, proxied=True)
    scene = Scene(deployment)

    deployment.storage_proxy.go_down()

    scene.assert_unready("storage")
    assert_tus_error(scene.upload.patch(ACKNOWLEDGED, DATA[ACKNOWLEDGED:]), 503, "storage")
    head = scene.upload.head().expect(200, 423)
    assert head.headers["Upload-Offset"] != str(len(DATA))
    assert_api_error(scene.person.api.get(scene.file["url"]), 503, "storage")
    assert_api_error(scene.draft.add(scene.waiting.url), 503, "storage")

    deployment.storage_proxy.recover()

    scene.assert_nothing_lost()


@on(Layout("folder", "postgres"), LARGEST)
def test_the_database_goes_away(deploy, layout):
    deployment = deploy(layout, {"--lock-timeout": "2s"}, proxied=True)
    scene = Scene(deployment)

    deployment.database_proxy.go_down()

    scene.assert_unready("database")
    assert_tus_error(scene.person.tus.post({"Upload-Length": 1}), 503, "database")
    assert_tus_error(scene.upload.patch(ACKNOWLEDGED, DATA[ACKNOWLEDGED:]), 503, "database")
    # Any other failure of HEAD makes tus-js-client start again from nothing.
    assert scene.upload.head().status == 423
    assert_api_error(scene.draft.get(), 503, "database")
    assert_api_error(scene.person.api.request("POST", DRAFTS, {}), 503, "database")

    deployment.database_proxy.recover()

    scene.assert_nothing_lost()


@on(Layout("folder", "postgres"), LARGEST)
def test_the_database_goes_away_within_a_request(deploy, layout):
    deployment = deploy(layout, proxied=True)
    scene = Scene(deployment)
    exchange = scene.upload.stall(ACKNOWLEDGED, DATA[ACKNOWLEDGED:-MIB], len(DATA) - ACKNOWLEDGED)

    deployment.database_proxy.go_down()
    exchange.send(DATA[-MIB:])

    # Clients retry both: the failure itself, or the lease that could not be renewed.
    assert exchange.reply().status in (503, 423)
    deployment.database_proxy.recover()
    scene.assert_nothing_lost()


@on(Layout("moto"), LARGEST)
def test_the_bucket_goes_away_before_the_last_byte_and_the_server_dies(deploy, layout):
    deployment = deploy(layout, {"--lock-timeout": "2s"}, proxied=True)
    scene = Scene(deployment)
    scene.upload.append(ACKNOWLEDGED, DATA[ACKNOWLEDGED:-1])

    deployment.storage_proxy.go_down()

    assert_tus_error(scene.upload.patch(len(DATA) - 1, DATA[-1:]), 503, "storage")
    # The full length would tell the client that its file is stored.
    assert scene.upload.head().expect(200, 423).headers["Upload-Offset"] != str(len(DATA))

    deployment.kill()
    deployment.storage_proxy.recover()
    deployment.start()

    scene.assert_nothing_lost()

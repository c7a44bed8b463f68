"""A write that lands after its upload has ended is still cleaned up."""

from harness import MIB
from harness.payload import payload
from harness.records import execute
from harness.wait import wait_for
from layouts import TUS_SEAWEEDFS, on

DATA = payload(MIB)


@on(TUS_SEAWEEDFS)
def test_deleting_an_upload_does_not_cancel_the_sweep_for_late_writes(deploy, layout):
    deployment = deploy(layout, start=False)
    late = deployment.intercept_storage(deployment.tus_server).hold("PutFragment")
    upload = deployment.start().tus.create(len(DATA))
    with upload.open_patch(0, {"Content-Length": len(DATA) - 1}) as exchange:
        exchange.send(DATA[:-1])
        late.await_arrival()
        deployment.restart()
    upload.finish(DATA)
    second_sweep = "SELECT 1 FROM tus_uploads WHERE sweep_at > finished_at + 3000000"
    wait_for("the first sweep", lambda: execute(deployment, second_sweep))

    upload.delete().expect(204)

    deployment.store.await_exactly()
    assert late.release() == 200

    def swept_an_hour_later():
        execute(deployment, "UPDATE tus_uploads SET sweep_at = 0")
        return not deployment.store.sizes()

    wait_for("the late fragment to go", swept_an_hour_later)

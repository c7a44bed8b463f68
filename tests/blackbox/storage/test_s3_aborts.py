"""No completed multipart upload is aborted: some stores would take the object's bytes with it."""

import re

import pytest

from harness import MIB
from harness.loopback import Answer
from harness.multipart import Part
from harness.payload import payload
from harness.records import execute
from harness.resuming import resume
from harness.s3_calls import query_of
from harness.s3_faults import drop_reply
from harness.tables import api_database
from harness.wait import wait_for
from layouts import both_on_strict_s3, on_strict_s3

DATA = payload(6 * MIB)


def keep_listing_completed_uploads(proxy):
    def list_all(request, _send):
        entries = []
        for call in proxy.history("CreateMultipart"):
            key, upload_id = (
                re.search(f"<{name}>(.*?)<", call.answer.body.decode())[1]
                for name in ("Key", "UploadId")
            )
            if key.startswith(query_of(request)["prefix"]):
                entries.append(f"<Upload><Key>{key}</Key><UploadId>{upload_id}</UploadId></Upload>")
        listing = f"<ListMultipartUploadsResult>{''.join(entries)}</ListMultipartUploadsResult>"
        return Answer(200, body=listing.encode())

    proxy.disturb("ListMultiparts", list_all, times=None)


def assert_none_aborted(proxy):
    """Once its object is deleted, an upload that is still listed looks like an unfinished one."""
    completions = [call for call in proxy.history("Complete") if call.answer.status == 200]
    completed = {call.query["uploadId"] for call in completions}
    assert completed
    for call in proxy.history("Abort", "Delete"):
        if "uploadId" in call.query:
            assert call.query["uploadId"] not in completed
        elif "/objects/" in call.request.target:
            break


@on_strict_s3
@pytest.mark.parametrize("reply", ["arrives", "is lost"])
def test_neither_finishing_nor_deleting_aborts_a_completed_upload(deploy_intercepted, reply):
    deployment, proxy = deploy_intercepted()
    keep_listing_completed_uploads(proxy)
    if reply == "is lost":
        proxy.disturb("Complete", drop_reply)
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[:MIB])

    resume(upload, DATA).expect(200)

    swept = "SELECT 1 FROM tus_uploads WHERE sweep_at IS NULL OR sweep_at > finished_at + 3000000"
    wait_for("the sweep", lambda: execute(deployment, swept))
    assert_none_aborted(proxy)
    upload.assert_serves(DATA)

    upload.delete().expect(204)

    deployment.store.await_exactly()
    assert_none_aborted(proxy)


@both_on_strict_s3
def test_the_sweep_after_a_form_upload_does_not_abort_it(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    keep_listing_completed_uploads(proxy)
    draft = deployment.admin.api.create_draft()

    [file] = draft.upload(Part(DATA))

    with api_database(deployment) as database:
        wait_for("the sweep", lambda: not database.execute("SELECT 1 FROM api_writes").fetchall())
    assert_none_aborted(proxy)
    assert deployment.admin.api.download(file) == DATA

    draft.delete().expect(204)

    deployment.store.await_exactly()
    assert_none_aborted(proxy)

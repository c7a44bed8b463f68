"""Only the store's own word is a loss. A 404 from a gateway in front of it is an outage."""

import time

import pytest

from harness import KIB, MIB
from harness.api import assert_api_error
from harness.multipart import Part
from harness.payload import payload
from harness.records import execute
from harness.resuming import assert_lost, await_final, reported_losses, resume
from harness.s3_faults import EMPTY_404, HTML_404, answer_with, drop_reply
from harness.tus import assert_tus_error
from harness.wait import wait_for
from layouts import TUS_CEPH, both_on_strict_s3, on, on_strict_s3, rare

PART = 5 * MIB
DATA = payload(PART + MIB)
SMALL = DATA[: 300 * KIB]

HTML, EMPTY = answer_with(HTML_404), answer_with(EMPTY_404)

# Longer than any pause between the tries of one call.
LULL = 2.5


def await_giving_up(rule):
    """Wait until a call has met the rule, and is not being repeated any more."""
    hits = wait_for("a call to meet the fault", lambda: rule.hits)
    time.sleep(LULL)
    while rule.hits > hits:
        hits = rule.hits
        time.sleep(LULL)


@on_strict_s3
@pytest.mark.parametrize(
    ("data", "operation", "target", "page"),
    [
        rare(SMALL, "PutObject", "", HTML, id="PutObject"),
        rare(DATA, "PutFragment", "", EMPTY, id="PutFragment"),
        pytest.param(DATA, "Complete", "", HTML, id="Complete"),
        pytest.param(SMALL, "GetFragment", "", HTML, id="GetFragment"),
        pytest.param(DATA, None, r"/fragments/\w+\.\d+\.0\b", EMPTY, id="one fragment"),
        pytest.param(DATA, None, "uploadId=", HTML, id="the multipart upload"),
        rare(DATA, None, "", EMPTY, id="every call"),
    ],
)
def test_an_upload_outlasts_stray_404s(deploy_intercepted, data, operation, target, page):
    deployment, proxy = deploy_intercepted({"--lock-timeout": "1s"})
    upload = deployment.tus.create(len(data))
    upload.append(0, data[: 100 * KIB])
    stray = proxy.disturb(operation, page, target=target, times=None)

    reply = upload.patch(100 * KIB, data[100 * KIB : 200 * KIB])
    if reply.status == 204:
        reply = upload.patch(200 * KIB, data[200 * KIB :])

    assert_tus_error(reply, 503, "storage")
    assert upload.head().expect(200, 423).headers["Upload-Offset"] != str(len(data))
    stray.lift()
    resume(upload, data).expect(200)
    deployment.store.await_exactly(data)
    assert not reported_losses(deployment)


@on_strict_s3
@pytest.mark.parametrize("page", [HTML, EMPTY], ids=["HTML", "empty"])
def test_one_stray_404_to_each_kind_of_call(deploy_intercepted, page):
    deployment, proxy = deploy_intercepted()
    writes = ["PutObject", "PutFragment", "CreateMultipart", "UploadPart", "Complete"]
    needed = [proxy.disturb(each, page) for each in [*writes, "GetFragment", "Delete"]]
    for each in ("Head", "List", "ListParts", "ListMultiparts"):
        proxy.disturb(each, page)

    for data in (SMALL, DATA):
        upload = deployment.tus.create(len(data))
        resume(upload, data, until=100 * KIB).expect(200)
        resume(upload, data).expect(200)

    deployment.store.await_exactly(SMALL, DATA)
    assert all(rule.hits for rule in needed)
    assert not reported_losses(deployment)


@on_strict_s3
def test_a_stray_404_hides_the_object_of_a_completion_whose_reply_was_lost(deploy_intercepted):
    """The store no longer knows the multipart upload, and a HEAD's 404 never names its cause."""
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    dropped = proxy.disturb("Complete", drop_reply)
    stray = proxy.disturb("Head", EMPTY, target="/objects/", times=None)

    upload.patch(0, DATA).expect(204, 503)

    assert dropped.hits
    stray.lift()
    resume(upload, DATA).expect(200)
    deployment.store.await_exactly(DATA)
    assert not reported_losses(deployment)


@on(TUS_CEPH)
def test_a_stray_404_for_the_marker_does_not_make_the_storage_a_new_one(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    server, marker = deployment.tus_server, deployment.store.read("accession-store")
    server.stop()

    def hide(request, send):
        return send(request) if request.method == "PUT" else HTML(request, send)

    stray = proxy.disturb(None, hide, target="accession-store", times=None)

    server.spawn()
    wait_for("the start to end", lambda: server.stderr.count("listening") > 1 or not server.running)

    stray.lift()
    deployment.restart()
    assert deployment.store.read("accession-store") == marker


@on_strict_s3
def test_a_final_outlasts_stray_404s_for_a_partial(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    first = deployment.tus.upload_partial(SMALL)
    key = deployment.store.only_key("objects/")
    last = deployment.tus.create_partial(1)
    final = deployment.tus.concatenate(first, last)
    stray = proxy.disturb(None, EMPTY, target=key, times=None)

    last.append(0, b"x")

    wait_for("the assembly to fail", lambda: "cannot finish" in deployment.tus_server.stderr)
    assert "Upload-Offset" not in final.head().expect(200).headers
    stray.lift()
    await_final(final).expect(200)
    deployment.store.await_exactly(SMALL, b"x", SMALL + b"x")
    assert not reported_losses(deployment)


@both_on_strict_s3
@pytest.mark.parametrize("act", ["tus download", "attachment", "download", "form upload"])
def test_finished_files_outlast_stray_404s(deploy_intercepted, act):
    deployment, proxy = deploy_intercepted()
    api, draft = deployment.admin.api, deployment.admin.api.create_draft()
    upload = deployment.admin.tus.upload(SMALL)
    [file] = draft.upload(Part(SMALL))
    attempt = {
        "tus download": upload.get,
        "attachment": lambda: draft.add(upload.url),
        "download": lambda: api.get(file["url"]),
        "form upload": lambda: api.send_parts(draft.path, Part(SMALL)),
    }[act]
    stray = proxy.disturb(None, HTML, target="/objects/", times=None)

    (assert_tus_error if act == "tus download" else assert_api_error)(attempt(), 503, "storage")

    stray.lift()
    attempt().expect(200, 201)
    deployment.store.await_exactly(*[SMALL] * (3 if act == "form upload" else 2))
    assert not reported_losses(deployment)


@on(TUS_CEPH)
@pytest.mark.parametrize("operation", ["Delete", "Abort", rare("List")])
def test_a_stray_404_does_not_pass_for_a_deleted_upload(deploy_intercepted, operation):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[:-1])
    stray = proxy.disturb(operation, HTML, times=None)

    upload.delete().expect(204)

    await_giving_up(stray)
    stray.lift()
    # In place of a wait for the next try.
    execute(deployment, "UPDATE tus_uploads SET sweep_at = 0")
    deployment.store.await_exactly()


@both_on_strict_s3
def test_a_stray_404_does_not_pass_for_a_deleted_file(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    draft = deployment.admin.api.create_draft()
    draft.upload(Part(SMALL))
    stray = proxy.disturb(None, EMPTY, target="/objects/", times=None)

    draft.delete().expect(204)

    await_giving_up(stray)
    stray.lift()
    deployment.store.await_exactly()


@on_strict_s3
@pytest.mark.parametrize(
    ("lost", "acknowledged"),
    [("the parts", PART + 100 * KIB), ("a fragment", 100 * KIB)],
)
def test_the_stores_own_404_is_a_loss(deploy, layout, lost, acknowledged):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"})
    upload, store = deployment.tus.create(len(DATA)), deployment.store
    upload.append(0, DATA[:acknowledged])

    if lost == "the parts":
        store.abort_multipart_uploads()
    else:
        store.delete(store.only_key("fragments/"))

    assert_tus_error(upload.patch(acknowledged, DATA[acknowledged:]), 410, "lost")
    assert_lost(deployment, upload)
    upload.delete().expect(204)
    store.await_exactly()

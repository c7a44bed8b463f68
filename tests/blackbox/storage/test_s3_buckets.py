"""Buckets with Object Lock, and with a quota."""

import contextlib

import pytest

from harness import GIB, KIB, MIB
from harness.api import assert_api_error
from harness.buckets import Bucket
from harness.loopback import Answer
from harness.multipart import Part
from harness.payload import payload
from harness.resuming import await_final, reported_losses
from harness.tus import assert_tus_error
from harness.wait import wait_for
from layouts import CEPH, LARGEST, MINIO, TUS_CEPH, TUS_MINIO, both_on_strict_s3, on, on_strict_s3

PART = 5 * MIB
DATA = payload(2 * PART + MIB)
SMALL = DATA[:MIB]
# MinIO is slow to count what a bucket holds, but refuses at once any write above the quota.
FULL = KIB


@pytest.fixture
def make_bucket(layout):
    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(
            contextlib.closing(Bucket(layout.storage, **options))
        )


@pytest.fixture
def deploy_on(make_bucket, deploy, layout):
    """Asks for `make_bucket` first, so that the servers end before their bucket does."""

    def make(bucket):
        deployment = deploy(layout, {"--storage": bucket.store.url, "--s3-part-size": "5MiB"})
        deployment.store = bucket.store
        return deployment

    return make


def write_in_every_way(deployment):
    person = deployment.admin
    draft = person.api.create_draft()
    files = draft.upload(Part(b""), Part(SMALL), Part(DATA))
    for data in (SMALL, DATA):
        upload = person.tus.create(len(data))
        upload.append(0, data[: 100 * KIB])
        upload.finish(data)
        files.append(draft.attach(upload.url))
    partial = person.tus.upload_partial(SMALL)
    files.append(draft.attach(person.tus.concatenate(partial, partial).url))
    partial.delete().expect(204)

    contents = [b"", SMALL, DATA, SMALL, DATA, SMALL + SMALL]
    assert list(map(person.api.download, files)) == contents
    deployment.store.await_exactly(*contents)


@on(CEPH, MINIO)
def test_a_bucket_with_object_lock_and_default_retention(make_bucket, deploy_on):
    bucket = make_bucket(object_lock=True)
    deployment = deploy_on(bucket)

    write_in_every_way(deployment)

    sizes = bucket.store.sizes()
    assert bucket.retention_mode(min(sizes, key=sizes.get)) == "GOVERNANCE"
    deployment.restart()


def demand_a_checksum(request, send):
    """As AWS does under Object Lock, and none of the stores that the tests run."""
    names = [name.lower() for name in request.headers]
    if request.method != "PUT" or {"content-md5", "x-amz-checksum-crc32"} & set(names):
        return send(request)
    return Answer(400, body=b"<Error><Code>InvalidRequest</Code></Error>")


@on(CEPH, LARGEST, MINIO)
def test_a_store_that_refuses_writes_without_a_checksum(deploy, layout):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"}, start=False)
    for server in deployment.servers:
        deployment.intercept_storage(server).disturb(None, demand_a_checksum, times=None)

    write_in_every_way(deployment.start())


def assert_resumes_after_a_full_quota(bucket, deployment, data, first, second):
    upload = deployment.tus.create(len(data))
    upload.append(0, data[:first])
    bucket.set_quota(FULL)

    assert_tus_error(upload.patch(first, data[first:second]), 507, "storage is full")

    assert first <= upload.offset() < second
    bucket.set_quota(GIB)
    upload.finish(data)
    deployment.store.await_exactly(data)
    assert not reported_losses(deployment)


@on_strict_s3
@pytest.mark.parametrize(
    ("data", "first", "second"),
    [(SMALL, 0, MIB), (SMALL, 100 * KIB, MIB), (DATA, MIB, 2 * MIB)],
    ids=["an object", "an object from a fragment", "a fragment"],
)
def test_a_put_over_the_quota_is_507_and_resumable(make_bucket, deploy_on, data, first, second):
    bucket = make_bucket()
    assert_resumes_after_a_full_quota(bucket, deploy_on(bucket), data, first, second)


# Garage takes parts over its quota, and drops the upload at its completion.
@on(TUS_CEPH, TUS_MINIO)
@pytest.mark.parametrize("first", [0, PART + MIB], ids=["first", "later, from a fragment"])
def test_a_part_over_the_quota_is_507_and_resumable(make_bucket, deploy_on, first):
    bucket = make_bucket()
    assert_resumes_after_a_full_quota(bucket, deploy_on(bucket), DATA, first, len(DATA))


@on_strict_s3
def test_a_final_waits_for_the_quota_to_be_raised(make_bucket, deploy_on, layout):
    bucket = make_bucket()
    deployment = deploy_on(bucket)
    first, last = deployment.tus.upload_partial(SMALL), deployment.tus.create_partial(1)
    final = deployment.tus.concatenate(first, last)
    # Room for the last partial, but not for the final.
    bucket.set_quota(len(SMALL) + 100 * KIB if layout != TUS_MINIO else FULL)

    last.append(0, b"x")

    wait_for("the assembly to fail", lambda: "cannot finish" in deployment.tus_server.stderr)
    assert "Upload-Offset" not in final.head().expect(200).headers
    bucket.set_quota(GIB)
    await_final(final).expect(200)
    deployment.store.await_exactly(SMALL, b"x", SMALL + b"x")


@both_on_strict_s3
def test_a_full_bucket_refuses_a_form_upload_and_serves_what_it_has(make_bucket, deploy_on):
    bucket = make_bucket()
    deployment = deploy_on(bucket)
    api = deployment.admin.api
    draft = api.create_draft()
    [file] = draft.upload(Part(SMALL))
    bucket.set_quota(FULL)

    assert_api_error(api.send_parts(draft.path, Part(SMALL)), 507, "full")

    deployment.restart()
    assert api.download(file) == SMALL
    bucket.set_quota(GIB)
    assert api.download(draft.upload(Part(DATA))[-1]) == DATA
    deployment.store.await_exactly(SMALL, DATA)

"""The policies and the lifecycle rule of docs/s3.md."""

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

import pytest

from harness import KIB, MIB
from harness.commands import run_command
from harness.deployment import Layout
from harness.manual import code_block
from harness.multipart import Part
from harness.payload import payload
from harness.process import clean_environment
from harness.rclone import rclone_remote
from harness.s3 import BUCKET, KEYS, s3_client
from harness.s3_recorder import S3Recorder, use_every_client
from harness.s3_servers import SeaweedFs
from harness.services import service_url
from harness.wait import PATIENCE, wait_for

HEADINGS = {"server": "For the servers", "reader": "For verify and backups"}

# What AWS asks for each call, where it is not the call's own name.
PERMISSIONS = {
    "HeadObject": "GetObject",
    "CreateMultipartUpload": "PutObject",
    "UploadPart": "PutObject",
    "CompleteMultipartUpload": "PutObject",
    "ListObjects": "ListBucket",
    "ListMultipartUploads": "ListBucketMultipartUploads",
    "ListParts": "ListMultipartUploadParts",
}


def policy(role):
    return code_block("s3.md", HEADINGS[role]).replace(":::deposits", f":::{BUCKET}")


def granted(role):
    return {action for each in json.loads(policy(role))["Statement"] for action in each["Action"]}


def needed(s3):
    return {f"s3:{PERMISSIONS.get(operation, operation)}" for operation in s3.operations()}


def keys(role):
    return {"AWS_ACCESS_KEY_ID": f"{role}-key", "AWS_SECRET_ACCESS_KEY": f"{role}-secret"}


def identity(name, keys, **rights):
    pair = {"accessKey": keys["AWS_ACCESS_KEY_ID"], "secretKey": keys["AWS_SECRET_ACCESS_KEY"]}
    return {"name": name, "credentials": [pair], **rights}


@pytest.fixture
def s3():
    """A SeaweedFS of its own, which has a user for each policy."""
    users = [identity(role, keys(role), policyNames=[role]) for role in HEADINGS]
    access = {
        "identities": [identity("owner", KEYS, actions=["Admin"]), *users],
        "policies": [{"name": role, "content": policy(role)} for role in HEADINGS],
    }
    with contextlib.ExitStack() as stack:
        directory = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="accession-")))
        (directory / "access.json").write_text(json.dumps(access))
        store = SeaweedFs(directory)
        store.process.command.append(f"-s3.config={directory / 'access.json'}")
        stack.callback(store.stop)
        store.process.spawn()
        store.process.wait_until(store.ready)
        yield stack.enter_context(contextlib.closing(S3Recorder(store.url)))


def test_the_policies_allow_all_that_is_called_and_no_more(s3, deploy, tmp_path):
    settings = {"--storage": f"s3://{BUCKET}/live", "--s3-part-size": "5MiB"}
    settings |= {"AWS_ENDPOINT_URL": s3.url, "AWS_REGION": KEYS["AWS_REGION"], **keys("server")}
    deployment = deploy(Layout(), settings)
    server, admin = deployment.api_server, deployment.admin

    use_every_client(deployment)
    draft = admin.api.create_draft()
    draft.upload(Part(b"sent in a form"))
    assert admin.api.download(draft.attach(admin.tus.upload(b"attached").url)) == b"attached"
    data = payload(5 * MIB + 100 * KIB)
    abandoned = admin.tus.create(20 * MIB)
    abandoned.append(0, data)
    s3.fail_once.add("UploadPart")
    abandoned.patch(len(data), data[: 5 * MIB - 100 * KIB]).expect(503)
    abandoned.delete().expect(204)
    wait_for("the sweep", lambda: needed(s3) >= granted("server"))
    server.stop()

    assert [call for call in s3.calls if call.status == 403] == []
    assert needed(s3) == granted("server")

    s3.calls.clear()
    server.env |= keys("reader")
    verified = run_command(server, "verify")
    assert (verified.returncode, verified.stdout) == (0, ""), verified.stderr
    copy = ["rclone", "copy", f"store:{BUCKET}/live", tmp_path / "copy"]
    remote = rclone_remote("store", s3.url, keys("reader"))
    subprocess.run(copy, env=clean_environment() | remote, check=True, timeout=PATIENCE)
    assert needed(s3) == granted("reader")

    # The store does enforce them: neither may write where it should not.
    server.settings["--data-dir"] = tmp_path / "new data"
    for role, prefix in [("server", "other"), ("reader", "live")]:
        server.settings |= {**keys(role), "--storage": f"s3://{BUCKET}/{prefix}/new"}
        server.refusal_to_start()
        assert s3.calls[-1].status == 403, s3.calls[-1]


def test_the_lifecycle_rule_is_accepted():
    rules = json.loads(code_block("s3.md", "The lifecycle rule"))
    client = s3_client(service_url("moto"))

    client.put_bucket_lifecycle_configuration(Bucket=BUCKET, LifecycleConfiguration=rules)

    assert client.get_bucket_lifecycle_configuration(Bucket=BUCKET)["Rules"] == rules["Rules"]
    client.delete_bucket_lifecycle(Bucket=BUCKET)

"""Each source of S3 credentials, judged by the signatures that reach the store."""

import contextlib
from datetime import timedelta

import pytest

from harness.aws_identity import PodIdentityAgent, Sts
from harness.ports import HOST, reserve_port
from harness.records import execute
from harness.s3_recorder import Credentials, S3Recorder, use_every_client
from harness.services import service_url
from harness.wait import wait_for
from layouts import TUS_MOTO

UNSWEPT = "SELECT 1 FROM tus_uploads WHERE sweep_at IS NOT NULL"
NO_KEYS = dict.fromkeys(["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])


@pytest.fixture
def s3():
    # moto takes any credentials.
    with contextlib.closing(S3Recorder(service_url("moto"))) as recorder:
        yield recorder


@pytest.fixture(params=[Sts, PodIdentityAgent], ids=["web-identity", "pod-identity"])
def issuer(request, tmp_path):
    with contextlib.closing(request.param(tmp_path)) as issuer:
        yield issuer


@pytest.fixture
def prepare(deploy, s3):
    usual = {"AWS_ENDPOINT_URL": s3.url, "--s3-part-size": "5MiB", **NO_KEYS}
    return lambda settings: deploy(TUS_MOTO, usual | settings, start=False)


def assert_signed(calls, credentials):
    operations = {call.operation for call in calls}
    assert operations >= {"PutObject", "UploadPart", "CompleteMultipartUpload", "GetObject"}
    assert [call for call in calls if not call.is_signed_with(credentials)] == []


@pytest.mark.parametrize("suffix", ["", "_FILE"], ids=["variables", "files"])
def test_static_keys_and_the_region_sign_every_call(prepare, s3, tmp_path, suffix):
    keys = Credentials("AKIASTATIC", "static/secret+key", "static-token", "eu-north-1")
    settings = {
        "AWS_ACCESS_KEY_ID": keys.key_id,
        "AWS_SECRET_ACCESS_KEY": keys.secret,
        "AWS_SESSION_TOKEN": keys.token,
    }
    if suffix:
        for name, value in settings.items():
            (tmp_path / name).write_text(f"{value}\n")
        settings = {name + suffix: tmp_path / name for name in settings}
    regions = {"AWS_REGION": keys.region, "AWS_DEFAULT_REGION": "us-west-2"}

    use_every_client(prepare(settings | regions).start())

    assert_signed(s3.calls, keys)


def test_the_endpoint_for_s3_wins_and_the_default_region_stands_in(prepare, s3):
    keys = Credentials("AKIASTATIC", "static-secret", region="us-west-2")
    settings = {
        "AWS_ACCESS_KEY_ID": keys.key_id,
        "AWS_SECRET_ACCESS_KEY": keys.secret,
        "AWS_REGION": None,
        "AWS_DEFAULT_REGION": keys.region,
        "AWS_ENDPOINT_URL": f"http://{HOST}:{reserve_port()}",
        "AWS_ENDPOINT_URL_S3": s3.url,
    }

    use_every_client(prepare(settings).start())

    assert_signed(s3.calls, keys)


def test_issued_credentials_are_used_renewed_and_then_kept(prepare, s3, issuer):
    # Credentials are renewed in their last five minutes, so these are due at once.
    first = issuer.rotate("first", timedelta(minutes=4))
    deployment = prepare(issuer.settings).start()
    server = deployment.tus_server
    use_every_client(deployment)
    wait_for("the sweep", lambda: not execute(deployment, UNSWEPT))
    assert_signed(s3.calls, first)

    second = issuer.rotate("second", timedelta(hours=1))
    wait_for("the renewal", lambda: server.ready() and s3.calls[-1].is_signed_with(second))
    s3.calls.clear()
    use_every_client(deployment)

    assert_signed(s3.calls, second)
    assert (issuer.issued[0], issuer.issued.count(second)) == (first, 1)
    for secret in (second.secret, second.token, issuer.token_file.read_text()):
        assert secret not in server.stdout + server.stderr


def test_a_refused_token_stops_the_start_and_is_not_shown(prepare, s3, issuer):
    issuer.token_file.write_text("unknown.identity.token")

    message = prepare(issuer.settings).tus_server.refusal_to_start()

    assert "InvalidIdentityToken" in message
    assert "unknown.identity.token" not in message
    assert s3.calls == []


def test_half_a_key_is_no_credentials(prepare, s3):
    # With no key at all, a broken guard would send this test to the instance metadata service.
    message = prepare({"AWS_ACCESS_KEY_ID": "AKIASTATIC"}).tus_server.refusal_to_start()

    assert "no S3 credentials" in message
    assert s3.calls == []

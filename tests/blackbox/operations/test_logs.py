"""JSON logs, request ids, and what a log must never hold."""

import json
import re

import pytest

from harness.api import add_files
from harness.deployment import PASSWORD, SECRET
from harness.payload import payload
from harness.s3 import KEYS
from harness.wire import request
from layouts import LARGEST, on_smallest_and_largest


def lines(server):
    return [json.loads(line) for line in server.stderr.splitlines()]


def messages(server, request_id):
    return [
        each["message"] for each in lines(server) if each.get("span", {}).get("id") == request_id
    ]


@on_smallest_and_largest
@pytest.mark.parametrize("sent", ["from-the.proxy_1", None])
def test_one_id_follows_a_claim_across_the_services(deploy, layout, sent):
    deployment = deploy(layout, {"--log-format": "json"})
    person = deployment.new_person()
    operations = [add_files(person.tus.upload(b"data").url)]

    reply = person.api.create_draft().patch(operations, {"X-Request-ID": sent}).expect(200)

    request_id = reply.headers["X-Request-ID"]
    assert request_id == sent or sent is None
    assert "upload claimed" in messages(deployment.tus_server, request_id)
    assert "answered" in messages(deployment.api_server, request_id)


@pytest.mark.parametrize("sent", ["", "a" * 65, 'quote" and space', "é"])
def test_an_id_that_could_confuse_a_log_is_replaced(site, sent):
    reply = request("OPTIONS", site.tus_url, {"X-Request-ID": sent})

    assert re.fullmatch("[0-9a-f]{16}", reply.headers["X-Request-ID"])
    assert reply.headers["X-Request-ID"] in site.tus_server.stderr


def test_no_level_shows_a_token_or_a_password(deploy):
    deployment = deploy(LARGEST, {"--log-format": "json", "--log": "trace"}, start=False)
    for server in deployment.servers:
        url = server.settings["--database"].replace("@", ":pg-secret@")
        server.settings["--database"] = f"{url}?password=pg-secret"
    person = deployment.start().new_person()
    deployment.anonymous().login(person.email, "a wrong password").expect(401)
    file = person.api.create_draft().attach(person.tus.upload(payload(100_000)).url)
    short = person.api.request("POST", "/authn/shortlivedtokens").json()["token"]
    deployment.anonymous().get(f"{file['url']}?authentication-token={short}").expect(200)
    person.api.logout().expect(204)
    deployment.kill()

    secrets = [PASSWORD, "a wrong password", SECRET, "pg-secret", KEYS["AWS_SECRET_ACCESS_KEY"]]
    for server in deployment.servers:
        printed = server.stdout + server.stderr
        assert '"level":"TRACE"' in printed
        assert [secret for secret in secrets if secret in printed] == []
        # Every token begins so.
        assert "eyJ" not in printed

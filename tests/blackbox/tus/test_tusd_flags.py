"""Values that tusd takes for the flags that have its names."""

import contextlib

import pytest

from harness.hooks import EVENTS, HookReceiver
from harness.ports import HOST
from harness.wait import wait_for
from harness.wire import request
from layouts import TUS_FOLDER

PAGE = {"Origin": "https://page.example"}

DEFAULTS = {
    "--behind-proxy": "false",
    "--cors-allow-credentials": "false",
    "--cors-allow-headers": "",
    "--cors-allow-origin": ".*",
    "--cors-expose-headers": "",
    "--cors-max-age": "86400",
    "--disable-cors": "false",
    "--disable-download": "false",
    "--disable-termination": "false",
    "--hooks-enabled-events": "pre-create,post-create,post-receive,post-terminate,post-finish",
    "--hooks-http": "",
    "--hooks-http-backoff": "1s",
    "--hooks-http-forward-headers": "",
    "--hooks-http-retry": "3",
    "--hooks-http-timeout": "15s",
    "--log-format": "text",
    "--max-size": "0",
    "--progress-hooks-interval": "1s",
    "--s3-part-size": "52428800",
    "--shutdown-timeout": "10s",
}


def test_its_defaults_can_be_spelt_out(deploy):
    tus = deploy(TUS_FOLDER, DEFAULTS).tus

    headers = request("OPTIONS", tus.endpoint, PAGE).expect(200).headers

    assert headers["Tus-Max-Size"] == str(32 << 40)
    assert headers["Access-Control-Max-Age"] == "86400"
    assert "Access-Control-Allow-Credentials" not in headers
    assert not headers["Access-Control-Allow-Headers"].rstrip().endswith(",")
    tus.upload(b"content").assert_serves(b"content")


def test_zeros_empty_lists_and_switches_with_a_value_mean_the_same(deploy):
    zeros = ["--cors-max-age", "--hooks-http-backoff", "--hooks-http-retry", "--shutdown-timeout"]
    with contextlib.closing(HookReceiver()) as hooks:
        flags = {
            **dict.fromkeys([*zeros, "--progress-hooks-interval"], "0"),
            "--cors-allow-credentials": "true",
            "--hooks-http": hooks.url,
            "--hooks-enabled-events": "",
        }
        tus = deploy(TUS_FOLDER, flags).tus

        tus.upload(b"content").delete().expect(204)

        for event in set(EVENTS) - {"post-receive"}:
            wait_for(event, lambda event=event: hooks.events(event))
    headers = request("OPTIONS", tus.endpoint, PAGE).headers
    assert headers["Access-Control-Max-Age"] == "0"
    assert headers["Access-Control-Allow-Credentials"] == "true"


@pytest.mark.parametrize(
    "settings",
    [
        {"--hooks-http": f"htp://user:hush@{HOST}/hooks"},
        {"ACCESSION_HOOKS_HTTP": f"user:hush@{HOST}/hooks"},
        {"--hooks-http-retry": f"http://user:hush@{HOST}/hooks"},
    ],
)
def test_a_refused_url_is_not_repeated(deploy, settings):
    message = deploy(TUS_FOLDER, settings, start=False).tus_server.refusal_to_start()

    assert "--hooks-http" in message
    assert "hush" not in message


def test_the_password_of_the_hooks_url_reaches_only_the_receiver(deploy):
    with contextlib.closing(HookReceiver()) as hooks:
        url = hooks.url.replace("//", "//user:hush@") + "?key=hush"
        deployment = deploy(TUS_FOLDER, hooks.settings() | {"--hooks-http": url, "--log": "trace"})
        deployment.tus.create(1)
        assert hooks.events("pre-create")[0].headers["Authorization"] == "Basic dXNlcjpodXNo"

    refusal = deployment.tus.post({"Upload-Length": 1}).expect(502)

    server = deployment.tus_server
    for secret in ("hush", "dXNlcjpodXNo"):
        assert secret not in refusal.text + server.stdout + server.stderr

"""HTTPS and HTTP/2 without a proxy."""

import json
import re
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import MIB, ROOT
from harness.deployment import PASSWORD
from harness.metrics import Metrics
from harness.payload import SourceFile
from harness.ports import HOST, reserve_port
from harness.process import clean_environment
from harness.wait import PATIENCE, wait_for
from harness.wire import request
from layouts import SMALLEST, TUS_FOLDER


def make_pair(folder, name, key_type="rsa:2048"):
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-noenc", "-newkey", *key_type.split(), "-days", "1"]
    command += ["-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{HOST}"]
    subprocess.run([*command, "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


def curl(authority, url, *options):
    command = ["curl", "-sS", "--cacert", authority, *options, url]
    return subprocess.run(command, env=clean_environment(), capture_output=True, text=True)


@pytest.fixture
def serve(deploy):
    def start(layout, certificate, key, settings=None):
        internal = f"{HOST}:{reserve_port()}"
        flags = {"--tls-cert": certificate, "--tls-key": key, "--internal-listen": internal}
        server = deploy(layout, flags | (settings or {}), start=False).tus_server
        server.spawn()
        server.url = f"http://{internal}"
        server.wait_until(server.ready)
        return server, f"https://{HOST}:{server.port}"

    return start


@pytest.mark.parametrize(("option", "version"), [("--http2", "2"), ("--http1.1", "1.1")])
def test_the_readme_flow_over_tls(serve, tmp_path, option, version):
    certificate, key = make_pair(tmp_path, "site")
    _, url = serve(SMALLEST, certificate, key)
    source = SourceFile.write(tmp_path / "source.bin", 20 * MIB + 5)
    [script] = re.findall(r"(?ms)^```bash\n(ACCESSION=.*?)^```$", (ROOT / "README.md").read_text())
    (tmp_path / ".curlrc").write_text(f'{option}\n--cacert "{certificate}"\n')
    variables = {"ACCESSION": url, "PASSWORD": PASSWORD, "FILE": str(source.path)}
    env = clean_environment() | variables | {"CURL_HOME": str(tmp_path), "EMAIL": ""}

    subprocess.run(["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, env=env, check=True)

    assert (tmp_path / "downloaded").read_bytes() == source.path.read_bytes()
    root = curl(certificate, f"{url}/server/api", option, "-w", "%{stderr}%{http_version}")
    assert root.stderr == version
    assert json.loads(root.stdout)["_links"]["self"]["href"] == f"{url}/server/api"


def test_http2_clients_hear_a_reply_in_mid_body(serve, tmp_path):
    certificate, key = make_pair(tmp_path, "site")
    server, url = serve(TUS_FOLDER, certificate, key)
    source = SourceFile.write(tmp_path / "source.bin", 40 * MIB)
    tus = ["--http2", "-H", "Tus-Resumable: 1.0.0"]
    create = ["-X", "POST", "-H", f"Upload-Length: {source.size}", "-w", "%header{location}"]
    upload = curl(certificate, f"{url}/files", *tus, *create).stdout

    def status_of_patch(offset):
        options = ["-X", "PATCH", "-T", source.path, "--limit-rate", "1M", "-o", "/dev/null"]
        options += ["-H", "Content-Type: application/offset+octet-stream", "-w", "%{http_code}"]
        return curl(certificate, upload, *tus, *options, "-H", f"Upload-Offset: {offset}").stdout

    assert status_of_patch(5) == "409"
    with ThreadPoolExecutor() as pool:
        running = pool.submit(status_of_patch, 0)
        wait_for("the first bytes", lambda: Metrics(server.url).sum("received_bytes_total"))
        server.send(signal.SIGTERM)
    assert (running.result(), server.wait()) == ("503", 0)


def test_a_renewed_certificate_is_used_once_its_key_fits(serve, tmp_path):
    old = make_pair(tmp_path, "old")
    new = make_pair(tmp_path, "new", "ec -pkeyopt ec_paramgen_curve:P-256")
    live = tmp_path / "live.crt", tmp_path / "live.key"
    for path, first in zip(live, old, strict=True):
        # As a Windows editor would save them.
        path.write_text(first.read_text(), encoding="utf-8-sig", newline="\r\n")
    server, url = serve(TUS_FOLDER, *live)

    def answers(authority):
        return curl(authority, f"{url}/healthz").stdout == "ok\n"

    live[0].write_bytes(new[0].read_bytes())
    wait_for("the warning", lambda: "keeping the certificate" in server.stderr)
    assert (answers(old[0]), answers(new[0])) == (True, False)

    live[1].write_bytes(new[1].read_bytes())
    wait_for("the new certificate", lambda: answers(new[0]))


def test_plain_and_silent_clients_are_let_go(serve, tmp_path):
    certificate, key = make_pair(tmp_path, "site")
    server, url = serve(TUS_FOLDER, certificate, key, {"--header-timeout": "2s"})

    assert curl(certificate, url.replace("https", "http")).returncode != 0
    with socket.create_connection((HOST, server.port), PATIENCE) as silent:
        assert silent.recv(1) == b""

    assert curl(certificate, f"{url}/readyz").stdout == "ready\n"
    request("GET", f"{server.url}/metrics").expect(200)


@pytest.mark.parametrize(
    ("certificate", "key", "cause"),
    [
        ("one.crt", None, "--tls-key"),
        ("absent.crt", "one.key", "--tls-cert: cannot read"),
        ("one.key", "one.key", "--tls-cert: expected certificates"),
        ("one.crt", "one.crt", "--tls-key: expected a private key"),
        ("one.crt", "other.key", "--tls-key does not fit"),
    ],
)
def test_a_bad_pair_stops_the_start(deploy, tmp_path, certificate, key, cause):
    make_pair(tmp_path, "one")
    make_pair(tmp_path, "other")
    settings = {"--tls-cert": tmp_path / certificate, "--tls-key": key and tmp_path / key}

    assert cause in deploy(TUS_FOLDER, settings, start=False).tus_server.refusal_to_start()

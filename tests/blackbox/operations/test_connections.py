"""How long connections are kept, and who gets them when they are short."""

import contextlib
import http.client
import re
import select
import socket
import subprocess
import time

import pytest

from harness import KIB, MIB
from harness.metrics import Metrics
from harness.payload import payload
from harness.ports import HOST
from harness.tus import assert_tus_error
from harness.wait import PATIENCE, wait_for
from harness.wire import Exchange, bearer, request
from layouts import SMALLEST, TUS_FOLDER

DATA = payload(100 * KIB)
FORM = "application/x-www-form-urlencoded"


@pytest.fixture
def held():
    """Closes what a test keeps open."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


def connect(server):
    return socket.create_connection((HOST, server.port), PATIENCE)


def ask_health(connection):
    connection.sendall(b"GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n")
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        assert response.read() == b"ok\n"


def hears_within(connection, seconds):
    """Whether a reply or the connection's end comes."""
    return bool(select.select([connection], [], [], seconds)[0])


def assert_probes_answer(server):
    for probe in ("healthz", "readyz"):
        request("GET", f"{server.url}/{probe}").expect(200)


def over_http2(url, script):
    """The lines that `script` prints, given a `session` and a `path`, and any GOAWAY or PING."""
    start = """
        const url = new URL(process.argv[1]), path = url.pathname;
        const session = require("node:http2").connect(url.origin);
        session.once("goaway", (code) => console.log("goaway", code));
        session.on("ping", () => console.log("ping"));"""
    command = ["node", "--eval", start + script, url]
    return subprocess.check_output(command, timeout=PATIENCE, text=True).splitlines()


def test_beyond_max_connections_only_head_options_and_probes_are_served(deploy):
    deployment = deploy(TUS_FOLDER, {"--max-connections": "8", "--header-timeout": "5m"})
    tus = deployment.tus
    idle, running = tus.create(1), tus.create(len(DATA))
    holder = running.stall(0, DATA[:10], len(DATA))

    with contextlib.ExitStack() as crowd:
        for _ in range(8):
            crowd.enter_context(connect(deployment.tus_server))

        for reply in (tus.post({"Upload-Length": 1}), idle.patch(0, b"x"), idle.get()):
            assert_tus_error(reply, 503, "too many connections")
            assert int(reply.headers["Retry-After"]) > 0
        assert idle.offset() == 0
        assert idle.request("OPTIONS").status == 200
        assert_probes_answer(deployment.tus_server)
        holder.send(DATA[10:])
        holder.reply().expect(204)

    wait_for("room", lambda: tus.post({"Upload-Length": 1}).status == 201)


def test_a_person_with_all_connections_gives_up_half_and_loses_no_byte(deploy, held):
    deployment = deploy(SMALLEST, {"--max-connections": "4"})
    first, second = deployment.admin.tus, deployment.tus
    many = [first.create(len(DATA)) for _ in range(4)]
    few = [second.create(len(DATA)) for _ in range(3)]
    for upload in many:
        # Of unknown length, so that a cut could pass for the end.
        framing = {"Transfer-Encoding": "chunked", "Expect": "100-continue"}
        exchange = held(upload.open_patch(0, framing))
        exchange.await_continue()
        exchange.send_chunk(DATA[:10])
        exchange.await_delivery()
    first.post({"Upload-Length": 1}).expect(503)

    for upload in few[:2]:
        held(upload.stall(0, DATA[:10], len(DATA)))

    few[2].patch(0, DATA).expect(503)
    first.post({"Upload-Length": 1}).expect(503)
    assert Metrics(deployment.tus_server.url).sum("http_connections_cut_total") == 2
    assert [upload.offset() for upload in many] == [10] * 4


def test_unfinished_logins_from_one_address_keep_no_other_out(deploy, held):
    deployment = deploy(SMALLEST, {"--max-connections": "4", "--behind-proxy": True})
    api = deployment.anonymous()
    # These addresses are only ever text in a header.
    one, other = {"X-Forwarded-For": "192.0.2.1"}, {"X-Forwarded-For": "192.0.2.2"}
    headers = {**api.csrf(), **one, "Content-Type": FORM, "Expect": "100-continue"}
    for _ in range(4):
        login = Exchange(
            "POST", f"{deployment.api_url}/authn/login", headers | {"Content-Length": 99}
        )
        held(login).await_continue()

    request("GET", deployment.api_url, one).expect(503)
    request("GET", deployment.api_url, other).expect(200)


def test_only_a_file_may_trickle_for_longer_than_the_body_timeout(deploy, held):
    deployment = deploy(SMALLEST, {"--body-timeout": "2s"})
    admin = deployment.admin.api
    draft, size = admin.create_draft(), 16
    form = "multipart/form-data; boundary=b"
    part = '--b\r\nContent-Disposition: form-data; name="file"'

    def begin(method, path, media_type, start="", end=""):
        length = len(start) + size + len(end)
        headers = {**bearer(admin.token), "Content-Type": media_type, "Content-Length": length}
        exchange = held(Exchange(method, deployment.api_url + path, headers))
        exchange.send(start.encode())
        return exchange

    end = "\r\n--b--\r\n"
    file = begin("POST", draft.path, form, f'{part}; filename="a.bin"\r\n\r\n', end)
    others = [
        begin("POST", "/authn/login", FORM),
        begin("PATCH", draft.path, "application/json"),
        begin("POST", draft.path, form, f"{part}\r\nX-Endless: "),
    ]

    for _ in range(size):
        time.sleep(0.2)
        for exchange in (file, *others):
            exchange.send(b"x")
    file.send(end.encode())

    file.reply().expect(200, 201)
    for exchange in others:
        assert "too slowly" in exchange.reply().expect(408).text


@pytest.mark.parametrize("is_reused", [False, True], ids=["new", "reused"])
def test_a_connection_with_half_a_head_is_closed(deploy, held, is_reused):
    connection = held(connect(deploy(TUS_FOLDER, {"--header-timeout": "1s"}).tus_server))
    if is_reused:
        ask_health(connection)

    connection.sendall(b"POST /files HTTP/1.1\r\nHost: a")

    # Less than the default, which would close it too.
    assert hears_within(connection, 25)
    assert connection.recv(1) == b""


def test_an_idle_connection_outlasts_a_silent_one_until_its_own_limit(deploy, held):
    server = deploy(TUS_FOLDER, {"--header-timeout": "1s", "--idle-timeout": "4s"}).tus_server
    idle = held(connect(server))
    ask_health(idle)

    assert held(connect(server)).recv(1) == b""

    assert not hears_within(idle, 0.5)
    ask_health(idle)
    assert idle.recv(1) == b""


def test_an_idle_connection_gives_way(deploy, held):
    deployment = deploy(TUS_FOLDER, {"--max-connections": "1"})
    idle = held(connect(deployment.tus_server))
    ask_health(idle)

    wait_for("room", lambda: deployment.tus.post({"Upload-Length": 1}).status == 201)

    assert idle.recv(1) == b""


@pytest.mark.parametrize("settings", [{"--idle-timeout": "1s"}, {"--max-connections": "1"}])
def test_an_idle_or_refused_http2_connection_is_asked_to_go(deploy, held, settings):
    server = deploy(TUS_FOLDER, {"--header-timeout": "10m"} | settings).tus_server
    held(connect(server))

    heard = over_http2(f"{server.url}/healthz", 'session.request({ ":path": path }).resume();')

    assert heard[0] == "goaway 0"


def test_a_slow_http2_download_is_not_idle_and_owes_no_answer_to_a_ping(deploy):
    deployment = deploy(TUS_FOLDER, {"--header-timeout": "1s", "--idle-timeout": "1s"})
    upload = deployment.tus.upload(payload(MIB))
    script = """
        const download = session.request({ ":path": path });
        let size = 0;
        setTimeout(() => download.on("data", (bytes) => (size += bytes.length)), 2500);
        download.on("end", () => { console.log(size); process.exit(); });"""

    assert over_http2(upload.url, script) == [str(MIB)]


def test_the_connection_limit_follows_the_descriptors(deploy, held):
    deployment = deploy(TUS_FOLDER, {"--header-timeout": "5m"}, start=False)
    server, tus = deployment.tus_server, deployment.tus
    server.launcher = ["prlimit", "--nofile=200"]
    server.start()
    limit = int(Metrics(server.url).sum("http_connection_limit"))
    assert re.search(f"WARN.* 200 file descriptors allows {limit} connections", server.stderr)
    uploads = [tus.create(len(DATA)) for _ in range(limit)]
    running = [held(upload.stall(0, DATA[:-1], len(DATA))) for upload in uploads]

    for _ in range(150):
        held(connect(server))

    assert_probes_answer(server)
    assert_tus_error(tus.post({"Upload-Length": 1}), 503, "too many connections")
    for exchange in running:
        exchange.send(DATA[-1:])
    for exchange in running:
        exchange.reply().expect(204)
    assert "Too many open files" not in server.stderr

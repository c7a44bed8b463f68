"""deploy/nginx/accession.conf, with real nginx in front of two replicas of each service."""

import contextlib
import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import KIB, MIB, ROOT
from harness.api import recorded_digests
from harness.deployment import Layout
from harness.multipart import Part
from harness.nginx_site import NginxSite
from harness.page_check import assert_serves_page
from harness.payload import Digests, SourceFile, payload
from harness.tools import run_tool
from harness.tus_js import TusJsUpload
from harness.wait import wait_for
from harness.wire import Exchange, bearer, request


@pytest.fixture
def site(tmp_path):
    with NginxSite(tmp_path, Layout("seaweedfs", "postgres", "apart")) as site:
        yield site


def test_the_main_job_and_the_page_work_under_the_prefix(site):
    site.start()

    site.run_main_job()

    assert_serves_page(site.page_url)
    assert all("/files/" in server.stderr for server in site.tus_servers)
    assert all("/server/api/" in server.stderr for server in site.api_servers)
    page = run_tool("curl", "-fsS", "--cacert", site.certificate, f"{site.tls_url}/")
    assert "/deposit/assets/app.js" in page


@pytest.mark.parametrize("chunked", [False, True])
def test_bytes_reach_storage_before_their_request_ends(site, chunked):
    data, part = payload(12 * MIB), 10 * MIB
    upload = site.start().admin.tus.create(len(data))
    framing = {"Transfer-Encoding": "chunked"} if chunked else {"Content-Length": len(data)}
    exchange = upload.open_patch(0, framing)
    send = exchange.send_chunk if chunked else exchange.send

    send(data[:part])
    wait_for("the first part to be on its way to S3", site.store.multipart_uploads)
    send(data[part:])
    if chunked:
        exchange.end_chunks()

    exchange.reply().expect(204)
    upload.assert_holds(data)


def test_a_large_form_upload_and_a_slow_download_stream_through(site):
    data = payload(24 * MIB)
    api = site.start().admin.api

    [file] = api.create_draft().upload(Part(data))
    slow = Exchange("GET", file["url"], bearer(api.token))
    # Meanwhile a buffering proxy would try to spill the first reply to disk.
    assert api.download_digests(file) == Digests.of(data)

    assert Digests.of(slow.blocks()) == Digests.of(data)


def test_the_largest_metadata_passes_both_ways(site):
    upload = site.start().admin.tus.create(1, note="n" * (47 * KIB))

    assert len(upload.head().expect(200).headers["Upload-Metadata"]) > 62 * KIB


def test_the_access_log_has_the_services_request_id_and_no_query(site):
    reply = request("GET", f"{site.start().api_url}?authentication-token=hush")

    line = wait_for("the access log", site.access_log.read_text)

    assert f'{reply.headers["X-Request-ID"]} "GET /deposit/server/api"' in line
    assert "hush" not in line


def test_internal_routes_stay_hidden_even_without_internal_listen(site):
    for server in site.servers:
        server.settings["--internal-listen"] = None
    site.start()
    request("GET", f"{site.api_servers[0].url}/deposit/metrics").expect(200)
    request("POST", f"{site.tus_servers[0].url}/files/_service/claims", body=b"{}").expect(401)

    for base in (site.page_url, site.page_url.removesuffix("/deposit")):
        request("GET", f"{base}/metrics").expect(404)
        request("POST", f"{base}/files/_service/claims", body=b"{}").expect(404)


def test_with_no_tus_server_clients_are_told_to_wait_and_not_to_start_again(site):
    upload = site.start().admin.tus.create(1)

    for server in site.tus_servers:
        server.stop()

    upload.head().expect(423)
    upload.patch(0, b"x").expect(503)


def test_files_attach_while_either_tus_server_is_down(site):
    person = site.start().admin
    draft = person.api.create_draft()
    for server in site.tus_servers:
        server.stop()
        # Twice, as nginx takes turns.
        for data in (b"first", b"second"):
            assert recorded_digests(draft.attach(person.tus.upload(data).url)) == Digests.of(data)
        server.start()


def test_a_rolling_restart_under_load_fails_no_upload(site, tmp_path):
    person = site.start().new_person()
    source = SourceFile.write(tmp_path / "survey.dat", 12 * MIB + 17)
    defaults = "JSON.stringify(require('tus-js-client').defaultOptions.retryDelays)"
    delays = json.loads(run_tool("node", "--print", defaults, cwd=ROOT / "tests"))
    restarted = threading.Event()

    def client(**options):
        return TusJsUpload(person.tus, source.path, retryDelays=delays, **options)

    def keep_uploading():
        finished = []
        while not restarted.is_set():
            with client(chunkSize=512 * KIB) as busy:
                finished.append((busy, busy.await_url()))
        return finished

    with ThreadPoolExecutor() as pool, contextlib.ExitStack() as stack:
        stack.callback(restarted.set)
        load = [pool.submit(keep_uploading) for _ in range(2)]
        # However fast the machine is, these are in mid-request when their replica goes.
        stalled = [stack.enter_context(client(stall_at=size * MIB)) for size in (7, 9, 11)]
        for each in stalled:
            each.await_stall()

        for server in site.servers:
            server.stop(signal.SIGTERM)
            assert server.exit_code == 0
            server.start()
        restarted.set()

        finished = [(each, each.await_url()) for each in stalled]
        finished += [upload for worker in load for upload in worker.result()]

    for each in stalled:
        assert each.offsets("HEAD")[0] > 0, f"the delivered bytes were not kept: {each.events}"
    draft = person.api.create_draft()
    for each, url in finished:
        assert len(each.offsets("POST")) == 1, f"the client began a new upload: {each.events}"
        file = draft.attach(url)
        assert recorded_digests(file) == person.api.download_digests(file) == source.digests

"""Real clients, unmodified, each interrupted in mid-request and left to resume by itself."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from tusclient.client import TusClient as Tuspy
from tusclient.storage.filestorage import FileStorage

from harness import KIB, MIB
from harness.payload import SourceFile
from harness.proxy import FaultProxy
from harness.tus import TusClient
from harness.tus_js import TusJsUpload
from layouts import TUS_FOLDER, TUS_SEAWEEDFS, on_folder_and_s3

SIZE = 9 * MIB + 3

TUS_JS_MODES = {
    "default": {},
    "small chunks": {"chunkSize": 60 * KIB},
    "parallel": {"parallelUploads": 4},
    "deferred length": {"as_stream": True, "uploadLengthDeferred": True, "chunkSize": 2 * MIB},
    "data during creation": {"uploadDataDuringCreation": True, "chunkSize": 2 * MIB},
    "method override": {"overridePatchMethod": True},
    "draft interop 5": {"protocol": "ietf-draft-03"},
    "draft interop 6": {"protocol": "ietf-draft-05"},
}


@pytest.fixture
def source(tmp_path):
    return SourceFile.write(tmp_path / "table.csv", SIZE)


@pytest.fixture
def network(site):
    """The way to the server. It breaks once, when half the file has passed."""
    with contextlib.closing(FaultProxy(site.tus_url)) as proxy:
        proxy.freeze_after(SIZE // 2)
        yield proxy


def break_and_mend(network):
    network.await_freeze()
    network.go_down()
    network.recover()


def assert_arrived(site, url, source):
    upload = site.tus.at(url).via(site.tus_server.url)
    upload.assert_serves(source.path.read_bytes())
    assert upload.get({"Range": "bytes=0-0"}).headers.get_filename() == source.path.name


@on_folder_and_s3
@pytest.mark.parametrize("options", TUS_JS_MODES.values(), ids=TUS_JS_MODES)
def test_tus_js_client_resumes(site, network, source, options):
    with TusJsUpload(TusClient(network.url), source.path, **options) as client:
        break_and_mend(network)
        url = client.await_url()

    assert any(client.offsets("HEAD")), f"nothing was resumed: {client.events}"
    creations = [event for event in client.events if event.get("method") == "POST"]
    expected = options["parallelUploads"] + 1 if "parallelUploads" in options else 1
    assert [event["status"] for event in creations].count(201) == expected
    assert_arrived(site, url, source)


@pytest.mark.parametrize(
    ("layout", "mode"), [(TUS_FOLDER, "parallel"), (TUS_SEAWEEDFS, "deferred length")]
)
def test_tus_js_client_resumes_after_a_crash(deploy, layout, source, mode):
    deployment = deploy(layout)
    with contextlib.closing(FaultProxy(deployment.tus_url)) as network:
        network.freeze_after(SIZE // 2)
        with TusJsUpload(TusClient(network.url), source.path, **TUS_JS_MODES[mode]) as client:
            network.await_freeze()
            deployment.restart()
            break_and_mend(network)
            url = client.await_url()

    assert client.offsets("HEAD")
    assert_arrived(deployment, url, source)


@on_folder_and_s3
@pytest.mark.parametrize(
    ("size", "mode"),
    [(0, "default"), (0, "draft interop 6"), (5, "parallel"), (1000, "draft interop 5")],
)
def test_tus_js_client_sends_a_tiny_file(site, tmp_path, size, mode):
    source = SourceFile.write(tmp_path / "tiny", size)

    with TusJsUpload(site.tus, source.path, **TUS_JS_MODES[mode]) as client:
        url = client.await_url()

    site.tus.at(url).assert_serves(source.path.read_bytes())


@pytest.fixture
def direct_requests(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@on_folder_and_s3
@pytest.mark.usefixtures("direct_requests")
@pytest.mark.parametrize("chunk_size", [MIB, SIZE], ids=["chunks", "whole"])
def test_tuspy_resumes_with_checksums(site, network, source, chunk_size):
    uploader = Tuspy(network.url).uploader(
        str(source.path),
        chunk_size=chunk_size,
        metadata={"filename": source.path.name},
        upload_checksum=True,
        retries=100,
        retry_delay=0.1,
    )

    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(uploader.upload)
        break_and_mend(network)
        sending.result()

    assert_arrived(site, uploader.url, source)


@on_folder_and_s3
@pytest.mark.usefixtures("direct_requests")
def test_tuspy_resumes_from_a_stored_url(site, source, tmp_path):
    with contextlib.closing(FileStorage(str(tmp_path / "urls.json"))) as urls:
        options = {"store_url": True, "url_storage": urls, "upload_checksum": True}
        first = Tuspy(site.tus_url).uploader(str(source.path), chunk_size=MIB, **options)
        first.upload(stop_at=2 * MIB)

        second = Tuspy(site.tus_url).uploader(str(source.path), **options)
        assert (second.url, second.offset) == (first.url, 2 * MIB)
        second.upload()

    site.tus.at(first.url).assert_serves(source.path.read_bytes())

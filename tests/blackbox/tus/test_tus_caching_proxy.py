"""The tus server behind an nginx that caches all it may, and so turns HEAD into GET."""

import pytest

from harness import MIB
from harness.nginx import Nginx
from harness.payload import SourceFile, payload
from harness.ports import HOST, reserve_port
from harness.tus import TusClient
from harness.tus_js import TusJsUpload


@pytest.fixture
def cached(site, tus, tmp_path):
    """`tus`, by way of the cache."""
    port = reserve_port()
    configuration = f"""
        proxy_cache_path cache keys_zone=all:1m;
        server {{
            listen {HOST}:{port};
            location / {{
                proxy_pass {site.tus_server.url};
                proxy_set_header Host $http_host;
                proxy_http_version 1.1;
                proxy_request_buffering off;
                client_max_body_size 0;
                proxy_cache all;
                proxy_cache_valid any 1h;
            }}
        }}"""
    proxy = Nginx(tmp_path, configuration, port, spills=True)
    proxy.start()
    yield TusClient(f"http://{HOST}:{port}/files", tus.token)
    proxy.stop()


@pytest.mark.parametrize("protocol", ["tus-v1", "ietf-draft-05"])
def test_tus_js_client_resumes(site, cached, tmp_path, protocol):
    source = SourceFile.write(tmp_path / "table.csv", 2 * MIB)
    data = source.path.read_bytes()
    upload = cached.create(source.size)
    upload.append(0, data[:MIB])

    def resume():
        with TusJsUpload(cached, source.path, uploadUrl=upload.url, protocol=protocol) as client:
            assert client.await_url() == upload.url
        return client.offsets("HEAD")

    assert [resume(), resume()] == [[MIB], [2 * MIB]]
    assert upload.get().expect(200).body == data
    assert f'method=GET path="/files/{upload.id}" status=204' in site.tus_server.stderr


def test_the_cache_keeps_neither_a_file_nor_a_refusal(cached):
    data = payload(1000)
    upload, anonymous = cached.upload(data), {"Authorization": None}

    upload.get(anonymous).expect(401)
    upload.assert_serves(data)
    upload.get(anonymous).expect(401)
    upload.delete().expect(204)
    upload.get().expect(404)

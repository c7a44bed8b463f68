"""A download whose connection to the store is cut goes on from its offset, in the same object."""

import http.client
import itertools
import time

import pytest

from harness import KIB, MIB
from harness.payload import Digests, payload
from harness.s3_faults import cut_reply
from harness.wire import Exchange
from layouts import TUS_CEPH, both_on_strict_s3, on

DATA = payload(2 * MIB)
PIECE = 100 * KIB + 1


@pytest.fixture(params=["tus", "API"])
def scene(request, deploy_intercepted):
    """The store, its proxy, and a function that downloads DATA from one of the services."""
    deployment, proxy = deploy_intercepted()
    person = deployment.admin
    upload = person.tus.upload(DATA)
    if request.param == "tus":
        return deployment.store, proxy, upload.get
    url = person.api.create_draft().attach(upload.url)["url"]
    return deployment.store, proxy, lambda headers=None: person.api.get(url, headers)


@both_on_strict_s3
def test_a_download_is_reopened_again_and_again(scene):
    _, proxy, download = scene
    cuts = proxy.disturb("GetObject", cut_reply(after=PIECE), times=None)

    assert download().expect(200).body == DATA

    assert cuts.hits > len(DATA) // PIECE
    assert download({"Range": "bytes=70000-400000"}).expect(206).body == DATA[70_000:400_001]


@both_on_strict_s3
def test_a_download_never_goes_on_in_another_object(scene):
    store, proxy, download = scene
    key = store.only_key("objects/")

    def cut_and_replace(request, send):
        answer = cut_reply(after=PIECE)(request, send)
        store.write(key, payload(len(DATA), seed=1))
        return answer

    proxy.disturb("GetObject", cut_and_replace)

    with pytest.raises(http.client.IncompleteRead) as broken:
        download().expect(200)

    assert DATA.startswith(broken.value.partial)


@pytest.mark.wide
@on(TUS_CEPH)
def test_a_download_that_is_minutes_old_is_reopened(deploy, layout):
    deployment = deploy(layout, proxied=True)
    # Much of it is still in the store when the connection is cut, whatever the kernel buffers.
    data = payload(48 * MIB)
    blocks = Exchange("GET", deployment.tus.upload(data).url).blocks()

    def read_slowly():
        for block in itertools.islice(blocks, 13):
            yield block
            time.sleep(10)
        deployment.storage_proxy.go_down()
        deployment.storage_proxy.recover()
        yield from blocks

    assert Digests.of(read_slowly()) == Digests.of(data)

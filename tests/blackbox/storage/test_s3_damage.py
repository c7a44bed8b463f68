"""Every hop is checked: damage on the way is repeated, and damage at rest is never vouched for."""

import pytest

from harness import KIB, MIB
from harness.api import recorded_digests
from harness.multipart import Part
from harness.payload import Digests, payload
from harness.records import execute
from harness.resuming import assert_lost, await_final, reported_losses, resume
from harness.s3_faults import flip_reply_bit, flip_request_bit, with_a_flipped_bit
from harness.tus import assert_tus_error, final_of
from harness.wait import holds_for
from layouts import (
    TUS_CEPH,
    TUS_FOLDER,
    TUS_GARAGE,
    TUS_MINIO,
    TUS_SEAWEEDFS,
    both_on_strict_s3,
    on,
    on_strict_s3,
    rare,
)

PART = 5 * MIB
DATA = payload(2 * PART + MIB)
SMALL = DATA[: 300 * KIB]

# Ceph ignores a CRC and SeaweedFS enforces it, so the two get different checksums.
on_stores_that_check = on(TUS_CEPH, TUS_SEAWEEDFS, TUS_MINIO, TUS_GARAGE)

# A file, the bytes of it that a first request brings, and the call that is damaged.
WRITES = {
    "an object": (SMALL, 0, "PutObject"),
    "an object from a fragment": (SMALL, 100 * KIB, "PutObject"),
    "a fragment": (DATA, MIB, "PutFragment"),
    "a part": (DATA, 0, "UploadPart"),
    "a part from a fragment": (DATA, MIB, "UploadPart"),
}


def damage(store, key, at=None):
    store.write(key, with_a_flipped_bit(store.read(key), at))


@on_stores_that_check
@pytest.mark.parametrize(("data", "first", "operation"), WRITES.values(), ids=WRITES)
def test_a_bit_flipped_on_the_way_to_the_store_is_sent_again(
    deploy_intercepted, data, first, operation
):
    deployment, proxy = deploy_intercepted()
    flips = proxy.disturb(operation, flip_request_bit, times=2)
    upload = deployment.tus.create(len(data))

    upload.append(0, data[:first])
    upload.append(first, data[first:])

    upload.assert_serves(data)
    deployment.store.await_exactly(data)
    assert flips.hits == 2


@both_on_strict_s3
def test_a_bit_flipped_in_a_form_upload_is_sent_again(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    flips = [proxy.disturb(each, flip_request_bit) for each in ("PutObject", "UploadPart")]
    api = deployment.admin.api

    files = api.create_draft().upload(Part(SMALL), Part(DATA))

    assert list(map(recorded_digests, files)) == [Digests.of(SMALL), Digests.of(DATA)]
    deployment.store.await_exactly(SMALL, DATA)
    assert [rule.hits for rule in flips] == [1, 1]


@on_strict_s3
def test_a_way_that_damages_every_part_is_an_outage(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(PART + 1)
    upload.append(0, DATA[:MIB])
    flips = proxy.disturb("UploadPart", flip_request_bit, times=None)

    assert_tus_error(upload.patch(MIB, DATA[MIB : PART + 1]), 503, "storage")

    flips.lift()
    resume(upload, DATA[: PART + 1]).expect(200)
    deployment.store.await_exactly(DATA[: PART + 1])
    assert not reported_losses(deployment)


@on_stores_that_check
@pytest.mark.parametrize("data", [SMALL, DATA], ids=["into an object", "into a part"])
def test_a_bit_flipped_on_the_way_back_from_a_fragment_is_read_again(deploy_intercepted, data):
    deployment, proxy = deploy_intercepted()
    upload = deployment.tus.create(len(data))
    upload.append(0, data[: 100 * KIB])
    flip = proxy.disturb("GetFragment", flip_reply_bit())

    upload.append(100 * KIB, data[100 * KIB :])

    upload.assert_serves(data)
    deployment.store.await_exactly(data)
    assert flip.hits == 1


@on_strict_s3
@pytest.mark.parametrize(
    ("data", "which"), [(SMALL, 0), (DATA, 1)], ids=["first of a small file", "last, after a part"]
)
def test_a_bit_flipped_on_the_way_back_from_a_partial_is_read_again(
    deploy_intercepted, data, which
):
    deployment, proxy = deploy_intercepted()
    pieces = data[: len(data) * 2 // 3], data[len(data) * 2 // 3 :]
    partials = [deployment.tus.upload_partial(piece) for piece in pieces]
    flip = proxy.disturb("GetObject", flip_reply_bit(), skip=which)

    final = deployment.tus.concatenate(*partials)

    await_final(final).expect(200)
    assert flip.hits == 1
    final.assert_serves(data)
    deployment.store.await_exactly(data, *pieces)
    assert not reported_losses(deployment)


@on_stores_that_check
@pytest.mark.parametrize("data", [SMALL, DATA], ids=["into an object", "into a part"])
def test_a_fragment_damaged_at_rest_ends_the_upload(deploy, layout, data):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"})
    upload = deployment.tus.create(len(data))
    upload.append(0, data[: 100 * KIB])

    damage(deployment.store, deployment.store.only_key("fragments/"))

    assert_tus_error(upload.patch(100 * KIB, data[100 * KIB :]), 410, "lost")
    assert_lost(deployment, upload)
    upload.delete().expect(204)
    deployment.store.await_exactly()


@on(TUS_FOLDER, TUS_CEPH, TUS_MINIO, TUS_GARAGE)
@pytest.mark.parametrize("place", ["first", "last"])
def test_a_partial_damaged_at_rest_ends_its_final(deploy, layout, place):
    deployment = deploy(layout)
    tus, store = deployment.tus, deployment.store
    damaged = tus.upload_partial(DATA)
    damage(store, store.only_key("objects/"))
    sound = tus.create_partial(1)
    final = tus.concatenate(*([damaged, sound] if place == "first" else [sound, damaged]))

    sound.append(0, b"x")

    await_final(final).expect(410)
    assert_lost(deployment, final)


@on(TUS_FOLDER, TUS_CEPH, TUS_MINIO, TUS_GARAGE)
def test_no_final_is_made_of_one_small_damaged_partial(deploy, layout):
    deployment = deploy(layout)
    partial = deployment.tus.upload_partial(SMALL)

    damage(deployment.store, deployment.store.only_key("objects/"))

    assert_tus_error(deployment.tus.post(final_of(partial)), 410, "lost")


# Longer than an assembly reads ahead, so that its digest is not compared before the kill.
LONG = payload(30 * MIB)


def kill_within_a_partial(deployment, proxy, partial):
    """Returns a final of one byte and `partial`, whose assembly died after the first part."""
    first = deployment.tus.create_partial(1)
    final = deployment.tus.concatenate(first, partial)
    second_part = proxy.hold("UploadPart", target=r"partNumber=2(&|$)")
    first.append(0, b"x")
    second_part.await_arrival()
    # Time for the first part to be committed.
    committed = "SELECT 1 FROM tus_uploads WHERE kind = 'final' AND committed > 1"
    holds_for(2, lambda: not execute(deployment, committed))
    deployment.restart()
    return final


@on_strict_s3
@pytest.mark.parametrize("at", [pytest.param(MIB, id="before it"), rare(-1, id="after it")])
def test_a_partial_damaged_at_rest_is_noticed_across_kill_9(deploy_intercepted, at):
    deployment, proxy = deploy_intercepted()
    partial = deployment.tus.upload_partial(LONG)
    damage(deployment.store, deployment.store.only_key("objects/"), at)

    final = kill_within_a_partial(deployment, proxy, partial)

    await_final(final).expect(410)
    assert_lost(deployment, final)


@on_strict_s3
def test_a_bit_flipped_on_the_way_back_from_a_partial_is_noticed_across_kill_9(deploy_intercepted):
    deployment, proxy = deploy_intercepted()
    partial = deployment.tus.upload_partial(LONG)
    flip = proxy.disturb("GetObject", flip_reply_bit(at=MIB), skip=1)

    final = kill_within_a_partial(deployment, proxy, partial)

    await_final(final).expect(200)
    assert flip.hits == 1
    final.assert_serves(b"x" + LONG)
    deployment.store.await_exactly(b"x", LONG, b"x" + LONG)

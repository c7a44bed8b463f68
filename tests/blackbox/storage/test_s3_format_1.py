"""Unfinished uploads of format 1, whose parts have gaps and whose fragments have no checksum."""

import pytest

from harness import KIB, MIB, format_1
from harness.deployment import Layout
from harness.format_1 import PART, Unfinished
from harness.payload import payload
from harness.resuming import assert_lost, reported_losses, resume
from harness.s3_faults import with_a_flipped_bit
from layouts import TUS_GARAGE, TUS_MINIO, on, rare

DATA = payload(3 * PART + 100 * KIB)
SMALL = DATA[:MIB]

STATES = {
    "paused": Unfinished(parts=(1,), next_part=2, fragment=MIB, tail=100),
    "killed in its first part": Unfinished(parts=(), stale=(1,), next_part=9, held=True),
    "killed with a part in flight": Unfinished(parts=(1,), stale=(2,), next_part=10, held=True),
    "with a gap": Unfinished(parts=(1, 10), next_part=11),
    "with a stale part in a gap": Unfinished(
        parts=(1, 10), stale=(2,), next_part=11, fragment=MIB, tail=100
    ),
    "undone by a checksum": Unfinished(parts=(1, 10), stale=(2, 11, 12), next_part=19, tail=100),
    "killed while finishing": Unfinished(
        parts=(1, 10, 19, 20), stale=(2,), next_part=28, held=True
    ),
}

on_strict_s3_with_sqlite = on(Layout("ceph", "sqlite", "tus-only"), TUS_MINIO, TUS_GARAGE)


@pytest.fixture
def upgrade(deploy, layout):
    def make(state, data, *, deferred=False):
        deployment = deploy(layout, {"--s3-part-size": "5MiB"}, start=False)
        name = format_1.leave(deployment, state, data, None if deferred else len(data))
        return deployment, deployment.start().tus.at(f"{deployment.tus_url}/{name}")

    return make


def assert_finishes(deployment, upload, data):
    resume(upload, data).expect(200)
    upload.assert_serves(data)
    deployment.store.await_exactly(data)
    assert not reported_losses(deployment)


@on_strict_s3_with_sqlite
@pytest.mark.parametrize("state", STATES.values(), ids=STATES)
def test_an_upload_finishes(upgrade, state):
    assert_finishes(*upgrade(state, DATA), DATA)


@on_strict_s3_with_sqlite
def test_an_upload_of_unknown_length_ends_below_its_stale_parts(upgrade):
    data = DATA[: 2 * PART + 101]
    assert_finishes(*upgrade(STATES["undone by a checksum"], data, deferred=True), data)


@on_strict_s3_with_sqlite
def test_a_small_file_in_a_fragment_finishes(upgrade):
    assert_finishes(*upgrade(Unfinished((), 1, fragment=100 * KIB), SMALL), SMALL)


@on_strict_s3_with_sqlite
@pytest.mark.parametrize(
    ("state", "data"),
    [
        pytest.param(Unfinished((), 1, fragment=100 * KIB), SMALL, id="a small file"),
        pytest.param(STATES["paused"], DATA, id="paused"),
        rare(STATES["with a stale part in a gap"], DATA, id="with a stale part"),
    ],
)
def test_a_fragment_damaged_at_rest_ends_the_upload(upgrade, state, data):
    deployment, upload = upgrade(state, data)
    key = deployment.store.only_key("fragments/")
    deployment.store.write(key, with_a_flipped_bit(deployment.store.read(key)))

    # In two requests, so that the writer that finishes is not the one that read the fragment.
    resume(upload, data, until=len(data) - 1)
    resume(upload, data).expect(410)

    assert_lost(deployment, upload)
    upload.delete().expect(204)
    deployment.store.await_exactly()

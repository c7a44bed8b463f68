"""A full disk is named as such, loses nothing, and needs no restart once there is room."""

import contextlib

import pytest

from harness import KIB, MIB
from harness.api import DRAFTS, assert_api_error
from harness.multipart import Part
from harness.payload import payload
from harness.small_disk import SmallDisk
from harness.tus import assert_tus_error
from harness.wait import wait_for
from harness.work_in_progress import WorkInProgress

DATA = payload(6 * MIB)
ACKNOWLEDGED = MIB + 1


class Scene(WorkInProgress):
    def __init__(self, deployment, disk):
        self.disk = disk
        disk.admit(deployment.tus_server)
        super().__init__(deployment.start(), DATA, ACKNOWLEDGED)

    def send_the_rest(self):
        return self.upload.patch(ACKNOWLEDGED, DATA[ACKNOWLEDGED:])

    def assert_readable(self):
        assert self.draft.files() == [self.file]
        assert self.person.api.download(self.file) == b"attached"
        self.waiting.assert_serves(b"waiting")

    def assert_all_goes_on(self):
        self.assert_readable()
        wait_for("the upload to be free", lambda: self.upload.head().expect(200, 423).status == 200)
        assert self.upload.offset() >= ACKNOWLEDGED
        self.upload.finish(DATA)
        api = self.person.api
        assert api.download(self.draft.attach(self.upload.url)) == DATA
        assert api.download(self.draft.attach(self.waiting.url)) == b"waiting"
        assert api.download(self.draft.upload(Part(DATA))[-1]) == DATA
        assert self.draft.deposit()["inArchive"]


@pytest.fixture
def disk(tmp_path):
    with contextlib.closing(SmallDisk(tmp_path, 32 * MIB)) as disk:
        yield disk


@pytest.mark.parametrize("room", [0, 100 * KIB, 3 * MIB])
def test_storage_fills_up(disk, deploy, room):
    scene = Scene(deploy(settings={"--storage": disk.root.as_uri()}, start=False), disk)

    disk.fill(leaving=room)

    assert_api_error(scene.person.api.send_parts(scene.draft.path, Part(DATA)), 507, "full")
    assert_tus_error(scene.send_the_rest(), 507, "storage is full")
    assert ACKNOWLEDGED <= scene.upload.offset() < len(DATA)
    scene.assert_readable()
    disk.make_room()
    scene.assert_all_goes_on()


def test_deleting_an_upload_makes_room(disk, deploy):
    scene = Scene(deploy(settings={"--storage": disk.root.as_uri()}, start=False), disk)
    large = scene.person.tus.upload(bytes(3 * len(DATA)))
    disk.fill()
    scene.send_the_rest().expect(507)

    large.delete().expect(204)

    wait_for("the space to be freed", lambda: disk.free() >= 3 * len(DATA))
    scene.assert_all_goes_on()


@pytest.mark.parametrize("crashes", [False, True], ids=["running on", "killed"])
def test_the_disk_of_the_databases_fills_up(disk, deploy, crashes):
    scene = Scene(deploy(settings={"--data-dir": disk.root}, start=False), disk)
    api = scene.person.api

    disk.fill()

    assert_tus_error(scene.person.tus.post({"Upload-Length": 1}), 507, "full")
    assert_tus_error(scene.send_the_rest(), 507, "full")
    assert_api_error(api.request("POST", DRAFTS, {}), 507, "full")
    assert_api_error(scene.draft.add(scene.waiting.url), 507, "full")
    assert scene.upload.offset() == ACKNOWLEDGED
    scene.assert_readable()
    if crashes:
        scene.deployment.kill()
    disk.make_room()
    scene.deployment.start()
    scene.assert_all_goes_on()


def test_a_restart_on_full_storage_serves_what_is_there(disk, deploy):
    scene = Scene(deploy(settings={"--storage": disk.root.as_uri()}, start=False), disk)
    disk.fill()

    scene.deployment.restart()

    scene.assert_readable()
    disk.make_room()
    scene.assert_all_goes_on()

"""What was acknowledged survives the loss of every write that was not synced."""

import contextlib
import http.client
import itertools

import pytest

from harness import KIB, MIB
from harness.deployment import Layout
from harness.multipart import Part
from harness.payload import payload
from harness.power import VolatileDisk
from harness.wait import wait_for

# The middle piece is large enough for direct writes.
CUTS = [0, 70 * KIB, 70 * KIB + MIB, 100 * KIB + MIB]
DATA = payload(CUTS[-1])


class Job:
    """A deposit that may break off at any point, and remembers what it was promised."""

    def __init__(self, person):
        self.person = person
        self.upload = self.final = self.draft = self.item = None
        self.offset = 0
        self.files = []

    def run(self):
        tus = self.person.tus
        self.upload = tus.create(len(DATA))
        for start, end in itertools.pairwise(CUTS):
            self.upload.append(start, DATA[start:end])
            self.offset = end
        self.final = tus.concatenate(tus.upload_partial(b"joined "), tus.upload_partial(b"up"))
        self.draft = self.person.api.create_draft()
        self.files.append((self.draft.attach(self.upload.url), DATA))
        self.files.append((self.draft.upload(Part(b"sent in a form"))[0], b"sent in a form"))
        self.draft.describe()
        self.item = self.draft.submit().expect(201).headers["Location"]

    def assert_promises_kept(self):
        api = self.person.api
        if self.upload:
            wait_for("a free upload", lambda: self.upload.head().status != 423)
            head = self.upload.head()
            assert head.status == 200, f"an acknowledged upload is lost: {head}"
            assert int(head.headers["Upload-Offset"]) >= self.offset, "acknowledged bytes are lost"
            self.upload.finish(DATA)
            assert api.download(api.create_draft().attach(self.upload.url)) == DATA
        if self.final:
            self.final.await_assembly()
            self.final.assert_serves(b"joined up")
        for file, content in self.files:
            assert api.download(file) == content
        if self.item:
            assert api.read(self.item)["inArchive"]


@pytest.fixture
def disk(tmp_path):
    with contextlib.closing(VolatileDisk(tmp_path)) as disk:
        yield disk


@pytest.fixture
def deploy_on_disk(disk, deploy):
    def make(settings):
        # The secret is generated, and so must be kept too.
        usual = {"--data-dir": disk.root / "new" / "data", "ACCESSION_SECRET": None}
        return deploy(Layout(), {**usual, **disk.settings, **settings})

    return make


def power_cycle(disk, deployment):
    disk.cut_power()
    deployment.kill()
    disk.restore_power()
    deployment.start()


def test_the_power_fails_at_each_sync_of_a_deposit_in_turn(disk, deploy_on_disk):
    deployment = deploy_on_disk({})
    person, jobs = deployment.new_person(), []

    while not (jobs and jobs[-1].item):
        disk.fail_after(len(jobs))
        jobs.append(Job(person))
        try:
            jobs[-1].run()
        except (OSError, http.client.HTTPException):
            assert not disk.has_power
        power_cycle(disk, deployment)

    assert {job.offset for job in jobs} == set(CUTS)
    # Checked only now, so that the dead writers' leases run out together.
    for job in jobs:
        job.assert_promises_kept()


def test_new_folders_survive_when_storage_and_databases_lie_apart(disk, deploy_on_disk):
    deployment = deploy_on_disk({"--storage": (disk.root / "other" / "storage").as_uri()})
    job = Job(deployment.new_person())
    job.run()

    power_cycle(disk, deployment)

    job.assert_promises_kept()


def test_without_syncing_a_power_cut_loses_what_was_acknowledged(disk, deploy_on_disk):
    deployment = deploy_on_disk({"--no-fsync": True})
    job = Job(deployment.new_person())
    disk.sync_everything()
    job.run()
    # A crash alone loses nothing.
    deployment.restart()
    job.assert_promises_kept()

    power_cycle(disk, deployment)

    with pytest.raises(AssertionError, match=r"acknowledged .* lost"):
        job.assert_promises_kept()

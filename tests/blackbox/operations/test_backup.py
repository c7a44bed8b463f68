"""The commands of docs/backup.md, run beside servers that are in use."""

import os
import re
import subprocess

from harness import MIB, holdings
from harness.api import recorded_digests
from harness.commands import run_command
from harness.deployment import ADMIN_EMAIL
from harness.manual import code_block
from harness.multipart import Part
from harness.payload import Digests, payload
from harness.process import clean_environment
from harness.rclone import rclone_remote
from harness.records import count_rows
from harness.s3 import KEYS
from harness.wait import PATIENCE, wait_for
from layouts import LARGEST, SMALLEST, on_smallest_and_largest

SUBJECTS = {SMALLEST: "a data dir", LARGEST: "a database and a bucket"}
NEW_SECRET = "another secret that serves only in tests"


def commands(verb, layout):
    return code_block("backup.md", f"{verb} {SUBJECTS[layout]}").splitlines()


def run(command, deployment, backup, **more):
    """Run one line of the manual, with its variables set for this deployment."""
    settings = deployment.api_server.settings
    variables = {
        "PATH": f"{os.environ['TEST_BIN_DIR']}:{os.environ['PATH']}",
        "BACKUP": str(backup),
        "DATA": str(settings["--data-dir"]),
    }
    if endpoint := settings.get("AWS_ENDPOINT_URL"):
        variables |= KEYS | rclone_remote("store", endpoint, KEYS)
        variables |= {
            "AWS_ENDPOINT_URL": endpoint,
            "DATABASE": settings["--database"],
            "STORAGE": deployment.store.url,
            "BUCKET": deployment.store.url.replace("s3://", "store:"),
        }
    done = subprocess.run(
        ["bash", "-euc", command],
        cwd=deployment.directory,
        env=clean_environment() | variables | more,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"


def restore(deploy, layout, backup):
    """Restore the one snapshot to a new place, and start servers there with a new secret."""
    [snapshot] = backup.glob("2*Z")
    secret = None if layout == SMALLEST else NEW_SECRET
    restored = deploy(layout, {"ACCESSION_SECRET": secret}, start=False)
    for command in commands("Restore", layout):
        run(command, restored, backup, SNAPSHOT=snapshot.name)
    return restored.start()


def assert_verified(deployment):
    verified = run_command(deployment.api_server, "verify")
    assert (verified.returncode, verified.stdout) == (0, ""), verified.stderr


class Traffic:
    """Work for each gap between two commands, of the kinds that a wrong order would lose."""

    def __init__(self, person, rounds):
        self.person = person
        self.draft = person.api.create_draft()
        self.uploads = []
        # Unlike an attached upload, a file sent in a form leaves storage as soon as it is deleted.
        parts = [Part(payload(100, number)) for number in range(rounds)]
        self._doomed = self.draft.upload(*parts)

    def next_round(self, live):
        self.draft.upload(Part(payload(300, len(self.uploads))))
        if self.uploads:
            self.draft.attach(holdings.upload_of(self.person, self.uploads[-1]).url)
        self.uploads.append(self.person.tus.upload(payload(200, len(self.uploads))).id)

        stored = set(live.store.sizes())
        self.person.api.delete(f"/core/bitstreams/{self._doomed.pop()['uuid']}").expect(204)
        wait_for("the deleted file to go", lambda: stored - set(live.store.sizes()))

        self.person.api.logout().expect(204)
        self.person = live.sign_in(self.person.email)
        self.draft = self.person.api.draft(self.draft.id)


@on_smallest_and_largest
def test_a_backup_of_busy_servers_is_restored_elsewhere(deploy, layout, tmp_path):
    live, backup = deploy(layout), tmp_path / "the backup"
    record = holdings.fill(live)
    steps = commands("Back up", layout)
    reads_live = [step for step in steps if re.search(r"\$(DATA|DATABASE|BUCKET)\b", step)]
    traffic = Traffic(live.new_person(), len(reads_live))
    large = payload(10 * MIB)
    running = live.admin.tus.create(len(large))
    running.append(0, large[: 9 * MIB])
    stalled = running.stall(9 * MIB, large[9 * MIB :][:1000], MIB)

    for step in steps:
        run(step, live, backup)
        if step in reads_live:
            traffic.next_round(live)
    stalled.close()
    live.kill()
    live.store.destroy()
    restored = restore(deploy, layout, backup)

    holdings.check_repository(restored, record)
    assert not restored.bearing(record["token"]).api.authenticated()
    wait_for("the tus server to know of void tokens", lambda: count_rows(restored, "tus_people"))
    depositor = restored.sign_in(holdings.DEPOSITOR)
    resumed = holdings.upload_of(restored.sign_in(ADMIN_EMAIL), running.id)
    if layout == SMALLEST:
        assert resumed.offset() >= 9 * MIB
        resumed.finish(large)
        resumed.assert_serves(large)
        holdings.finish_upload(restored, record, depositor.token)
        holdings.carry_on(restored, record, "unattached", "unfinished")
    else:
        resumed.head().expect(404)
        holdings.upload_of(depositor, record["unfinished"]).head().expect(404)
        holdings.carry_on(restored, record, "unattached")

    # Ending an upload, as its expiry would, must not take an attached file along.
    person = restored.sign_in(traffic.person.email)
    draft = person.api.draft(traffic.draft.id)
    draft.attach(person.tus.upload(b"after the restore").url)
    statuses = [holdings.upload_of(person, each).delete().status for each in traffic.uploads]
    assert set(statuses) == {204, 404}
    for file in draft.files() + draft.files("upload"):
        assert Digests.of(person.api.download(file)) == recorded_digests(file)
    assert_verified(restored)


def test_older_databases_keep_unknown_objects_and_delete_those_they_knew_as_uploads(
    deploy, tmp_path
):
    live, backup = deploy(), tmp_path / "backup"
    admin = live.admin
    known = admin.tus.upload(b"attached after the snapshot")
    for step in commands("Back up", SMALLEST):
        run(step, live, backup)
    draft = admin.api.create_draft()
    draft.add(known.url, admin.tus.upload(b"uploaded after the snapshot").url).expect(200)
    live.kill()

    restored = restore(deploy, SMALLEST, backup)
    restored.api_server.settings["--storage"] = live.store.url
    restored.restart()
    holdings.upload_of(restored.admin, known.id).delete().expect(204)

    live.store.await_exactly(b"uploaded after the snapshot")

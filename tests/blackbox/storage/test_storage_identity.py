"""A wrong storage or an older database leads to a refusal or a wait, and costs no file."""

import contextlib
import re
import sqlite3

import pytest

from harness import MIB
from harness.api import assert_api_error
from harness.commands import run_command
from harness.deployment import Layout
from harness.payload import payload
from harness.records import await_no_rows, count_rows, execute
from harness.tables import api_database, tus_database
from harness.wait import holds_for, wait_for
from layouts import CEPH, SMALLEST, TUS_CEPH, TUS_FOLDER, on

MARKER = "accession-store"
FORMAT_1_MARKER = b"Files kept by Accession.\n"
DATA = b"the only copy"

APART = Layout("folder", "sqlite", "apart")
APART_ON_CEPH = Layout("ceph", "sqlite", "apart")


def storage_id(store):
    [found] = re.findall(r"^id: (.+)$", store.read(MARKER).decode(), re.MULTILINE)
    return found


def with_a_file(deployment):
    person = deployment.new_person()
    return person, person.api.create_draft().attach(person.tus.upload(DATA).url)


def refusal(server, storage):
    right = server.settings.get("--storage")
    server.settings["--storage"] = storage
    said = server.refusal_to_start().splitlines()[-1]
    server.settings["--storage"] = right
    return said


def take_ids_away(deployment):
    """As format 1 left it."""
    deployment.kill()
    deployment.store.write(MARKER, FORMAT_1_MARKER)
    execute(deployment, "DELETE FROM tus_storage")
    with api_database(deployment) as database:
        database.execute("DELETE FROM api_storage")


@on(SMALLEST, CEPH)
def test_another_repositorys_storage_stops_the_start(deploy, layout):
    ours, theirs = deploy(layout), deploy(layout)
    person, file = with_a_file(ours)
    with_a_file(theirs)
    ours.kill()
    marker = theirs.store.read(MARKER)

    for server in ours.servers:
        said = refusal(server, theirs.store.url)
        assert storage_id(ours.store) in said
        assert storage_id(theirs.store) in said

    take_ids_away(ours)
    for server in ours.servers:
        assert "has none of the database's files" in refusal(server, theirs.store.url)

    assert theirs.store.read(MARKER) == marker
    ours.start()
    assert person.api.download(file) == DATA
    with api_database(ours) as database:
        assert database.execute("SELECT id FROM api_storage").fetchall() == [
            (storage_id(ours.store),)
        ]
    assert execute(ours, "SELECT id FROM tus_storage") == [(storage_id(ours.store),)]


def test_an_operator_can_vouch_for_a_storage_that_has_lost_its_files(deploy):
    deployment = deploy()
    with_a_file(deployment)
    known = storage_id(deployment.store)
    deployment.kill()
    deployment.store.delete(deployment.store.only_key("objects/"))
    deployment.store.write(MARKER, FORMAT_1_MARKER)
    assert "delete the first line" in refusal(deployment.tus_server, deployment.store.url)

    deployment.store.write(MARKER, b"")
    deployment.start()

    assert storage_id(deployment.store) == known


def test_a_replica_with_a_folder_of_its_own_does_not_start(deploy, tmp_path):
    deployment = deploy(Layout("folder", "postgres", "tus-only"))
    replica = deployment.add_replica()
    replica.settings["--data-dir"] = tmp_path / "own"

    assert "All replicas need the same storage" in replica.refusal_to_start()
    assert not (tmp_path / "own" / "storage").exists()


def test_services_on_two_storages_hand_nothing_over(deploy, tmp_path):
    deployment = deploy(APART, start=False)
    deployment.api_server.settings["--storage"] = (tmp_path / "elsewhere").as_uri()
    person = deployment.start().new_person()
    upload = person.tus.upload(DATA)

    assert_api_error(person.api.create_draft().add(upload.url), 502, "the same storage")

    # An upload that had been claimed would be served only by the API.
    upload.assert_serves(DATA)


@pytest.mark.parametrize("is_format_1", [False, True])
def test_a_storage_swapped_under_a_running_server_is_an_outage(deploy, is_format_1):
    deployment = deploy(Layout("folder", "sqlite", "tus-only"))
    upload = deployment.tus.create(len(DATA))
    upload.append(0, DATA[:4])
    theirs = deploy()
    if is_format_1:
        take_ids_away(theirs)
    root, other, marker = deployment.store.root, theirs.store.root, theirs.store.read(MARKER)
    root.rename(root.with_name("ours"))
    root.symlink_to(other)

    upload.patch(4, DATA[4:]).expect(503)
    assert not deployment.tus_server.ready()
    assert theirs.store.read(MARKER) == marker

    root.unlink()
    root.with_name("ours").rename(root)
    upload.finish(DATA)
    upload.assert_serves(DATA)


@on(TUS_FOLDER, TUS_CEPH)
def test_an_upload_that_a_copy_of_the_storage_lacked_goes_on_in_the_right_one(deploy, layout):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"})
    data, copy = payload(7 * MIB), deploy(layout).store
    copy.write(MARKER, deployment.store.read(MARKER))
    upload = deployment.tus.create(len(data))
    upload.append(0, data[: 6 * MIB])

    deployment.tus_server.settings["--storage"] = copy.url
    deployment.restart()
    upload.patch(6 * MIB, data[6 * MIB :]).expect(410)
    deployment.restart()
    upload.head().expect(410)

    deployment.tus_server.settings["--storage"] = deployment.store.url
    deployment.restart()
    assert upload.offset() == 6 * MIB
    upload.finish(data)
    upload.assert_serves(data)


@on(APART, APART_ON_CEPH)
def test_a_running_api_puts_back_what_the_marker_has_lost(deploy, layout):
    deployment = deploy(layout)
    deployment.tus_server.stop()
    marker = deployment.store.read(MARKER)
    assert b"api: yes" in marker

    # As format 1 does in a folder at each start, and as an operator might.
    wiped = b"" if layout == APART_ON_CEPH else FORMAT_1_MARKER
    for damaged in (wiped, marker.replace(b"api: yes", b"")):
        deployment.store.write(MARKER, damaged)
        if layout == APART_ON_CEPH:
            assert deployment.api_server.ready()
        wait_for("the marker to be mended", lambda: deployment.store.read(MARKER) == marker)


def test_a_bucket_that_has_become_one_of_format_1_is_not_adopted(deploy):
    deployment = deploy(TUS_CEPH)

    deployment.store.write(MARKER, FORMAT_1_MARKER)

    assert not deployment.tus_server.ready()
    assert deployment.store.read(MARKER) == FORMAT_1_MARKER


def test_the_api_protects_its_files_anew_at_each_start(deploy):
    deployment = deploy()
    with_a_file(deployment)
    file = deployment.store.root / deployment.store.only_key("objects/")
    assert not file.stat().st_mode & 0o222
    deployment.kill()
    file.chmod(0o660)

    deployment.start()

    wait_for("the file to be read-only", lambda: not file.stat().st_mode & 0o222)


@pytest.fixture
def backup():
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        yield connection


@on(APART, APART_ON_CEPH)
def test_a_tus_database_from_before_an_attachment_costs_no_file(deploy, layout, backup):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"})
    person = deployment.new_person()
    contents = [payload(size) for size in (100, 200, 6 * MIB, 7 * MIB)]
    offsets = [100, 0, 0, 6 * MIB]
    deferred = person.tus.defer()
    deferred.append(0, DATA[:4])
    uploads = [person.tus.create(len(content)) for content in contents]
    for upload, content, offset in zip(uploads, contents, offsets, strict=True):
        upload.append(0, content[:offset])
    unused = person.tus.upload(b"never attached")
    with tus_database(deployment) as database:
        database.backup(backup)
    draft = person.api.create_draft()
    for upload, content in zip(uploads, contents, strict=True):
        upload.finish(content)
        draft.attach(upload.url)
    deferred.patch(4, DATA[4:], {"Upload-Length": len(DATA)}).expect(204)
    draft.attach(deferred.url)

    deployment.kill()
    with tus_database(deployment) as database:
        backup.backup(database)
    deployment.tus_server.start()
    # Clients go on from what the older database says, with other bytes, and then give up.
    for upload, content, offset in zip(uploads, contents, offsets, strict=True):
        upload.patch(offset, bytes(len(content) - offset))
        upload.delete().expect(204)
    deferred.patch(4, b"", {"Upload-Length": 2000})
    deferred.delete().expect(204)
    unused.delete().expect(204)

    def is_kept():
        return len(b"never attached") in deployment.store.sizes().values()

    wait_for("all to be swept", lambda: count_rows(deployment, "tus_leftovers") > len(uploads) + 1)
    assert holds_for(1, is_kept), "an object was deleted without the API's word"

    deployment.start()
    await_no_rows(deployment, "tus_leftovers")
    deployment.store.await_exactly(*contents, DATA)
    assert [person.api.download(file) for file in draft.files()] == [*contents, DATA]
    assert run_command(deployment.api_server, "verify").returncode == 0

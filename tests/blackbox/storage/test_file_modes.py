"""Other users of the machine cannot read what the servers keep."""

import stat

from harness.multipart import Part


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def start_and_store(deployment):
    """With a umask that protects nothing."""
    deployment.tus_server.launcher = ["sh", "-c", 'umask 0; exec "$@"', "sh"]
    person = deployment.start().new_person()
    person.tus.create(10).append(0, b"begun")
    draft = person.api.create_draft()
    draft.attach(person.tus.upload(b"attached").url)
    draft.upload(Part(b"sent in a form"))


def test_all_in_a_new_data_dir_is_the_owners_alone(deploy):
    deployment = deploy(settings={"ACCESSION_SECRET": None}, start=False)
    start_and_store(deployment)

    data = deployment.directory / "data"
    assert len(deployment.store.sizes()) == 3
    assert [path for path in [data, *data.rglob("*")] if mode(path) & 0o077] == []


def test_folders_that_were_open_to_all_are_closed_at_the_start(deploy):
    deployment = deploy()
    deployment.kill()
    root = deployment.store.root
    folders = [root.parent, root, root / "objects"]
    for folder in folders:
        folder.chmod(0o755)

    deployment.start()

    assert list(map(mode, folders)) == [0o700] * 3


def test_a_volume_that_is_set_up_for_a_group_stays_open_to_it(deploy, tmp_path):
    volume = tmp_path / "volume"
    volume.mkdir()
    volume.chmod(0o2775)

    start_and_store(deploy(settings={"--storage": volume.as_uri()}, start=False))

    assert {mode(path) & 0o047 for path in [volume, *volume.rglob("*")]} == {0o040}

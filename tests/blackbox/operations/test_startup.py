"""The first start, settings, and what stops a start."""

import re
import socket

import pytest

from harness import MIB
from harness.deployment import ADMIN_EMAIL, PASSWORD, SECRET, Layout
from harness.ports import HOST, reserve_port
from harness.stores import FolderStore
from harness.wait import wait_for
from harness.wire import request
from layouts import TUS_FOLDER, on, on_smallest_and_largest

APART = Layout(processes="apart")

BAD_SETTINGS = [
    ("--listen", f"{HOST}:99999"),
    ("--public-url", "not a URL"),
    ("--log", "warning"),
    ("--log-format", "xml"),
    ("--storage", "tape://shelf"),
    ("--storage", "s3://"),
    ("--database", "tape://shelf"),
    ("--max-size", "plenty"),
    ("--memory-budget", "1MiB"),
    ("--s3-part-size", "1MiB"),
    ("--s3-part-size", "6GiB"),
    ("--expire-after", "soon"),
    ("--no-such-flag", "1"),
    ("ACCESSION_SECRET", "too short"),
]


def test_a_first_start_needs_no_settings(deploy):
    unset = dict.fromkeys(["--data-dir", "ACCESSION_SECRET", "ACCESSION_ADMIN_PASSWORD"])
    deployment = deploy(settings=unset)
    server = deployment.api_server

    def passwords():
        return re.findall(r"Password: (\S+)", server.stdout)

    [password] = wait_for("the banner", passwords)
    assert server.url in server.stdout
    assert ADMIN_EMAIL in server.stdout
    admin = deployment.sign_in(ADMIN_EMAIL, password)
    file = admin.api.create_draft().attach(admin.tus.upload(b"first").url)

    deployment.restart()

    # The generated secret and password are kept, and the password is not shown again.
    assert admin.api.download(file) == b"first"
    assert deployment.sign_in(ADMIN_EMAIL, password).api.authenticated()
    assert passwords() == [password]
    assert password not in server.stderr
    created = {path.name for path in (deployment.directory / "data").iterdir()}
    assert {"tus.sqlite", "api.sqlite", "storage"} <= created


@on_smallest_and_largest
@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_probes_need_no_token(site, path):
    assert {request("GET", server.url + path).status for server in site.servers} == {200}


def test_the_first_administrator_can_be_named(deploy):
    deployment = deploy(settings={"ACCESSION_ADMIN_EMAIL": "curator@example.org"})

    assert deployment.sign_in("curator@example.org").api.authenticated()
    assert deployment.anonymous().login(ADMIN_EMAIL, PASSWORD).status == 401


def test_a_variable_stands_in_for_a_flag(deploy):
    deployment = deploy(TUS_FOLDER, {"ACCESSION_MAX_SIZE": str(MIB)})

    assert request("OPTIONS", deployment.tus_url).headers["Tus-Max-Size"] == str(MIB)


def test_the_secret_can_come_from_a_file(deploy, tmp_path):
    (tmp_path / "secret").write_text(f"{SECRET}\n")
    deployment = deploy(APART, start=False)
    deployment.tus_server.settings |= {
        "ACCESSION_SECRET": None,
        "ACCESSION_SECRET_FILE": tmp_path / "secret",
    }

    person = deployment.start().new_person()

    assert person.api.create_draft().add(person.tus.upload(b"content").url).status == 200


def test_storage_in_another_folder_and_without_fsync(deploy, tmp_path):
    store = FolderStore(tmp_path / "other folder")
    deployment = deploy(TUS_FOLDER, {"--storage": store.url, "--no-fsync": True})

    deployment.tus.upload(b"content")

    store.await_exactly(b"content")
    assert deployment.store.sizes() == {}


def test_the_public_url_is_the_base_of_every_link(deploy):
    public = f"https://{HOST}:{reserve_port()}/deposit"
    deployment = deploy(settings={"--public-url": public})
    person = deployment.new_person()

    upload = person.tus.upload(b"")
    file = person.api.create_draft().attach(upload.url)

    assert upload.url == f"{public}/files/{upload.id}"
    assert file["url"].startswith(f"{public}/server/api/")


@pytest.mark.parametrize(("name", "value"), BAD_SETTINGS)
def test_a_bad_setting_stops_the_start_and_is_named(deploy, name, value):
    # With a bucket configured, even a setting that slips through leads nowhere but loopback.
    deployment = deploy(Layout("moto"), {name: value}, start=False)

    assert name in deployment.tus_server.refusal_to_start()


@pytest.mark.parametrize("name", ["ACCESSION_SECRET", "--tus-url"])
def test_the_api_alone_names_what_it_lacks(deploy, name):
    deployment = deploy(APART, {name: None}, start=False)

    assert name in deployment.api_server.refusal_to_start()


def test_a_port_in_use_stops_the_start(deploy):
    server = deploy(start=False).tus_server

    with socket.create_server((HOST, server.port)):
        assert f"{HOST}:{server.port}" in server.refusal_to_start()


def test_a_data_dir_that_is_a_file_stops_the_start(deploy, tmp_path):
    (tmp_path / "occupied").touch()
    server = deploy(settings={"--data-dir": tmp_path / "occupied"}, start=False).tus_server

    assert "occupied" in server.refusal_to_start()


@on(Layout("seaweedfs"), Layout("seaweedfs", "sqlite", "apart"))
def test_an_unreachable_bucket_stops_the_start(deploy, layout):
    nowhere = f"http://{HOST}:{reserve_port()}"
    deployment = deploy(layout, {"AWS_ENDPOINT_URL": nowhere}, start=False)

    for server in deployment.servers:
        assert re.search("storage|bucket", server.refusal_to_start())


@on(Layout("seaweedfs"), Layout("moto"))
def test_a_missing_bucket_stops_the_start(deploy, layout):
    server = deploy(layout, {"--storage": "s3://never-made/files"}, start=False).tus_server

    assert "never-made" in server.refusal_to_start()


def test_a_wrong_s3_key_stops_the_start_and_is_not_shown(deploy):
    settings = {"AWS_SECRET_ACCESS_KEY": "mistyped-key"}
    server = deploy(Layout("seaweedfs"), settings, start=False).tus_server

    message = server.refusal_to_start()

    assert re.search("storage|bucket", message)
    assert "mistyped-key" not in message


@on(Layout(), APART)
def test_an_unreachable_database_stops_the_start_and_its_password_is_not_shown(deploy, layout):
    nowhere = f"postgres://accession:db-password@{HOST}:{reserve_port()}/accession"
    deployment = deploy(layout, {"--database": nowhere}, start=False)

    for server in deployment.servers:
        message = server.refusal_to_start()
        assert "database" in message
        assert "db-password" not in message


@on_smallest_and_largest
def test_an_unused_storage_under_a_used_database_stops_the_start(deploy, layout, tmp_path):
    deployment = deploy(layout)
    person = deployment.new_person()
    file = person.api.create_draft().attach(person.tus.upload(b"the only copy").url)
    deployment.kill()
    right = deployment.store.url
    wrong = (tmp_path / "unmounted").as_uri() if layout.storage == "folder" else f"{right}-typo"

    # Twice, as a refused start must not leave the storage looking used.
    for server in deployment.servers * 2:
        server.settings["--storage"] = wrong
        assert "has never been used" in server.refusal_to_start().splitlines()[-1]
        server.settings["--storage"] = right

    deployment.start()
    assert person.api.download(file) == b"the only copy"

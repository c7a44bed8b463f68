"""Settings as variables and from files, and those that no test of a feature sets."""

import contextlib
import re
from datetime import timedelta
from email.utils import parsedate_to_datetime

import pytest

from harness import MIB
from harness.commands import run_command
from harness.deployment import ADMIN_EMAIL, PASSWORD, SECRET, Layout
from harness.hooks import HookReceiver
from harness.payload import payload
from harness.ports import HOST, reserve_port
from harness.remote_files import REMOTE, Serving
from harness.s3_recorder import S3Recorder
from harness.server import Server
from harness.services import service_url
from harness.stores import FolderStore
from harness.tables import tus_database
from harness.tus import assert_tus_error
from harness.wire import request
from layouts import TUS_FOLDER

APART = Layout(processes="apart")

SECRETS = ["ACCESSION_SECRET", "ACCESSION_ADMIN_PASSWORD", "ACCESSION_DATABASE"]

BAD_VALUES = {
    "--internal-listen": "nowhere",
    "--no-fsync": "perhaps",
    "--expire-finished": "soon",
    "--quota": "plenty",
    "--hooks-http": "not a URL",
    "--hooks-http-tries": "0",
    "--allow-anonymous": "perhaps",
    "--tus-url": "not a URL",
    "--tus-internal-url": "not a URL",
    "--allow-url": "(",
    "--allow-private-fetch": "perhaps",
}


def variable(flag):
    return "ACCESSION_" + flag.removeprefix("--").upper().replace("-", "_")


def by_variables(deployment):
    """Replace every flag by its variable, `--listen` and `--data-dir` too."""
    for server in deployment.servers:
        for flag in [name for name in server.settings if name.startswith("--")]:
            value = server.settings.pop(flag)
            if isinstance(value, list):
                value = "\n".join(value)
            server.settings[variable(flag)] = "yes" if value is True else value
    return deployment


def by_flags(deployment):
    return deployment


in_both_spellings = pytest.mark.parametrize("spell", [by_flags, by_variables])


def lifetime(reply):
    sent, expires = (parsedate_to_datetime(reply.headers[n]) for n in ("Date", "Upload-Expires"))
    return timedelta(days=round((expires - sent) / timedelta(days=1)))


@pytest.mark.parametrize("binary", ["accession", "tus-server", "submission-api"])
def test_every_flag_has_the_variable_of_its_name(tmp_path, binary):
    server = Server(binary, tmp_path, {"--help": True})
    server.spawn()
    assert server.wait() == 0

    entries = re.split(r"\n +(?:-\w, )?(?=--[\w-]+(?: <\w+>)?\n)", server.stdout)[1:]
    found = {entry.split()[0]: re.findall(r"\[env: (\w+)", entry) for entry in entries}
    del found["--help"], found["--version"]

    assert "--max-size" in found
    assert found == {flag: [variable(flag)] for flag in found}


def test_idle_connections_outlast_a_load_balancers_ten_minutes_by_default(tmp_path):
    server = Server("accession", tmp_path, {"--help": True})
    server.spawn()
    assert server.wait() == 0

    default = re.search(r"--idle-timeout <.*?\[default: (\w+)\]", server.stdout, re.DOTALL)[1]

    assert default.endswith("m")
    assert int(default.removesuffix("m")) > 10


@pytest.mark.parametrize(("flag", "value"), BAD_VALUES.items())
def test_a_bad_variable_stops_the_start_and_is_named(deploy, flag, value):
    server = deploy(settings={variable(flag): value}, start=False).api_server

    assert flag in server.refusal_to_start()


def test_a_flag_wins_over_its_variable(deploy):
    deployment = deploy(TUS_FOLDER, {"--max-size": "2MiB", "ACCESSION_MAX_SIZE": "1MiB"})

    assert request("OPTIONS", deployment.tus_url).headers["Tus-Max-Size"] == str(2 * MIB)


def test_accession_keeps_uploads_for_seven_days_by_default(tus):
    upload = tus.create(2)

    assert lifetime(upload.append(0, b"a")) == timedelta(days=7)
    assert lifetime(upload.append(1, b"b")) == timedelta(days=7)


def test_the_tus_server_takes_variables(deploy, tmp_path):
    store = FolderStore(tmp_path / "files")
    with contextlib.closing(HookReceiver()) as hooks:
        settings = {
            "--storage": store.url,
            "--no-fsync": True,
            "--expire-after": "3d",
            "--expire-finished": "30d",
            "--hooks-http": hooks.url,
            "--allow-anonymous": True,
        }
        deployment = deploy(TUS_FOLDER, settings, start=False)
        server = deployment.tus_server
        # The server does not count this form as loopback, yet only loopback reaches it.
        server.settings["--listen"] = f"[::ffff:{HOST}]:{server.port}"
        upload = by_variables(deployment).start().tus.create(2)

        assert lifetime(upload.append(0, b"a")) == timedelta(days=3)
        assert lifetime(upload.append(1, b"b")) == timedelta(days=30)
        hooks.await_event("post-finish", upload.id)
    store.await_exactly(b"ab")


def test_accession_takes_variables(deploy, tmp_path):
    (tmp_path / "accession.toml").write_text('name = "Polar Data Archive"')
    public = f"https://{HOST}:{reserve_port()}/deposit"
    settings = {
        "--data-dir": tmp_path / "elsewhere",
        "--public-url": public,
        "--quota": "10",
        "--config": tmp_path / "accession.toml",
        "--allow-url": [f"{re.escape(REMOTE.url)}/{folder}/.*" for folder in ("one", "two")],
        "--allow-private-fetch": True,
    }
    deployment = by_variables(deploy(settings=settings, start=False)).start()
    admin, draft = deployment.admin, deployment.admin.api.create_draft()

    assert (tmp_path / "elsewhere" / "api.sqlite").exists()
    assert admin.api.read(deployment.api_url)["dspaceName"] == "Polar Data Archive"
    assert admin.tus.create(10).url.startswith(f"{public}/files/")
    assert_tus_error(admin.tus.post({"Upload-Length": 1}), 413, "quota")
    urls = [REMOTE.offer(Serving(b"remote"), under=folder) for folder in ("one", "two", "three")]
    assert [draft.add(url).status for url in urls] == [200, 200, 422]


def test_the_database_and_the_sizes_for_s3_can_be_variables(deploy):
    with contextlib.closing(S3Recorder(service_url("moto"))) as s3:
        settings = {"AWS_ENDPOINT_URL": s3.url, "--s3-part-size": "6MiB", "--memory-budget": "4MiB"}
        deployment = deploy(Layout("moto", "postgres", "tus-only"), settings, start=False)
        with tus_database(deployment) as database:
            upload = by_variables(deployment).start().tus.upload(payload(7 * MIB))
            assert database.execute("SELECT id FROM tus_uploads").fetchall() == [(upload.id,)]

    parts = [call.request for call in s3.calls if call.operation == "UploadPart"]
    assert sorted(len(part.body) for part in parts if upload.id in part.target) == [MIB, 6 * MIB]
    # Only a part that does not fit the budget is read back from fragments.
    assert any(
        call.operation == "GetObject" and "/fragments/" in call.request.target for call in s3.calls
    )


@in_both_spellings
def test_the_service_routes_move_to_the_internal_address(deploy, spell):
    internal = f"{HOST}:{reserve_port()}"
    deployment = deploy(APART, {"--tus-internal-url": f"http://{internal}"}, start=False)
    deployment.tus_server.settings["--internal-listen"] = internal
    admin = spell(deployment).start().admin

    file = admin.api.create_draft().attach(admin.tus.upload(b"content").url)

    assert admin.api.download(file) == b"content"
    claims = "/files/_service/claims"
    request("POST", deployment.tus_server.url + claims).expect(404)
    request("POST", f"http://{internal}{claims}", admin.tus.headers).expect(401)


@in_both_spellings
def test_file_urls_lie_under_the_tus_url_and_not_the_internal_one(deploy, spell):
    public = f"https://{HOST}:{reserve_port()}/uploads"
    deployment = deploy(APART, {"--tus-url": public}, start=False)
    deployment.api_server.settings["--tus-internal-url"] = deployment.tus_url
    admin = spell(deployment).start().admin
    draft, upload = admin.api.create_draft(), admin.tus.upload(b"content")

    draft.add(upload.url).expect(422)
    assert admin.api.download(draft.attach(f"{public}/{upload.id}")) == b"content"


def test_the_first_administrator_is_set_by_the_first_start_only(deploy):
    deployment = deploy(settings={"--admin-email": "curator@example.org"})
    later = {"--admin-email": ADMIN_EMAIL, "ACCESSION_ADMIN_PASSWORD": "a later password"}
    deployment.api_server.settings |= later

    deployment.restart()

    admin = deployment.sign_in("curator@example.org").api
    assert len(admin.entries("/eperson/epersons")) == 1


def test_secrets_come_from_files_and_are_not_shown(deploy, tmp_path):
    deployment = deploy(Layout(database="postgres", processes="apart"), start=False)
    url = deployment.api_server.settings["--database"].replace("@", ":db-password@")
    for name, value in zip(SECRETS, [SECRET, PASSWORD, url], strict=True):
        (tmp_path / name).write_text(f"{value}\r\n")
        deployment.api_server.settings |= {name: None, f"{name}_FILE": tmp_path / name}
    deployment.api_server.settings["--database"] = None

    admin = deployment.start().admin

    admin.api.create_draft().attach(admin.tus.upload(b"content").url)
    with tus_database(deployment) as database:
        assert database.execute("SELECT email FROM api_people").fetchall() == [(ADMIN_EMAIL,)]
    output = deployment.api_server.stdout + deployment.api_server.stderr
    assert [secret for secret in (SECRET, PASSWORD, "db-password") if secret in output] == []


def test_help_shows_no_secret(deploy):
    server = deploy(TUS_FOLDER).tus_server
    server.env["ACCESSION_DATABASE"] = f"postgres://accession:db-password@{HOST}/accession"

    shown = run_command(server, "--help").stdout

    assert "ACCESSION_DATABASE" in shown
    assert "db-password" not in shown


@pytest.mark.parametrize("name", [*SECRETS, "AWS_SECRET_ACCESS_KEY"])
def test_a_missing_file_or_a_secret_given_twice_stops_the_start(deploy, tmp_path, name):
    file = tmp_path / "mounted"
    deployment = deploy(Layout("moto"), {name: None, f"{name}_FILE": file}, start=False)
    server = deployment.api_server
    assert re.search(f"{name}_FILE.*mounted", server.refusal_to_start())

    file.write_text(SECRET)
    server.settings[name] = SECRET
    message = server.refusal_to_start()

    assert re.search(f"{name}_FILE, not both", message)
    assert SECRET not in message

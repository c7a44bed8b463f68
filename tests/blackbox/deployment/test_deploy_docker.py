"""The Dockerfile and the Compose file, checked and run without a container engine."""

import contextlib
import json
import re
import tomllib
from pathlib import PurePosixPath
from urllib.parse import urlsplit

import pytest

from harness import ROOT
from harness.containers import DOCKERFILE, Container, Pod, image_instructions
from harness.deployment import PASSWORD, SECRET, Layout
from harness.installation import Installation
from harness.page_check import assert_serves_page
from harness.s3_servers import SeaweedFs
from harness.tools import run_tool
from harness.wait import wait_for
from harness.wire import request

WORKSPACE = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]
OURS = ("tus-server", "submission-api")
DOT_ENV = {
    "ACCESSION_SECRET": SECRET,
    "ACCESSION_ADMIN_PASSWORD": PASSWORD,
    "POSTGRES_PASSWORD": "for-postgres",
    "S3_SECRET_KEY": "for-seaweedfs",
}


def compose_services(directory, variables):
    dot_env = directory / "compose.env"
    dot_env.write_text("".join(f"{name}='{value}'\n" for name, value in variables.items()))
    files = ["--file", "deploy/compose.yaml", "--env-file", dot_env]
    # Rendering needs no engine, and must not find the user's.
    env = {"DOCKER_HOST": f"unix://{directory}/none", "DOCKER_CONFIG": str(directory)}
    rendered = run_tool("docker-compose", *files, "config", "--format", "json", env=env)
    return json.loads(rendered)["services"]


def container_of(service):
    return Container(service["command"], service["environment"])


@contextlib.contextmanager
def s3_server(service, directory):
    """SeaweedFS with the service's flags and keys, but the harness's folder and addresses."""
    directory.mkdir()
    server = SeaweedFs(directory)
    process = server.process
    local = [word for word in process.command if re.match(r"-(dir|ip|\w+\.port)", word)]
    process.command = ["weed", *service["command"], *local]
    process.env = service["environment"]
    health = server.url + urlsplit(service["healthcheck"]["test"][-1]).path

    def healthy():
        with contextlib.suppress(ConnectionError):
            return request("GET", health).status == 200

    process.spawn()
    try:
        process.wait_until(healthy)
        yield server.url
    finally:
        server.stop()


def starts(site):
    with contextlib.suppress(AssertionError):
        return site.start()


def test_the_dockerfile_passes_hadolint():
    run_tool("hadolint", "--failure-threshold", "style", DOCKERFILE)


def test_the_image_is_built_with_the_workspaces_rust_and_all_its_members():
    assert f"FROM rust:{WORKSPACE['package']['rust-version']}-" in DOCKERFILE.read_text()
    admitted = re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for needed in ("Cargo.toml", "Cargo.lock", *WORKSPACE["members"]):
        assert any(PurePosixPath(needed).is_relative_to(path) for path in admitted), needed


def test_the_images_own_command_does_the_main_job_with_one_volume(tmp_path):
    [exposed] = image_instructions("EXPOSE")
    container = Container(env={"ACCESSION_ADMIN_PASSWORD": PASSWORD}, volumes={"/data": "data"})
    with Installation(tmp_path, Layout()) as site:
        pod = Pod(site)
        pod.add(container, {})
        site.page_url = pod.url(int(exposed))
        site.tus_url = f"{site.page_url}/files"
        site.start()

        site.run_main_job()

        request("GET", f"{site.page_url}/metrics").expect(404)


def test_the_compose_services_do_the_main_job(tmp_path):
    services = compose_services(tmp_path, DOT_ENV)
    s3_port = dict(word.split("=") for word in services["s3"]["command"][1:])["-s3.port"]
    bucket = services["tus-server"]["environment"]["ACCESSION_STORAGE"]
    database = "postgres://{POSTGRES_USER}:{POSTGRES_PASSWORD}@postgres:5432/{POSTGRES_DB}"
    with (
        s3_server(services["s3"], tmp_path / "s3") as s3_url,
        Installation(tmp_path, Layout(database="postgres")) as site,
    ):
        addresses = {
            database.format(**services["postgres"]["environment"]): site.backing["--database"],
            f"http://s3:{s3_port}": s3_url,
            bucket: bucket,
        }
        pods = {name: Pod(site) for name in OURS}
        for name, pod in pods.items():
            internal = container_of(services[name]).port("--internal-listen")
            [published] = services[name]["ports"]
            addresses[f"http://{name}:{internal}"] = pod.url(internal)
            addresses[f"http://localhost:{published['published']}"] = pod.url(published["target"])
        for name, pod in pods.items():
            pod.add(container_of(services[name]), addresses)
        site.page_url = addresses["http://localhost:8080"]
        site.tus_url = f"{addresses['http://localhost:1080']}/files"
        # SeaweedFS may be healthy before it has made the bucket, so Compose restarts the services.
        assert all(services[name]["restart"] == "unless-stopped" for name in OURS)
        wait_for("the services to stay up", lambda: starts(site))

        site.run_main_job()

        assert_serves_page(site.page_url)
        request("GET", f"{site.page_url}/metrics").expect(404)
        request("POST", f"{site.tus_url}/_service/claims", body=b"{}").expect(404)


def test_compose_publishes_on_loopback_and_limits_memory_to_fit(tmp_path):
    services = compose_services(tmp_path, DOT_ENV)

    published = {port["host_ip"] for each in services.values() for port in each.get("ports", [])}
    assert published == {"127.0.0.1"}
    for name in OURS:
        assert container_of(services[name]).peak_memory() < int(services[name]["mem_limit"])
        build = services[name]["build"]
        assert f"{build['context']}/{build['dockerfile']}" == str(DOCKERFILE)


def test_one_variable_puts_both_compose_services_behind_a_proxy(tmp_path):
    url = "https://repository.example.org/deposit"

    services = compose_services(tmp_path, DOT_ENV | {"PUBLIC_URL": url})

    tus, api = (container_of(services[name]) for name in OURS)
    assert tus.setting("--public-url") == api.setting("--public-url") == url
    assert api.setting("--tus-url") == f"{url}/files"


@pytest.mark.parametrize("secret", DOT_ENV)
def test_compose_has_no_default_for_a_secret(secret, tmp_path):
    with pytest.raises(AssertionError, match=f"{secret} is missing"):
        compose_services(tmp_path, DOT_ENV | {secret: ""})

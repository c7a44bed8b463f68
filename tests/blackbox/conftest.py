import contextlib
import itertools
import tempfile
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import pytest

from harness.api import ApiClient
from harness.deployment import Deployment, Layout, Person
from harness.directory import regular
from harness.s3_proxy import S3Proxy
from harness.server import Settings
from harness.tus import TusClient

_LOG_TAIL = 8000
_USED = pytest.StashKey[list[Deployment]]()

_DEFAULT = Layout()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    yield
    panics = [line for deployment in item.stash.get(_USED, []) for line in deployment.panics()]
    assert not panics, "a server panicked"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed:
        for deployment in item.stash.get(_USED, []):
            for server in deployment.servers:
                report.sections.append((f"log of {server.name}", server.stderr[-_LOG_TAIL:]))
    return report


def pytest_make_parametrize_id(val: object) -> str | None:
    return str(val) if isinstance(val, Layout) else None


@pytest.fixture
def deploy(request: pytest.FixtureRequest, tmp_path: Path) -> Iterator[Callable[..., Deployment]]:
    """Makes deployments for this test alone, which it may kill and whose storage it may inspect."""
    numbers = itertools.count()

    def make(
        layout: Layout = _DEFAULT,
        settings: Settings | None = None,
        *,
        proxied: bool = False,
        start: bool = True,
    ) -> Deployment:
        directory = tmp_path / f"deployment-{next(numbers)}"
        deployment = stack.enter_context(Deployment(directory, layout, settings, proxied))
        request.node.stash.setdefault(_USED, []).append(deployment)
        return deployment.start() if start else deployment

    with contextlib.ExitStack() as stack:
        yield make


@pytest.fixture
def deploy_intercepted(
    deploy: Callable[..., Deployment], layout: Layout
) -> Callable[..., tuple[Deployment, S3Proxy]]:
    """Like `deploy`, with the smallest parts, and with every server's S3 calls through a proxy."""

    def make(settings: Settings | None = None) -> tuple[Deployment, S3Proxy]:
        deployment = deploy(layout, {"--s3-part-size": "5MiB", **(settings or {})}, start=False)
        proxy = deployment.intercept_storage(deployment.tus_server)
        for server in deployment.servers:
            server.settings["AWS_ENDPOINT_URL"] = proxy.url
        return deployment.start(), proxy

    return make


@pytest.fixture(scope="session")
def shared_deployments() -> Iterator[Callable[[Layout], Deployment]]:
    running: dict[Layout, Deployment] = {}

    def get(layout: Layout) -> Deployment:
        # One panic should fail one test, not all that follow it.
        if layout not in running or running[layout].panics():
            directory = stack.enter_context(tempfile.TemporaryDirectory(prefix="accession-"))
            running[layout] = stack.enter_context(Deployment(Path(directory), layout))
        return running[layout]

    with contextlib.ExitStack() as stack:
        yield get


@pytest.fixture
def layout() -> Layout:
    """The layout of `site`. Parametrise `layout` to use others."""
    return _DEFAULT


@pytest.fixture
def site(
    request: pytest.FixtureRequest,
    shared_deployments: Callable[[Layout], Deployment],
    layout: Layout,
) -> Deployment:
    """A running deployment with default settings, shared with other tests."""
    deployment = shared_deployments(layout)
    request.node.stash.setdefault(_USED, []).append(deployment)
    return deployment.start()


@pytest.fixture
def tus(site: Deployment) -> TusClient:
    return site.tus


@pytest.fixture
def depositor(site: Deployment) -> Person:
    return site.new_person()


@pytest.fixture
def stranger(site: Deployment) -> Person:
    return site.new_person()


@pytest.fixture
def owner(site: Deployment) -> Person:
    """Unlike `depositor`, shared with other tests, which saves hashing a password twice."""
    return regular(site, "owner")


@pytest.fixture
def outsider(site: Deployment) -> Person:
    """A shared `stranger`."""
    return regular(site, "outsider")


@pytest.fixture
def admin(site: Deployment) -> ApiClient:
    return site.admin.api

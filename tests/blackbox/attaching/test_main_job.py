"""Upload, crash, resume, attach and download, with real clients."""

import itertools
import re
import subprocess

from harness import MIB, ROOT
from harness.api import recorded_digests
from harness.deployment import PASSWORD, Layout
from harness.main_job import deposit_through_a_crash
from harness.payload import SourceFile
from harness.process import clean_environment
from harness.tus_js import TusJsUpload
from layouts import (
    CEPH,
    GARAGE,
    LARGEST,
    MINIO,
    SMALLEST,
    both_on_strict_s3,
    on,
    on_smallest_and_largest,
)

EVERY_LAYOUT = itertools.starmap(
    Layout,
    itertools.product(
        ["folder", "seaweedfs", "moto"], ["sqlite", "postgres"], ["together", "apart"]
    ),
)


@on(*EVERY_LAYOUT, CEPH, MINIO, GARAGE)
def test_tus_js_client_resumes_after_kill_9(deploy, layout, tmp_path):
    source = SourceFile.write(tmp_path / "survey.dat", 28 * MIB + 17)
    deployment = deploy(layout)
    # On S3 the first request leaves a part and a fragment behind, and the second is killed.
    chunk = 9 * MIB + 1

    resumed = deposit_through_a_crash(deployment, source, chunkSize=chunk)

    assert resumed >= chunk
    deployment.store.await_exactly(source.path.read_bytes())


@both_on_strict_s3
def test_tus_js_client_resumes_after_kill_9_with_a_part_in_flight(deploy_intercepted, tmp_path):
    source = SourceFile.write(tmp_path / "survey.dat", 28 * MIB + 17)
    deployment, proxy = deploy_intercepted()
    late = proxy.hold("UploadPart", skip=1)

    deposit_through_a_crash(
        deployment,
        source,
        before_kill=late.await_arrival,
        after_restart=late.release,
        chunkSize=9 * MIB + 1,
    )

    deployment.store.await_exactly(source.path.read_bytes())


@on(SMALLEST, LARGEST, CEPH, MINIO, GARAGE)
def test_tus_js_client_resumes_a_file_sent_in_one_request(deploy, layout, tmp_path):
    source = SourceFile.write(tmp_path / "survey.dat", 40 * MIB)
    deployment = deploy(layout)

    deposit_through_a_crash(deployment, source)

    deployment.store.await_exactly(source.path.read_bytes())


@on_smallest_and_largest
def test_tus_js_client_deposits_an_empty_file(depositor, tmp_path):
    source = SourceFile.write(tmp_path / "empty.txt", 0)
    with TusJsUpload(depositor.tus, source.path) as client:
        url = client.await_url()

    file = depositor.api.create_draft().attach(url)

    assert recorded_digests(file) == source.digests
    assert depositor.api.download(file) == b""


def test_the_curl_flow_of_the_readme(site, tmp_path):
    readme = (ROOT / "README.md").read_text()
    section = readme.split("\n## Deposit a file with curl\n")[1].split("\n## ")[0]
    [script] = re.findall(r"^```bash\n(.*?)^```$", section, re.DOTALL | re.MULTILINE)
    source = SourceFile.write(tmp_path / "field notes.bin", 3 * MIB + 5)
    variables = {"ACCESSION": site.api_server.url, "PASSWORD": PASSWORD, "FILE": str(source.path)}
    env = clean_environment() | variables
    env.pop("EMAIL", None)

    shell = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, env=env, capture_output=True
    )

    assert shell.returncode == 0, (shell.stdout + shell.stderr).decode()
    assert (tmp_path / "downloaded").read_bytes() == source.path.read_bytes()

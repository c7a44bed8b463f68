"""The release archive and the GitHub workflow."""

import os

import pytest
import yaml

from harness import MIB, ROOT
from harness.main_job import deposit_through_a_crash
from harness.page_check import assert_serves_page
from harness.payload import SourceFile
from harness.tools import run_tool

RELEASE = ROOT / "deploy" / "release"
WORKFLOW = ROOT / ".github" / "workflows" / "ci.yml"


def test_the_unpacked_archive_does_the_main_job(deploy, tmp_path, monkeypatch):
    options = ["--binaries", os.environ["TEST_BIN_DIR"], "--output", "dist"]
    archive = run_tool(RELEASE, *options, cwd=tmp_path).strip()

    run_tool("sha256sum", "--check", f"{archive}.sha256", cwd=tmp_path / "dist")
    run_tool("tar", "--extract", "--file", archive, cwd=tmp_path)

    [folder] = tmp_path.glob("accession-*-linux")
    for name in ("LICENSE", "README.md", "docs/deployment.md", "deploy/nginx/accession.conf"):
        assert (folder / name).read_bytes() == (ROOT / name).read_bytes()
    for name in ("tus-server", "submission-api"):
        assert run_tool(folder / "bin" / name, "--version").startswith(name)
    monkeypatch.setenv("TEST_BIN_DIR", str(folder / "bin"))
    source = SourceFile.write(tmp_path / "survey.dat", 6 * MIB + 17)
    deployment = deploy()
    deposit_through_a_crash(deployment, source, chunkSize=2 * MIB)
    assert_serves_page(deployment.api_server.url)


def test_no_archive_is_made_without_all_binaries(tmp_path):
    (tmp_path / "accession").symlink_to(f"{os.environ['TEST_BIN_DIR']}/accession")

    with pytest.raises(AssertionError, match="has no submission-api"):
        run_tool(RELEASE, "--binaries", tmp_path, "--output", tmp_path / "dist")

    assert not (tmp_path / "dist").exists()


def test_the_workflow_fits_its_schema_and_runs_the_suite():
    run_tool("check-jsonschema", "--builtin-schema", "github-workflows", WORKFLOW)

    [job] = yaml.safe_load(WORKFLOW.read_text())["jobs"].values()
    assert job["steps"][-1] == {"run": "bash .ci/run"}

"""What each version of the stored format left behind still opens, and work goes on from it."""

import json
import shutil
import subprocess

import pytest

from harness import ROOT, holdings
from harness.api import condition_names, first_value, link
from harness.commands import run_command
from harness.deployment import Layout
from harness.s3 import BUCKET, s3_client
from harness.services import service_url

FORMATS = sorted((ROOT / "tests" / "fixtures").glob("format-*"))


def open_data_dir(deploy, fixture):
    deployment = deploy(settings={"ACCESSION_SECRET": None}, start=False)
    shutil.copytree(fixture, deployment.directory / "data")
    return deployment


def open_dump(deploy, fixture):
    secret = {"ACCESSION_SECRET": None, "ACCESSION_SECRET_FILE": fixture / "secret"}
    deployment = deploy(Layout("seaweedfs", "postgres", "apart"), secret, start=False)
    load = ["psql", "--no-psqlrc", "--quiet", "--set=ON_ERROR_STOP=1", "--single-transaction"]
    url = deployment.api_server.settings["--database"]
    subprocess.run([*load, f"--file={fixture / 'dump.sql'}", url], check=True)

    s3, storage = s3_client(service_url("seaweedfs")), fixture / "storage"
    prefix = deployment.store.url.removeprefix(f"s3://{BUCKET}/")
    for file in filter(lambda path: path.is_file(), storage.rglob("*")):
        key = f"{prefix}/{file.relative_to(storage)}"
        s3.put_object(Bucket=BUCKET, Key=key, Body=file.read_bytes())
    return deployment


OPENERS = {"sqlite-folder": open_data_dir, "postgres-s3": open_dump}


def check_trees(deployment, record):
    """Formats 1 to 3 have no index for these, so it is made at the first read."""
    visitor, item = deployment.anonymous(), f"/core/items/{record['item']}"
    version = visitor.get(item).headers["ETag"]
    tree = visitor.read(f"{item}/tree")
    titles = [first_value(file, "dc.title") for file in tree["files"]]
    assert (titles, tree["sizeBytes"]) == (["open.csv", "restricted.txt"], 3500)
    verified = [first_value(file, "dc.title") for file in tree["files"] if file["verified"]]
    assert verified == record.get("verified", [])
    assert (len(tree["access"]), tree["version"]) == (2, version)

    depositor = deployment.sign_in(holdings.DEPOSITOR, record["password"]).api
    [group] = depositor.read(f"{link(depositor.draft(record['draft']).item())}/tree")["access"]
    assert (condition_names(group), group["sizeBytes"]) == (["embargo"], 700)


@pytest.mark.parametrize("kind", OPENERS)
@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_everything_is_read_back_and_the_upload_finishes(deploy, folder, kind):
    record = json.loads((folder / f"{kind}.json").read_text())
    deployment = OPENERS[kind](deploy, folder / kind).start()

    holdings.check_repository(deployment, record)
    check_trees(deployment, record)
    # A client in mid-upload goes on with the token that it has.
    holdings.finish_upload(deployment, record, record["token"])
    signed_out = deployment.bearing(record["void_token"])
    holdings.upload_of(signed_out, record["unfinished"]).head().expect(401)
    holdings.carry_on(deployment, record, "unfinished", "unattached")

    verified = run_command(deployment.api_server, "verify")
    assert (verified.returncode, verified.stdout) == (0, ""), verified.stderr
    deployment.store.await_exactly(*map(holdings.content, holdings.SIZES))

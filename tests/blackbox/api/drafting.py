"""What the tests of restrictions and of large drafts have in common."""

import json

from harness.api import Draft, Json, link
from harness.days import day
from harness.deployment import Deployment
from harness.multipart import Part, form_field

EMBARGO = {"name": "embargo", "startDate": day(months=12)}
CLOSED = {"name": "administrator"}
OPEN = {"name": "openaccess"}


def configure(site: Deployment, text: str) -> None:
    """Restart the API with this configuration."""
    file = site.directory / "accession.toml"
    file.write_text(text)
    site.api_server.settings["--config"] = file
    site.api_server.stop()
    site.start()


def properties(**members: object) -> Part:
    return form_field("properties", json.dumps(members))


def bundle_uploads(draft: Draft) -> str:
    """Where files are sent straight to the draft's ORIGINAL bundle."""
    return link(draft.bundles()["ORIGINAL"], "bitstreams")


def file_path(file: Json, section: str = "upload") -> str:
    return f"/sections/{section}/files/{file['uuid']}"


def uuids(files: list[Json]) -> list[str]:
    return [file["uuid"] for file in files]


def visitor_statuses(site: Deployment, *files: Json) -> list[int]:
    """How a download of each is answered without a token."""
    targets = (f"/core/bitstreams/{file['uuid']}/content" for file in files)
    return [site.anonymous().get(target).status for target in targets]

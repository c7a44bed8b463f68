"""Three DSpace clients, unmodified.

They are imported in the tests, since every worker would otherwise pay for their dependencies.
"""

import base64
import io

import pytest

from harness.api import DRAFTS, PAGE_ONE, first_value, link, texts, values
from harness.deployment import ADMIN_EMAIL, PASSWORD
from harness.directory import first_collection
from harness.mcp_client import dspace_mcp_write
from harness.payload import Digests, payload
from layouts import on_smallest_and_largest

pytestmark = on_smallest_and_largest

DATA = payload(70_000)


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "samples.bin"
    path.write_bytes(DATA)
    return path


def rest_client(site, email):
    from dspace_rest_client.client import DSpaceClient

    client = DSpaceClient(site.api_url, email, PASSWORD, proxies={})
    assert client.authenticate() is True
    return client


def test_dspace_rest_client_deposits(site, owner, source):
    from dspace_rest_client.models import Item

    client = rest_client(site, owner.email)
    collection = client.get_collections()[0]
    assert client.get_collections(uuid=collection.uuid)[0].name == collection.name
    created = client.api_post(site.api_url + DRAFTS, {"owningCollection": collection.uuid}, {})
    assert created.status_code == 201
    draft = created.json()
    for path, value in [
        (f"{PAGE_ONE}/dc.title", values("Sediment samples")),
        (f"{PAGE_ONE}/dc.date.issued", values("2025")),
        ("/sections/license/granted", True),
    ]:
        assert client.api_patch(link(draft), "add", path, value).status_code == 200
    item = Item(client.fetch_resource(link(draft, "item")))

    bundle = client.create_bundle(item)
    metadata = {"dc.description": values("Cores")}
    file = client.create_bitstream(bundle, "cores.bin", str(source), "text/plain", metadata)

    assert (file.name, file.bundleName, file.sequenceId) == ("cores.bin", "ORIGINAL", 2)
    assert (file.sizeBytes, file.checkSum["value"]) == (len(DATA), Digests.of(DATA).md5)
    assert {each.name for each in client.get_bundles(parent=item)} == {"ORIGINAL", "LICENSE"}
    assert [each.uuid for each in client.get_bitstreams(bundle=bundle)] == [file.uuid]
    assert client.download_bitstream(file.uuid).content == DATA
    client.refresh_token()
    client.start_workflow(link(draft))
    archived = site.anonymous().read(f"/core/items/{item.uuid}")
    assert archived["inArchive"]
    assert client.resolve_identifier_to_dso(archived["handle"]).uuid == item.uuid


def test_dspace_rest_client_builds_an_item_as_administrator(site, admin, source):
    from dspace_rest_client.models import Item

    client = rest_client(site, ADMIN_EMAIL)
    described = Item({"name": "Charts", "metadata": {"dc.title": values("Charts")}})

    item = client.create_item(first_collection(admin)["uuid"], described)
    item = client.add_metadata(item, "dc.subject", "harbours")
    bundle = client.create_bundle(item)
    names = [f"chart-{number}.bin" for number in range(21)]
    for name in names:
        client.create_bitstream(bundle, name, str(source), "application/octet-stream")

    assert texts(admin.read(f"/core/items/{item.uuid}")["metadata"], "dc.subject") == ["harbours"]
    assert [each.name for each in client.get_bitstreams_iter(bundle)] == names


def test_dspyce(site, admin, source):
    from dspyce import Collection, Community, Item
    from dspyce.rest.models import RestAPI

    def count(kind):
        return admin.read(f"/core/{kind}")["page"]["totalElements"]

    def create(new, title):
        new.add_metadata("dc.title", title)
        new.to_rest(client)
        return new

    client, kinds = RestAPI(site.api_url, ADMIN_EMAIL, PASSWORD), ["communities", "items"]
    before = [count(kind) for kind in kinds]
    assert client.authenticated
    collection = create(Collection(community=create(Community(), "Estuaries")), "Samples")
    item = Item(collections=collection)
    item.add_content(source.name, str(source.parent), description="Cores")

    found = Item.get_from_rest(client, create(item, "Sediment samples").uuid)

    # Each write is preceded by an empty one, which must have made nothing.
    assert [count(kind) for kind in kinds] == [number + 1 for number in before]
    assert (found.name, found.handle) == ("Sediment samples", item.handle)
    assert found.get_owning_collection().uuid == collection.uuid
    [bundle], [file] = found.bundles, found.contents
    assert (file.size_bytes, file.check_sum) == (len(DATA), Digests.of(DATA).md5)
    assert file.get_bitstream_file() == DATA
    file.delete(client)
    assert admin.entries(f"/core/bundles/{bundle.uuid}/bitstreams") == []
    bundle.delete(client, include_bitstreams=True)
    assert admin.entries(f"/core/items/{item.uuid}/bundles") == []


def pdf_with_text(text):
    from matplotlib.figure import Figure

    figure, file = Figure(), io.BytesIO()
    figure.text(0.1, 0.5, text)
    figure.savefig(file, format="pdf")
    return file.getvalue()


def test_dspace_mcp_write(site, owner, admin, source):
    collection = first_collection(admin)["uuid"]
    metadata = {"dc.title": ["Sediment"], "dc.date.issued": ["2025"], "dc.subject": ["a", "b"]}
    report = base64.b64encode(pdf_with_text("Estuary")).decode()

    with dspace_mcp_write(site, owner.email) as call:
        form = call("get_submission_form", collection=collection)
        created = call(
            "create_workspace_item", collection=collection, metadata=metadata, confirm=True
        )
        draft = {"workspaceitem_id": str(created["workspaceitem_id"]), "confirm": True}
        uploaded = call("upload_file_to_workspace_item", file_path=str(source), **draft)
        [file] = owner.api.draft(created["workspaceitem_id"]).files("upload")
        deposited = call("deposit_workspace_item", grant_license=True, **draft)
    item = deposited["item"]
    with dspace_mcp_write(site, ADMIN_EMAIL) as call:
        added = call(
            "add_file_to_item", item=item, content_base64=report, name="a.pdf", confirm=True
        )
        listed = call("list_bitstreams", item=item)["results"]
        read = call("get_bitstream_text", bitstream=added["bitstream"])

    assert sorted(form["required"]) == ["dc.date.issued", "dc.title"]
    assert (uploaded["bitstream"], uploaded["size_bytes"]) == (file["uuid"], len(DATA))
    assert first_value(file, "dc.title") == source.name
    assert deposited["archived"] is True
    assert texts(admin.read(f"/core/items/{item}")["metadata"], "dc.subject") == ["a", "b"]
    assert [each["uuid"] for each in listed] == [file["uuid"], added["bitstream"]]
    assert "Estuary" in read["text"]

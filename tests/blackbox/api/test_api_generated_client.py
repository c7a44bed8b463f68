"""A client that openapi-python-client generates from the served document."""

import hashlib
import importlib
import json
import re
import sys
from types import SimpleNamespace

import pytest

from harness.api import PAGE_ONE
from harness.days import day
from harness.deployment import PASSWORD
from harness.openapi import OpenApi
from harness.tools import run_tool

PACKAGE = "generated_client"
CONTENT = b"time,height\n00:00,1.25\n"


@pytest.fixture
def document(site):
    return OpenApi(site.anonymous()).document


@pytest.fixture
def warnings(document, tmp_path, monkeypatch):
    """Generates the package, makes it importable, and gives the causes of the warnings."""
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    # The hooks would only format the code.
    (tmp_path / "config.yml").write_text("post_hooks: []\n")
    options = ["--path=openapi.json", "--config=config.yml", f"--output-path={PACKAGE}"]
    command = ["openapi-python-client", "generate", "--meta=none", *options]
    output = run_tool("sh", "-c", '"$@" 2>&1', "sh", *command, cwd=tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # Each has a heading, its cause, and the piece of the document, whose lines are JSON.
    lines = re.findall(r"^[A-Z].*", output, re.MULTILINE)
    yield {
        line
        for line in lines
        if not line.startswith(("Generating ", "Warning(s)", "WARNING pars", "If you believe"))
    }
    for name in [name for name in sys.modules if name.split(".")[0] == PACKAGE]:
        del sys.modules[name]


def module(name):
    return importlib.import_module(f"{PACKAGE}.{name}")


def operations_of(document):
    """Each operation's function, by its id."""
    functions = {}
    for path in document["paths"].values():
        for operation in path.values():
            name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", operation["operationId"]).lower()
            functions[name] = module(f"api.{operation['tags'][0]}.{name}").sync_detailed
    return SimpleNamespace(**functions)


def parsed(reply, status, model):
    assert reply.status_code == status, reply.content
    assert isinstance(reply.parsed, model), reply.content
    return reply.parsed


def sign_in(api, models, url, email):
    with module("client").Client(url, httpx_args={"trust_env": False}) as visitor:
        form = models.Login(user=email, password=PASSWORD)
        assert parsed(api.post_authn_login(client=visitor, body=form), 403, models.ErrorReply)
        csrf = api.get_security_csrf(client=visitor).headers["DSPACE-XSRF-TOKEN"]
        reply = api.post_authn_login(client=visitor, body=form, x_xsrf_token=csrf)
    assert reply.status_code == 200, reply.content
    token = reply.headers["Authorization"].removeprefix("Bearer ")
    return module("client").AuthenticatedClient(url, token, httpx_args={"trust_env": False})


# One test, because generating takes longer than all the rest.
def test_it_is_complete_and_signs_in_attaches_and_deposits(site, owner, document, warnings):
    # Such a body can be JSON too, unless it starts a draft from an external entry.
    assert warnings == {"Unsupported content type text/uri-list"}
    api, models = operations_of(document), module("models")
    assert len(vars(api)) == sum(len(path) for path in document["paths"].values())

    def add(path, value):
        return models.PatchOperation(op=models.PatchVerb.ADD, path=path, value=value)

    def text(value):
        return [models.NewMetadataValue(value=value).to_dict()]

    with sign_in(api, models, site.api_url, owner.email) as client:
        status = parsed(api.get_authn_status(client=client), 200, models.SessionStatus)
        assert status.field_embedded.eperson.email == owner.email

        reply = api.post_submission_workspaceitems(client=client, body=models.NewDraft())
        draft = parsed(reply, 201, models.WorkspaceItem)
        assert draft.errors

        def patch(*operations, **headers):
            return api.patch_submission_workspaceitems_id(
                draft.id, client=client, body=list(operations), **headers
            )

        lease = models.NewAccessCondition(name="lease", end_date=day(30))
        upload = models.FileUrl(file_url=owner.tus.upload(CONTENT).url, access_conditions=[lease])
        reply = patch(add("/sections/tusupload/files", [upload.to_dict()]))
        [file] = parsed(reply, 200, models.WorkspaceItem).sections["tusupload"].files
        assert file.check_sum.value == hashlib.md5(CONTENT).hexdigest()
        assert [each.end_date.isoformat() for each in file.access_conditions] == [lease.end_date]

        stale = reply.headers["ETag"]
        reply = patch(
            add(f"{PAGE_ONE}/dc.title", text("Tide gauge readings")),
            add(f"{PAGE_ONE}/dc.date.issued", text("2025-04")),
            prefer="return=minimal",
            if_match=stale,
        )
        report = parsed(reply, 200, models.ChangeReport)
        assert [error.paths for error in report.errors] == [["/sections/license"]]

        grant = add("/sections/license/granted", True)
        assert parsed(patch(grant, if_match=stale), 412, models.ErrorReply).status == 412
        draft = parsed(patch(grant, if_match=report.version), 200, models.WorkspaceItem)
        assert draft.sections["license"].granted is True
        assert draft.sections["traditional-page1"]["dc.title"][0].value == "Tide gauge readings"
        assert not draft.errors

        reply = api.post_workflow_workflowitems(
            client=client, body=[draft.field_links["self"].href]
        )
        item_id = parsed(reply, 201, models.WorkflowItem).field_links["item"].href.split("/")[-1]

    with module("client").Client(site.api_url, httpx_args={"trust_env": False}) as visitor:
        reply = api.get_core_items_id(item_id, client=visitor, embed="bundles/bitstreams")
        item = parsed(reply, 200, models.Item)
        assert (item.name, item.in_archive) == ("Tide gauge readings", True)
        bundles = {each.name: each for each in item.field_embedded.bundles.field_embedded.bundles}
        page = bundles["ORIGINAL"].field_embedded.bitstreams
        assert [each.uuid for each in page.field_embedded.bitstreams] == [file.uuid]
        download = api.get_core_bitstreams_id_content(file.uuid, client=visitor)
        assert download.parsed.payload.read() == CONTENT

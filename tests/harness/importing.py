"""Deployments that reach no real service, and what tests of imports ask of them."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest

from harness.api import DRAFTS, PAGE_ONE, Json, add, add_files, first_value, texts, values
from harness.deployment import Deployment, Layout, Person
from harness.external import SERVICES
from harness.multipart import Part
from harness.server import Settings
from harness.wait import wait_for
from harness.wire import Reply

Fields = dict[str, list[str]]


def deployments_with(settings: Settings | None = None) -> Any:
    """A module's own `shared_deployments`, which gives its `site` these settings."""

    @pytest.fixture(scope="session")
    def deployments() -> Iterator[Callable[[Layout], Deployment]]:
        running: dict[Layout, Deployment] = {}

        def get(layout: Layout) -> Deployment:
            if layout not in running or running[layout].panics():
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="accession-")))
                everything = {**SERVICES.settings(folder), **(settings or {})}
                running[layout] = stack.enter_context(Deployment(folder, layout, everything))
            return running[layout]

        with contextlib.ExitStack() as stack:
            yield get

    return deployments


def file(name: str, content: str | bytes) -> Part:
    return Part(content.encode() if isinstance(content, str) else content, name)


def fields_of(metadata: Json) -> Fields:
    return {field: texts(metadata, field) for field in metadata}


class Imported:
    """A multipart create that must be accepted."""

    def __init__(self, person: Person, *parts: Part) -> None:
        __tracebackhide__ = True
        self.reply = person.api.send_parts(DRAFTS, *parts).expect(200).json()
        [self.draft] = self.reply["_embedded"]["workspaceitems"]
        self.fields = fields_of(person.api.draft(self.draft["id"]).item()["metadata"])
        self.files = self.draft["sections"]["upload"]["files"]
        self.names = [first_value(each, "dc.title") for each in self.files]
        self.warnings = self.reply.get("warnings", [])
        assert self.draft.get("warnings", []) == self.warnings


def read_cleanly(person: Person, name: str, content: str | bytes) -> Fields:
    """The metadata from one file, which must be stored and cause no warning."""
    imported = Imported(person, file(name, content))
    assert (imported.names, imported.warnings) == ([name], [])
    return imported.fields


def leaves_nothing(site: Deployment, action: Callable[[], Reply]) -> Reply:
    """The reply to a request that must add neither a draft nor anything to storage."""

    def drafts() -> int:
        return site.admin.api.read(f"{DRAFTS}?size=1")["page"]["totalElements"]

    count, keys = drafts(), set(site.store.sizes())
    reply = action()
    assert drafts() == count, reply
    assert reply.status >= 400, reply
    wait_for(
        "storage to be as it was",
        lambda: set(site.store.sizes()) <= keys and not site.store.multipart_uploads(),
    )
    return reply


def refused_urls(site: Deployment, person: Person, *urls: str) -> Reply:
    """The reply to a patch that must change neither its draft nor the storage."""
    draft = person.api.create_draft()
    before = draft.read()
    operations = [add(f"{PAGE_ONE}/dc.title", values("Tides")), add_files(*urls)]
    reply = leaves_nothing(site, lambda: draft.patch(operations))
    assert draft.read() == before
    return reply

"""Values that the API accepts, to mix into generated requests, which would else get no further
than a 404 or a 400."""

from functools import cached_property
from typing import Any

from harness import external_records
from harness.api import PAGE_ONE, Json, add, add_files, link, move, remove, replace, values
from harness.days import day
from harness.deployment import ADMIN_EMAIL, PASSWORD, Deployment, Person
from harness.directory import titled, unique
from harness.multipart import Part
from harness.scene import Scene

_TITLE = add("/metadata/dc.title", values("Tides"))


class RealValues:
    """For one operation, with objects of its own, so that it may delete them."""

    def __init__(self, site: Deployment, owner: Person, method: str, path: str) -> None:
        self._site = site
        self._admin = site.admin.api
        self._owner = owner
        self._method = method
        self._path = path
        self._scene = Scene(owner, self._admin)

    def path_parameter(self, name: str) -> Any:
        scene = self._scene
        if name == "source":
            return "crossref"
        if name == "member":
            return scene["subgroup" if "/subgroups/" in self._path else "person"]
        listed = self._path.split("/{")[0]
        match listed.rsplit("/", 1)[1]:
            case "workspaceitems":
                return scene.draft.id
            case "items":
                return scene["item"]
            case "bundles":
                needs_primary = self._method != "POST"
                return scene["bundle_with_primary" if needs_primary else "bundle"]
            case "bitstreams":
                return scene["file"]
            case "communities":
                return scene["community"]
            case "collections":
                return scene["closed_collection" if self._method == "POST" else "collection"]
            case "groups":
                return scene["group"]
            case "epersons":
                return self._bystander["id"]
            case "externalsources":
                return external_records.DOI
        return self._admin.entries(listed)[-1]["id"]

    def query_parameter(self, name: str) -> Any:
        """None if there is no value that helps."""
        scene = self._scene
        match name, self._path.rsplit("/", 1)[1]:
            case ("uuid", "findByCollection") | ("owningCollection", _):
                return scene["collection"]
            case "uuid", "findBySubmitter":
                return scene["person"]
            case "uuid", "item":
                return scene["item"]
            case "parent", _:
                return scene["community"]
            case "replaceFile" | "bitstream", _:
                return scene["file"]
            case "id", _:
                return scene.archived["handle"]
        plain = {"email": self._owner.email, "query": "tides", "projection": "full", "size": 2}
        return plain.get(name)

    def patch_operations(self) -> list[Json]:
        """Each is accepted on its own."""
        match self._path.split("/")[2:]:
            case ["workspaceitems", _]:
                embargo = [{"name": "embargo", "startDate": day(30)}]
                return [
                    add(f"{PAGE_ONE}/dc.title", values("Tides")),
                    add_files(self._upload),
                    add("/sections/tusupload/defaultAccessConditions", embargo),
                    add(f"/sections/upload/files/{self._scene['file']}/accessConditions", embargo),
                    add("/sections/upload/files/0/metadata/dc.title", values("tides.csv")),
                    add("/sections/upload/primary", self._scene["file"]),
                    add("/sections/license/granted", True),
                    add("/sections/cclicense/uri", "https://creativecommons.org/licenses/by/4.0/"),
                ]
            case ["bitstreams"]:
                return [remove(f"/bitstreams/{self._scene['file']}")]
            case ["bundles", _]:
                return [_TITLE, move("/_links/bitstreams/0/href", "/_links/bitstreams/0/href")]
            case ["items", _]:
                return [_TITLE, replace("/discoverable", False)]
            case ["epersons", _]:
                return [replace("/canLogin", False), replace("/email", _new_email())]
        return [_TITLE]

    def body(self) -> tuple[str, Any]:
        """A media type, and a body in it."""
        scene = self._scene
        if self._method == "PATCH":
            return "application/json-patch+json", self.patch_operations()[:1]
        match self._path.lower().split("/")[2:]:
            case ["login"]:
                form = {"user": ADMIN_EMAIL, "password": PASSWORD}
                return "application/x-www-form-urlencoded", form
            case ["workspaceitems", _] | ["bundles", _, "bitstreams"]:
                return "multipart/form-data", {"file": b"content"}
            case ["workflowitems"]:
                body: Any = [self._admin.base + scene.draft.path]
            case [*_, "format"]:
                body = [link(self._admin.entries("/core/bitstreamformats")[-1])]
            case [*_, "primarybitstream"]:
                body = [link(scene.file if self._method == "POST" else self._second_file)]
            case ["groups", _, "epersons"]:
                body = [link(self._bystander)]
            case ["groups", _, "subgroups"]:
                body = [link(Scene(self._owner, self._admin).subgroup)]
            case ["epersons"]:
                body = {"email": _new_email()}
            case ["workspaceitems"] | [*_, "submittersgroup"]:
                body = {}
            case _:
                body = titled(unique("Name"))
        return "application/json", body

    @cached_property
    def _bystander(self) -> Json:
        """Someone whose account can be changed without voiding a token that is in use."""
        return self._admin.create("/eperson/epersons", {"email": _new_email()})

    @cached_property
    def _upload(self) -> str:
        # Only its uploader can attach it.
        return self._site.admin.tus.upload(b"content").url

    @cached_property
    def _second_file(self) -> Json:
        target = link(self._scene.bundle, "bitstreams")
        return self._admin.send_parts(target, Part(b"more")).expect(201).json()


def _new_email() -> str:
    return f"{unique('person')}@example.org"

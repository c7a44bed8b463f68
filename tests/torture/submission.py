"""One draft: the changes that a client makes to it, and what the API has promised in return."""

import json
from typing import Any
from urllib.parse import urlsplit

from harness import multipart
from harness.api import (
    DEPOSITS,
    DRAFTS,
    PAGE_ONE,
    Json,
    add,
    add_files,
    first_value,
    recorded_digests,
    values,
)
from harness.multipart import Part
from harness.payload import Digests
from harness.wire import Reply
from torture.caller import Caller

API = "/server/api"


class Submission:
    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        self._path = (
            f"{API}{DRAFTS}/{self._json('POST', API + DRAFTS, {}).expect(201).json()['id']}"
        )
        self._item = f"{API}/core/items/{self._read(f'{self._path}/item')['uuid']}"
        self.state = "open"
        # By name. A request that went unanswered may have added a file once more.
        self._sent: dict[str, Digests] = {}
        # By uuid.
        self._promised: set[str] = set()
        self._removed: set[str] = set()

    def attach(self, name: str, url: str, digests: Digests) -> str:
        """Return the bitstream's uuid."""
        self._sent[name] = digests
        reply = self._json("PATCH", self._path, [add_files(url)]).expect(200)
        files = self._take_note(reply, "tusupload", name)
        assert len(files) == 1, f"{url} is in {self._path} {len(files)} times"
        return files[0]

    def upload(self, name: str, data: bytes) -> str:
        self._sent[name] = Digests.of(data)
        headers, body = (
            {"Content-Type": multipart.CONTENT_TYPE},
            multipart.encode([Part(data, name)]),
        )
        reply = self._caller.send("POST", self._path, headers, body).expect(201)
        return self._take_note(reply, "upload", name)[0]

    def remove(self, uuid: str) -> None:
        self._promised.remove(uuid)
        self._delete(f"{API}/core/bitstreams/{uuid}")
        self._removed.add(uuid)

    def delete(self) -> None:
        self._delete(self._path)
        self.state = "deleted"

    def deposit(self) -> None:
        description = [
            add(f"{PAGE_ONE}/dc.title", values("Tide gauge readings")),
            add(f"{PAGE_ONE}/dc.date.issued", values("2025-04")),
            add("/sections/license/granted", True),
        ]
        self._json("PATCH", self._path, description).expect(200)
        headers = {"Content-Type": "text/uri-list"}
        uri = f"http://localhost{self._path}".encode()
        reply = self._caller.send("POST", API + DEPOSITS, headers, uri)
        # A repeat finds no draft. `verify` shows whether that is because it was archived.
        reply.expect(201, *([422] if self._caller.was_repeated else []))
        self.state = "archived"

    def verify(self) -> dict[str, Digests]:
        """Check it against all promises, download every file, and return the files by uuid."""
        if self.state == "deleted":
            self._caller.send("GET", self._item).expect(404)
            return {}
        archived = self._read(self._item)["inArchive"]
        assert archived == (self.state == "archived"), f"{self._item} should be {self.state}"
        files = {file["uuid"]: self._verify_file(file) for file in self._bitstreams()}
        assert not (lost := self._promised - set(files)), f"{self._item} has lost {lost}"
        assert not (back := self._removed & set(files)), f"{self._item} still has {back}"
        return files

    def _bitstreams(self) -> list[Json]:
        bundles = self._read(f"{self._item}/bundles")["_embedded"]["bundles"]
        paths = [
            urlsplit(bundle["_links"]["bitstreams"]["href"]).path
            for bundle in bundles
            if bundle["name"] == "ORIGINAL"
        ]
        pages = (self._read(f"{path}?size=1000") for path in paths)
        return [file for page in pages for file in page["_embedded"]["bitstreams"]]

    def _verify_file(self, file: Json) -> Digests:
        digests = self._sent[first_value(file, "dc.title")]
        assert recorded_digests(file) == digests, f"{file} should have {digests}"
        reply = self._caller.send("GET", f"{API}/core/bitstreams/{file['uuid']}/content")
        found = Digests.of(reply.expect(200).body)
        assert found == digests, f"{reply.request} gives {found}, not {digests}"
        return digests

    def _take_note(self, reply: Reply, section: str, name: str) -> list[str]:
        files = reply.json()["sections"][section]["files"]
        uuids = [file["uuid"] for file in files if first_value(file, "dc.title") == name]
        assert uuids, f"{name} is not in the reply: {reply}"
        self._promised.update(uuids)
        return uuids

    def _delete(self, path: str) -> None:
        reply = self._caller.send("DELETE", path)
        reply.expect(204, *([404] if self._caller.was_repeated else []))

    def _read(self, path: str) -> Json:
        return self._caller.send("GET", path).expect(200).json()

    def _json(self, method: str, path: str, body: Any) -> Reply:
        headers = {"Content-Type": "application/json"}
        return self._caller.send(method, path, headers, json.dumps(body).encode())

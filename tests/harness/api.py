"""A client of the submission API."""

import json
import re
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from harness import multipart
from harness.multipart import Part
from harness.payload import Digests, SourceFile
from harness.wire import Exchange, Headers, Reply, bearer, request

Json = dict[str, Any]

DRAFTS = "/submission/workspaceitems"
DEPOSITS = "/workflow/workflowitems"
PAGE_ONE = "/sections/traditional-page1"
PAGE_TWO = "/sections/traditional-page2"
DEFAULT_CONDITIONS = "/sections/tusupload/defaultAccessConditions"
MINIMAL = {"Prefer": "return=minimal"}
NOBODY = "00000000-0000-4000-8000-00000000dead"


def assert_api_error(reply: Reply, status: int, cause: str = r"\w") -> None:
    """Check the status and the error body, whose message must match the pattern `cause`."""
    __tracebackhide__ = True
    body = reply.expect(status).json()
    assert set(body) >= {"timestamp", "status", "error", "message", "path"}, reply
    assert body["status"] == status, reply
    assert _same_phrase(body["error"], HTTPStatus(status).phrase), reply
    assert body["path"] in reply.request, reply
    assert re.search(cause, body["message"], re.IGNORECASE), f"{cause!r} is not named: {reply}"


def _same_phrase(sent: str, standard: str) -> bool:
    # RFC 9110 renamed a few statuses, and libraries disagree on which name to use.
    return bool(set(sent.split()) & set(standard.split()))


def add(path: str, value: Any) -> Json:
    return {"op": "add", "path": path, "value": value}


def replace(path: str, value: Any) -> Json:
    return {"op": "replace", "path": path, "value": value}


def remove(path: str) -> Json:
    return {"op": "remove", "path": path}


def move(source: str, path: str) -> Json:
    return {"op": "move", "from": source, "path": path}


def values(*texts: str) -> list[Json]:
    return [{"value": text} for text in texts]


def texts(metadata: Json, field: str) -> list[str]:
    return [entry["value"] for entry in metadata.get(field, [])]


def link(resource: Json, relation: str = "self") -> str:
    return resource["_links"][relation]["href"]


def add_files(*urls: str, **members: Any) -> Json:
    """The patch operation that attaches uploads, each with these members beside its URL."""
    value = [{"file-url": url, **members} for url in urls]
    return {"op": "add", "path": "/sections/tusupload/files", "value": value}


def recorded_digests(file: Json) -> Digests:
    sums = {entry["checkSumAlgorithm"]: entry["value"] for entry in file["checkSums"]}
    return Digests(file["sizeBytes"], sums["MD5"], sums["SHA-256"])


def first_value(file: Json, field: str) -> str:
    return file["metadata"][field][0]["value"]


def condition_names(file: Json) -> list[str]:
    return [condition["name"] for condition in file["accessConditions"]]


def error_paths(reply: Json, message: str = "error.validation.required") -> list[str]:
    errors = reply.get("errors", [])
    return [path for error in errors if error["message"] == message for path in error["paths"]]


class ApiClient:
    def __init__(self, base: str, token: str | None = None) -> None:
        self.base = base
        self.token = token

    def request(
        self, method: str, target: str, body: Any = None, headers: Headers | None = None
    ) -> Reply:
        """`target` is a URL or a path under the API. A body that is not bytes is sent as JSON."""
        usual = dict(bearer(self.token))
        if body is not None:
            usual["Content-Type"] = "application/json"
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
        return request(method, self._url(target), {**usual, **(headers or {})}, body)

    def get(self, target: str, headers: Headers | None = None) -> Reply:
        return self.request("GET", target, headers=headers)

    def read(self, target: str) -> Json:
        __tracebackhide__ = True
        return self.get(target).expect(200).json()

    def entries(self, target: str) -> list[Json]:
        """The entries of one page of a list."""
        [entries] = self.read(target)["_embedded"].values()
        return entries

    def create(self, target: str, body: Json) -> Json:
        __tracebackhide__ = True
        return self.request("POST", target, body).expect(201).json()

    def patch(self, target: str, *operations: Json) -> Reply:
        return self.request("PATCH", target, operations)

    def delete(self, target: str) -> Reply:
        return self.request("DELETE", target)

    def send_uris(self, method: str, target: str, *uris: str) -> Reply:
        body = "\n".join(uris).encode()
        return self.request(method, target, body, {"Content-Type": "text/uri-list"})

    def send_parts(self, target: str, *parts: Part, headers: Headers | None = None) -> Reply:
        headers = {"Content-Type": multipart.CONTENT_TYPE, **(headers or {})}
        return self.request("POST", target, multipart.encode(parts), headers)

    def open_upload(self, target: str, size: int, before: bytes = b"") -> Exchange:
        """Send a multipart request up to the first byte of its last part, a file of `size`."""
        head = before + Part(b"").head()
        length = len(head) + size + len(b"\r\n" + multipart.END)
        headers = {"Content-Type": multipart.CONTENT_TYPE, "Content-Length": length}
        exchange = Exchange("POST", self._url(target), {**bearer(self.token), **headers})
        exchange.send(head)
        return exchange

    def send_file(self, target: str, source: SourceFile) -> Reply:
        exchange = self.open_upload(target, source.size)
        exchange.send_file(source.path)
        exchange.send(b"\r\n" + multipart.END)
        return exchange.reply()

    def csrf(self) -> Headers:
        """The cookie and header that a writing request needs when it has no valid token."""
        token = self.get("/security/csrf").expect(204).headers["DSPACE-XSRF-TOKEN"]
        return {"Cookie": f"DSPACE-XSRF-COOKIE={token}", "X-XSRF-TOKEN": token}

    def login(self, email: str, password: str, csrf: Headers | None = None) -> Reply:
        form = urlencode({"user": email, "password": password}).encode()
        proof = self.csrf() if csrf is None else csrf
        headers = {"Content-Type": "application/x-www-form-urlencoded", **proof}
        return self.request("POST", "/authn/login", form, headers)

    def logout(self) -> Reply:
        return self.request("POST", "/authn/logout", headers=self.csrf())

    def authenticated(self) -> bool:
        return self.get("/authn/status").expect(200).json()["authenticated"]

    def create_draft(self, collection: Json | None = None) -> "Draft":
        query = f"?owningCollection={collection['uuid']}" if collection else ""
        return self.draft(self.create(DRAFTS + query, {})["id"])

    def draft(self, number: int) -> "Draft":
        return Draft(self, number)

    def download(self, file: Json) -> bytes:
        return self.get(file["url"]).expect(200).body

    def download_digests(self, file: Json) -> Digests:
        return Digests.of(Exchange("GET", file["url"], bearer(self.token)).blocks())

    def _url(self, target: str) -> str:
        return self.base + target if target.startswith("/") else target


class Draft:
    def __init__(self, client: ApiClient, number: int) -> None:
        self.id = number
        self.path = f"{DRAFTS}/{number}"
        self._client = client

    def get(self) -> Reply:
        return self._client.get(self.path)

    def delete(self) -> Reply:
        return self._client.request("DELETE", self.path)

    def patch(self, operations: Any, headers: Headers | None = None) -> Reply:
        return self._client.request("PATCH", self.path, operations, headers)

    def add(self, *urls: str) -> Reply:
        return self.patch([add_files(*urls)])

    def attach(self, url: str) -> Json:
        """Add a URL that must be accepted, and return the last file of the reply."""
        return self.add(url).expect(200).json()["sections"]["tusupload"]["files"][-1]

    def files(self, section: str = "tusupload") -> list[Json]:
        return self.read()["sections"][section]["files"]

    def listed_files(self, **query: str | int) -> list[Json]:
        """One page of the files of all sections."""
        return self._client.entries(f"{self.path}/files?{urlencode(query)}")

    def read(self) -> Json:
        return self._client.read(self.path)

    def version(self) -> str:
        return self.get().expect(200).headers["ETag"]

    def report(self, *operations: Json) -> Json:
        """Apply a patch that must be accepted, and return its minimal reply."""
        __tracebackhide__ = True
        return self.patch(operations, MINIMAL).expect(200).json()

    def change(self, *operations: Json) -> Json:
        """Apply a patch that must be accepted, and return the sections as they were stored."""
        __tracebackhide__ = True
        answered = self.patch(operations).expect(200).json()
        assert answered == self.read(), "the reply to a patch differs from what was stored"
        return answered["sections"]

    def upload(self, *parts: Part) -> list[Json]:
        """Send files that must be accepted, and return all files of the `upload` section."""
        reply = self._client.send_parts(self.path, *parts)
        return reply.expect(201).json()["sections"]["upload"]["files"]

    def item(self) -> Json:
        return self._client.read(f"{self.path}/item")

    def bundles(self) -> dict[str, Json]:
        bundles = self._client.entries(link(self.item(), "bundles"))
        return {bundle["name"]: bundle for bundle in bundles}

    def describe(self) -> None:
        """Supply all that a deposit needs, but for a file."""
        operations = [
            add(f"{PAGE_ONE}/dc.title", values("Tide gauge readings")),
            add(f"{PAGE_ONE}/dc.date.issued", values("2025-04")),
            add("/sections/license/granted", True),
        ]
        self.patch(operations).expect(200)

    def submit(self) -> Reply:
        return self._client.send_uris("POST", DEPOSITS, self._client.base + self.path)

    def deposit(self) -> Json:
        """Describe and submit the draft, and return the archived item."""
        self.describe()
        return self._client.read(self.submit().expect(201).headers["Location"])

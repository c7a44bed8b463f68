"""A client of the submission API."""

import json
import re
from http import HTTPStatus
from typing import Any
from urllib.parse import urlencode

from harness.payload import Digests
from harness.wire import Exchange, Headers, Reply, bearer, request

Json = dict[str, Any]

DRAFTS = "/submission/workspaceitems"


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


def add_files(*urls: str) -> Json:
    """The patch operation that attaches uploads."""
    value = [{"file-url": url} for url in urls]
    return {"op": "add", "path": "/sections/tusupload/files", "value": value}


def recorded_digests(file: Json) -> Digests:
    sums = {entry["checkSumAlgorithm"]: entry["value"] for entry in file["checkSums"]}
    return Digests(file["sizeBytes"], sums["MD5"], sums["SHA-256"])


def first_value(file: Json, field: str) -> str:
    return file["metadata"][field][0]["value"]


class ApiClient:
    def __init__(self, base: str, token: str | None = None) -> None:
        self.base = base
        self.token = token

    def request(
        self, method: str, target: str, body: Any = None, headers: Headers | None = None
    ) -> Reply:
        """`target` is a URL or a path under the API. A body that is not bytes is sent as JSON."""
        url = self.base + target if target.startswith("/") else target
        usual = dict(bearer(self.token))
        if body is not None:
            usual["Content-Type"] = "application/json"
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
        return request(method, url, {**usual, **(headers or {})}, body)

    def get(self, target: str, headers: Headers | None = None) -> Reply:
        return self.request("GET", target, headers=headers)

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

    def create_draft(self) -> "Draft":
        return self.draft(self.request("POST", DRAFTS, {}).expect(201).json()["id"])

    def draft(self, number: int) -> "Draft":
        return Draft(self, number)

    def download(self, file: Json) -> bytes:
        return self.get(file["url"]).expect(200).body

    def download_digests(self, file: Json) -> Digests:
        return Digests.of(Exchange("GET", file["url"], bearer(self.token)).blocks())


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

    def files(self) -> list[Json]:
        return self.get().expect(200).json()["sections"]["tusupload"]["files"]

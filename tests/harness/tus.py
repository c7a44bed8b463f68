"""A tus client that does exactly what it is told, and never retries."""

import base64
import hashlib
import re
import zlib
from collections.abc import Iterable, Mapping
from urllib.parse import urlsplit

from harness.payload import Digests, SourceFile
from harness.wait import wait_for
from harness.wire import Exchange, Headers, Reply, bearer, request

CONTENT_TYPE = "application/offset+octet-stream"


def encode_metadata(metadata: Mapping[str, str]) -> str:
    return ",".join(
        f"{key} {base64.b64encode(value.encode()).decode()}" for key, value in metadata.items()
    )


def checksum(data: bytes, algorithm: str = "sha1") -> Headers:
    """The `Upload-Checksum` of `data`, for a header or a trailer."""
    if algorithm == "crc32":
        value = zlib.crc32(data).to_bytes(4, "big")
    else:
        value = hashlib.new(algorithm, data).digest()
    return {"Upload-Checksum": f"{algorithm} {base64.b64encode(value).decode()}"}


def final_of(*partials: "Upload") -> Headers:
    return {"Upload-Concat": "final;" + " ".join(partial.url for partial in partials)}


def assert_tus_error(reply: Reply, status: int, cause: str) -> None:
    """Check the status and the form of an error, and that it matches the pattern `cause`."""
    __tracebackhide__ = True
    reply.expect(status)
    assert reply.headers["Tus-Resumable"] == "1.0.0", f"no Tus-Resumable: {reply}"
    assert re.match(r"ERR_[A-Z_]+: \S", reply.text), f"not a code and a message: {reply}"
    assert re.search(cause, reply.text, re.IGNORECASE), f"{cause!r} is not named: {reply}"


class TusClient:
    def __init__(self, endpoint: str, token: str | None = None) -> None:
        self.endpoint = endpoint
        self.token = token
        self.headers = {"Tus-Resumable": "1.0.0", **bearer(token)}

    def post(self, headers: Headers, body: bytes = b"") -> Reply:
        return request("POST", self.endpoint, {**self.headers, **headers}, body)

    def create(self, length: int, **metadata: str) -> "Upload":
        headers = {"Upload-Length": length, "Upload-Metadata": encode_metadata(metadata) or None}
        return self.at(self.post(headers).expect(201).headers["Location"])

    def create_with(self, headers: Headers, body: bytes = b"") -> "Upload":
        return self.at(self.post(headers, body).expect(201).headers["Location"])

    def defer(self) -> "Upload":
        return self.create_with({"Upload-Defer-Length": 1})

    def create_partial(self, length: int | None) -> "Upload":
        """None defers the length."""
        size = {"Upload-Defer-Length": 1} if length is None else {"Upload-Length": length}
        return self.create_with({"Upload-Concat": "partial", **size})

    def upload_partial(self, data: bytes) -> "Upload":
        partial = self.create_partial(len(data))
        if data:
            partial.append(0, data)
        return partial

    def concatenate(self, *partials: "Upload", **metadata: str) -> "Upload":
        described = {"Upload-Metadata": encode_metadata(metadata) or None}
        return self.create_with({**final_of(*partials), **described})

    def at(self, url: str) -> "Upload":
        return Upload(url, self.headers)

    def upload(self, data: bytes, **metadata: str) -> "Upload":
        upload = self.create(len(data), **metadata)
        if data:
            upload.append(0, data)
        return upload

    def upload_file(self, source: SourceFile) -> "Upload":
        """Send a file in one PATCH at almost no cost to this process, and check its digests."""
        upload = self.create(source.size, filename=source.path.name)
        exchange = upload.open_patch(0, {"Content-Length": source.size})
        exchange.send_file(source.path)
        digests = exchange.reply().expect(204).headers["Repr-Digest"]
        assert digests == source.digests.repr_digest, f"wrong digests: {digests}"
        return upload


class Upload:
    def __init__(self, url: str, headers: Headers) -> None:
        self.url = url
        self.id = url.rsplit("/", 1)[-1]
        self._headers = headers

    def request(self, method: str, headers: Headers | None = None) -> Reply:
        return request(method, self.url, {**self._headers, **(headers or {})})

    def via(self, origin: str) -> "Upload":
        """The same upload at another replica."""
        return Upload(origin + urlsplit(self.url).path, self._headers)

    def get(self, headers: Headers | None = None) -> Reply:
        """A download. With a protocol's header, it would count as a HEAD too."""
        plain = {"Tus-Resumable": None, "Upload-Draft-Interop-Version": None}
        return self.request("GET", {**plain, **(headers or {})})

    def head(self) -> Reply:
        return self.request("HEAD")

    def delete(self) -> Reply:
        return self.request("DELETE")

    def offset(self) -> int:
        """Ask with HEAD, which also takes the upload over from a running PATCH."""
        return int(self.head().expect(200).headers["Upload-Offset"])

    def open_patch(self, offset: int, headers: Headers) -> Exchange:
        usual = {"Upload-Offset": offset, "Content-Type": CONTENT_TYPE}
        return Exchange("PATCH", self.url, {**self._headers, **usual, **headers})

    def patch(self, offset: int, data: bytes, headers: Headers | None = None) -> Reply:
        exchange = self.open_patch(offset, {"Content-Length": len(data), **(headers or {})})
        exchange.send(data)
        return exchange.reply()

    def patch_chunked(
        self, offset: int, chunks: Iterable[bytes], trailers: Headers | None = None
    ) -> Reply:
        headers = {"Transfer-Encoding": "chunked", "Trailer": ", ".join(trailers or {}) or None}
        exchange = self.open_patch(offset, headers)
        for chunk in filter(None, chunks):
            exchange.send_chunk(chunk)
        exchange.end_chunks(trailers)
        return exchange.reply()

    def stall(
        self, offset: int, sent: bytes, declared: int, headers: Headers | None = None
    ) -> Exchange:
        """Begin a PATCH of `declared` bytes, and return once the server has read `sent`."""
        framing = {"Content-Length": declared, "Expect": "100-continue"}
        exchange = self.open_patch(offset, {**framing, **(headers or {})})
        exchange.await_continue()
        exchange.send(sent)
        exchange.await_delivery()
        return exchange

    def append(self, offset: int, data: bytes) -> Reply:
        """A PATCH that must be acknowledged in full."""
        reply = self.patch(offset, data).expect(204)
        reported = reply.headers["Upload-Offset"]
        assert reported == str(offset + len(data)), f"{offset} + {len(data)} gave {reported}"
        return reply

    def finish(self, data: bytes) -> None:
        """Resume wherever the server is, and check the outcome."""
        offset = self.offset()
        if offset < len(data):
            self.append(offset, data[offset:])
        self.assert_holds(data)

    def assert_holds(self, data: bytes) -> None:
        headers = self.head().expect(200).headers
        found = [headers[name] for name in ("Upload-Offset", "Upload-Length", "Repr-Digest")]
        wanted = [str(len(data)), str(len(data)), Digests.of(data).repr_digest]
        assert found == wanted, f"HEAD reports {found}, not {wanted}"

    def assert_serves(self, data: bytes) -> None:
        """Check the stored bytes as well as what HEAD says of them."""
        self.assert_holds(data)
        stored = Digests.of(self.get().expect(200).body)
        assert stored == Digests.of(data), f"GET gives {stored}, not {Digests.of(data)}"

    def await_assembly(self) -> None:
        wait_for("the final's offset", lambda: "Upload-Offset" in self.head().expect(200).headers)

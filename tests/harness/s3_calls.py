"""What a request to S3 is for, and passing it on."""

import contextlib
import http.client
from typing import Literal
from urllib.parse import parse_qsl, urlsplit

from harness.loopback import Answer, Received
from harness.ports import HOST
from harness.wait import PATIENCE

Operation = Literal[
    "PutObject",
    "GetObject",
    "PutFragment",
    "GetFragment",
    "Head",
    "Delete",
    "List",
    "CreateMultipart",
    "UploadPart",
    "ListParts",
    "Complete",
    "Abort",
    "ListMultiparts",
    # A starting server's trial of which checksums the store enforces.
    "probe",
    "other",
]

_ON_A_MULTIPART_UPLOAD: dict[str, Operation] = {
    "PUT": "UploadPart",
    "GET": "ListParts",
    "POST": "Complete",
    "DELETE": "Abort",
}
_HOP_BY_HOP = {"connection", "keep-alive", "transfer-encoding"}


def query_of(request: Received) -> dict[str, str]:
    return dict(parse_qsl(urlsplit(request.target).query, keep_blank_values=True))


def operation_of(request: Received) -> Operation:
    path, query = urlsplit(request.target).path, query_of(request)
    if "accession-probe" in request.target:
        return "probe"
    if "uploadId" in query:
        return _ON_A_MULTIPART_UPLOAD[request.method]
    if "uploads" in query:
        return "CreateMultipart" if request.method == "POST" else "ListMultiparts"
    match request.method:
        case "HEAD":
            return "Head"
        case "DELETE":
            return "Delete"
        case "GET" if "prefix" in query:
            return "List"
        case "GET" | "PUT" if "/fragments/" in path:
            return "GetFragment" if request.method == "GET" else "PutFragment"
        case "GET" | "PUT" if "/objects/" in path:
            return "GetObject" if request.method == "GET" else "PutObject"
        case _:
            return "other"


def forward(request: Received, port: int) -> Answer:
    """Pass a request on to the loopback server at `port`."""
    connection = http.client.HTTPConnection(HOST, port, timeout=PATIENCE)
    with contextlib.closing(connection):
        connection.connect()
        # Host is passed on too, as the signature covers it.
        headers = dict(request.headers)
        with contextlib.suppress(BrokenPipeError, ConnectionResetError):
            connection.request(request.method, request.target, request.body or None, headers)
        reply = connection.getresponse()
        kept = [field for field in reply.getheaders() if field[0].lower() not in _HOP_BY_HOP]
        return Answer(reply.status, kept, reply.read())

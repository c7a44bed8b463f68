"""An S3 proxy that notes each call, and can check who signed it."""

import hashlib
import hmac
import re
from dataclasses import dataclass
from urllib.parse import parse_qsl, quote, urlsplit

from harness import KIB, MIB
from harness.deployment import Deployment
from harness.loopback import Answer, Received
from harness.payload import payload
from harness.s3_proxy import S3Proxy

_AUTHORIZATION = (
    r"AWS4-HMAC-SHA256 Credential=([^/]+)/(\S+), ?SignedHeaders=(\S+), ?Signature=(\S+)"
)


@dataclass(frozen=True)
class Credentials:
    key_id: str
    secret: str
    token: str | None = None
    region: str = "us-east-1"


@dataclass(frozen=True)
class Call:
    request: Received
    status: int

    def __repr__(self) -> str:
        return f"<{self.operation} {self.request.target} answered {self.status}>"

    @property
    def operation(self) -> str:
        return _operation(self.request)

    def is_signed_with(self, credentials: Credentials) -> bool:
        """Recompute the signature, which alone shows that the secret key is the right one."""
        request, url = self.request, urlsplit(self.request.target)
        [(key_id, scope, names, sent)] = re.findall(
            _AUTHORIZATION, request.headers["Authorization"]
        )
        query = sorted(parse_qsl(url.query, keep_blank_values=True))
        canonical = [
            request.method,
            url.path,
            "&".join(f"{name}={quote(value, safe='')}" for name, value in query),
            "".join(f"{name}:{request.headers[name]}\n" for name in names.split(";")),
            names,
            request.headers["X-Amz-Content-Sha256"],
        ]
        digest = hashlib.sha256("\n".join(canonical).encode()).hexdigest()
        time = request.headers["X-Amz-Date"]
        signature = f"AWS4{credentials.secret}".encode()
        text = f"AWS4-HMAC-SHA256\n{time}\n{scope}\n{digest}"
        for step in (time[:8], credentials.region, "s3", "aws4_request", text):
            signature = hmac.digest(signature, step.encode(), "sha256")
        found = (key_id, sent, request.headers["X-Amz-Security-Token"])
        return found == (credentials.key_id, signature.hex(), credentials.token)


class S3Recorder(S3Proxy):
    def __init__(self, target: str) -> None:
        self.calls: list[Call] = []
        # The next call of each of these operations is answered with 400.
        self.fail_once: set[str] = set()
        super().__init__(target)

    def operations(self) -> set[str]:
        return {call.operation for call in self.calls}

    def _respond(self, request: Received) -> Answer | None:
        if _operation(request) in self.fail_once:
            self.fail_once.remove(_operation(request))
            answer = Answer(400)
        else:
            answer = super()._respond(request)
        if answer:
            self.calls.append(Call(request, answer.status))
        return answer


def use_every_client(deployment: Deployment) -> None:
    """Write, assemble and read a file, for which a server has three HTTP clients.

    Needs `--s3-part-size 5MiB`.
    """
    data = payload(5 * MIB + 1)
    upload = deployment.tus.create(len(data))
    upload.append(0, data[: 100 * KIB])
    upload.finish(data)
    upload.assert_serves(data)


def _operation(request: Received) -> str:
    query = dict(parse_qsl(urlsplit(request.target).query, keep_blank_values=True))
    if "uploadId" in query:
        return {
            "PUT": "UploadPart",
            "GET": "ListParts",
            "POST": "CompleteMultipartUpload",
            "DELETE": "AbortMultipartUpload",
        }[request.method]
    if "uploads" in query:
        return "CreateMultipartUpload" if request.method == "POST" else "ListMultipartUploads"
    return "ListObjects" if "prefix" in query else f"{request.method.title()}Object"

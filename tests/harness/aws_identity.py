"""Loopback stand-ins for AWS STS and the EKS Pod Identity agent, which trade tokens for keys."""

import json
import socket
import ssl
import subprocess
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.s3_recorder import Credentials
from harness.server import Settings

_ROLE = "arn:aws:iam::123456789012:role/accession"
_SESSION = "accession-test"


class Issuer(ABC):
    settings: Settings
    _server: LoopbackServer

    def __init__(self, directory: Path) -> None:
        self.token_file = directory / "token"
        self.issued: list[Credentials] = []
        self._grants: dict[str, tuple[Credentials, timedelta]] = {}

    def rotate(self, name: str, lifetime: timedelta) -> Credentials:
        """Replace the token, as the kubelet does, with one that buys new credentials."""
        credentials = Credentials(f"ASIA{name.upper()}", f"{name}-secret", f"{name}/session+token=")
        self._grants[f"{name}.identity.token"] = credentials, lifetime
        staged = self.token_file.with_suffix(".new")
        staged.write_text(f"{name}.identity.token")
        staged.replace(self.token_file)
        return credentials

    def close(self) -> None:
        self._server.close()

    def _respond(self, request: Received) -> Answer:
        if not (grant := self._grants.get(self._token(request) or "")):
            return Answer(400, body=b"InvalidIdentityToken")
        credentials, lifetime = grant
        self.issued.append(credentials)
        expiry = f"{datetime.now(UTC) + lifetime:%Y-%m-%dT%H:%M:%SZ}"
        return Answer(200, body=self._document(credentials, expiry).encode())

    @abstractmethod
    def _token(self, request: Received) -> str | None:
        """The token of a request that is otherwise in order."""

    @abstractmethod
    def _document(self, credentials: Credentials, expiry: str) -> str: ...


class PodIdentityAgent(Issuer):
    def __init__(self, directory: Path) -> None:
        super().__init__(directory)
        port = reserve_port()
        self._server = LoopbackServer(port, self._respond)
        self.settings = {
            "AWS_CONTAINER_CREDENTIALS_FULL_URI": f"http://{HOST}:{port}/v1/credentials",
            "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE": self.token_file,
        }

    def _token(self, request: Received) -> str | None:
        is_in_order = (request.method, request.target) == ("GET", "/v1/credentials")
        return request.headers["Authorization"] if is_in_order else None

    def _document(self, credentials: Credentials, expiry: str) -> str:
        return json.dumps(
            {
                "AccessKeyId": credentials.key_id,
                "SecretAccessKey": credentials.secret,
                "Token": credentials.token,
                "AccountId": "123456789012",
                "Expiration": expiry,
            }
        )


class Sts(Issuer):
    """Speaks HTTPS, as the servers send an identity token over nothing else."""

    def __init__(self, directory: Path) -> None:
        super().__init__(directory)
        port = reserve_port()
        self._server = _TlsServer(port, self._respond, _certify(directory))
        self.settings = {
            "AWS_ENDPOINT_URL_STS": f"https://{HOST}:{port}",
            "AWS_ROLE_ARN": _ROLE,
            "AWS_ROLE_SESSION_NAME": _SESSION,
            "AWS_WEB_IDENTITY_TOKEN_FILE": self.token_file,
            "SSL_CERT_FILE": directory / "ca.pem",
        }

    def _token(self, request: Received) -> str | None:
        fields = dict(parse_qsl(urlsplit(request.target).query) + parse_qsl(request.body.decode()))
        wanted = {
            "Action": "AssumeRoleWithWebIdentity",
            "Version": "2011-06-15",
            "RoleArn": _ROLE,
            "RoleSessionName": _SESSION,
        }
        return fields.get("WebIdentityToken") if wanted.items() <= fields.items() else None

    def _document(self, credentials: Credentials, expiry: str) -> str:
        return f"""
            <AssumeRoleWithWebIdentityResponse xmlns="https://sts.amazonaws.com/doc/2011-06-15/">
              <AssumeRoleWithWebIdentityResult>
                <Audience>sts.amazonaws.com</Audience>
                <Credentials>
                  <SessionToken>{credentials.token}</SessionToken>
                  <SecretAccessKey>{credentials.secret}</SecretAccessKey>
                  <Expiration>{expiry}</Expiration>
                  <AccessKeyId>{credentials.key_id}</AccessKeyId>
                </Credentials>
              </AssumeRoleWithWebIdentityResult>
              <ResponseMetadata><RequestId>{len(self.issued)}</RequestId></ResponseMetadata>
            </AssumeRoleWithWebIdentityResponse>
        """.strip()


class _TlsServer(LoopbackServer):
    def __init__(
        self, port: int, respond: Callable[[Received], Answer], context: ssl.SSLContext
    ) -> None:
        self._context = context
        super().__init__(port, respond)

    def get_request(self) -> tuple[socket.socket, object]:
        connection, peer = super().get_request()
        return self._context.wrap_socket(connection, server_side=True), peer


def _certify(directory: Path) -> ssl.SSLContext:
    """Make `ca.pem`, and a certificate for loopback that it has signed."""
    new = "openssl req -x509 -days 2 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for arguments in (
        "-subj /CN=test-ca -keyout ca.key -out ca.pem",
        f"-subj /CN=sts -keyout sts.key -out sts.pem -CA ca.pem -CAkey ca.key"
        f" -addext subjectAltName=IP:{HOST} -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(f"{new} {arguments}".split(), cwd=directory, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(directory / "sts.pem", directory / "sts.key")
    return context

"""Reading and re-signing login tokens, to make ones that the server would not issue."""

import base64
import hmac
import json
from typing import Any


def claims(token: str) -> dict[str, Any]:
    _header, body, _signature = token.split(".")
    return json.loads(base64.urlsafe_b64decode(body + "=="))


def resign(token: str, secret: str | None, **changes: Any) -> str:
    """The same token with some claims changed. Without a secret it is left unsigned."""
    header = {"alg": "HS256" if secret else "none", "typ": "JWT"}
    parts = (header, claims(token) | changes)
    message = ".".join(_encode(json.dumps(part).encode()) for part in parts)
    signature = hmac.digest(secret.encode(), message.encode(), "sha256") if secret else b""
    return f"{message}.{_encode(signature)}"


def _encode(raw: bytes) -> str:
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")

"""Checking and removing what a server stored, outside the timing."""

import contextlib
import http.client
from collections.abc import Iterable, Sequence
from typing import Protocol
from urllib.parse import urlsplit

from bench.load import Uploaded
from bench.work import Work
from harness.wait import PATIENCE
from harness.wire import bearer


class WrongResultError(Exception):
    """What a server stored or reported is not what it was sent."""


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def compare(name: str, stored: Readable, expected: Iterable[bytes]) -> None:
    offset = 0
    for block in expected:
        if stored.read(len(block)) != block:
            raise WrongResultError(f"{name} differs from its source in the block at {offset}")
        offset += len(block)
    if stored.read(1):
        raise WrongResultError(f"{name} is longer than its source")


def verify_bytes(urls: Sequence[str], work: Work, token: str | None = None) -> None:
    with _connection(urls[0]) as connection:
        for number, url in zip(range(work.uploads), urls, strict=True):
            response = _request(connection, "GET", url, token)
            if response.status != 200:
                raise WrongResultError(f"GET {url} answered {response.status}")
            compare(url, response, work.blocks(number))


def verify_digests(uploaded: Uploaded, work: Work) -> None:
    for url, found, wanted in zip(uploaded.urls, uploaded.repr_digests, work.digests, strict=True):
        if found != wanted.repr_digest:
            raise WrongResultError(f"{url} has the Repr-Digest {found}, not {wanted.repr_digest}")


def terminate(urls: Sequence[str], token: str | None = None) -> None:
    """Termination is an extension, so a refusal is no fault."""
    with _connection(urls[0]) as connection:
        for url in urls:
            _request(connection, "DELETE", url, token).read()


def _connection(url: str) -> contextlib.closing[http.client.HTTPConnection]:
    return contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE))


def _request(
    connection: http.client.HTTPConnection, method: str, url: str, token: str | None
) -> http.client.HTTPResponse:
    target = urlsplit(url)._replace(scheme="", netloc="").geturl()
    connection.request(method, target, headers={"Tus-Resumable": "1.0.0", **bearer(token)})
    return connection.getresponse()

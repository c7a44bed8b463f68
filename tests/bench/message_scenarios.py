"""The API's memory for requests and replies that are large without holding a file."""

import contextlib
import json
import select
import socket
from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

from bench.figures import Figure
from bench.items import (
    DATABASES,
    MINIMAL,
    Fingerprint,
    deploy_api,
    memory_figures,
    read_at_once,
    restart_api,
)
from bench.usage import steady_peak
from bench.workbench import Workbench
from harness import MIB, multipart
from harness.api import DRAFTS, PAGE_TWO, add, link, texts, values
from harness.deployment import Deployment, Person
from harness.directory import account
from harness.multipart import Part
from harness.wire import Exchange, bearer

_AT_ONCE = 20
_LARGEST_BODY = 16 * MIB
# One person gets a third of each pool of memory, so four can fill it.
_CROWDS = {"1 person": 1, "4 people": 4}
_SILENCE = 0.5


def large_bodies(bench: Workbench) -> Iterator[Figure]:
    """memory for 20 unfinished JSON bodies of 16 MiB, and for 1,500 parts with 200 kB names"""
    name = "n" * 200_000
    parts = [
        ("file", Part(b"1", name), bench.count(1500)),
        ("field", Part(b"1", None, name), bench.count(1500)),
        # The most that one request may have.
        ("file", Part(b"1", name), bench.count(41)),
    ]
    for database in DATABASES:
        with deploy_api(bench, database) as deployment:
            people = [deployment.new_person() for _ in range(max(_CROWDS.values()))]
            for crowd, size in _CROWDS.items():
                restart_api(deployment)
                with _unfinished_bodies(deployment, people[:size], bench.size(_LARGEST_BODY)):
                    steady_peak(deployment.api_server)
                    label = f"{_AT_ONCE} unfinished bodies of {crowd}"
                    yield from memory_figures(deployment, label, _AT_ONCE)
            for kind, part, count in parts:
                restart_api(deployment)
                outcome = "stored" if _send_parts(people[0], part, count) else "refused"
                yield from memory_figures(deployment, f"{count:,} long {kind} names, {outcome}", 1)


@contextlib.contextmanager
def _unfinished_bodies(
    deployment: Deployment, people: Sequence[Person], size: int
) -> Iterator[None]:
    """Send all but the last byte of each body, or as much as the server will take."""
    server = urlsplit(deployment.api_url)
    body = memoryview(b'[{"op": "add", "value": "'.ljust(size - 1, b"x"))
    with contextlib.ExitStack() as stack:
        sent = {}
        for number in range(_AT_ONCE):
            person = people[number % len(people)]
            head = (
                f"PATCH {server.path}{person.api.create_draft().path} HTTP/1.1\r\n"
                f"Host: {server.netloc}\r\nAuthorization: Bearer {person.token}\r\n"
                f"Content-Type: application/json\r\nContent-Length: {size}\r\n\r\n"
            )
            client = stack.enter_context(socket.create_connection((server.hostname, server.port)))
            client.sendall(head.encode())
            client.setblocking(False)
            sent[client] = 0
        while unsent := [client for client in sent if sent[client] < len(body)]:
            _, writable, _ = select.select([], unsent, [], _SILENCE)
            if not writable:
                break
            for client in writable:
                sent[client] += client.send(body[sent[client] :])
        assert len(body) in sent.values(), "the server has read no body"
        yield
        answered, _, _ = select.select(list(sent), [], [], 0)
        assert not answered, f"an unfinished request was answered: {answered[0].recv(500)!r}"


def _send_parts(person: Person, part: Part, count: int) -> bool:
    """Whether they are accepted. The draft must then have all the files, and otherwise none."""
    draft = person.api.create_draft()
    encoded = multipart.encode([part]).removesuffix(multipart.END)
    length = count * len(encoded) + len(multipart.END)
    headers = {"Content-Type": multipart.CONTENT_TYPE, "Content-Length": length, **MINIMAL}
    exchange = Exchange("POST", person.api.base + draft.path, {**headers, **bearer(person.token)})
    for _ in range(count):
        exchange.send(encoded)
    exchange.send(multipart.END)
    is_accepted = exchange.reply().expect(201, 400, 413, 422).status == 201
    stored = person.api.read(f"{draft.path}/files?size=1")["page"]["totalElements"]
    assert stored == (count if is_accepted else 0)
    return is_accepted


def large_metadata(bench: Workbench) -> Iterator[Figure]:
    """memory for 20 requests of a person with 8 MB of metadata, and a page of 20 such drafts"""
    # A value may have 1 MiB.
    notes = [letter * min(bench.count(1_000_000), 1_000_000) for letter in "abcdefgh"]
    for database in DATABASES:
        with deploy_api(bench, database) as deployment:
            yield from _page_of_drafts(deployment, notes)
            yield from _heavy_people(deployment, notes)


def _page_of_drafts(deployment: Deployment, notes: list[str]) -> Iterator[Figure]:
    person, field = deployment.new_person(), "dc.subject"
    body = json.dumps([add(f"{PAGE_TWO}/{field}", values(*notes))]).encode()
    for _ in range(_AT_ONCE):
        person.api.create_draft().patch(body, MINIMAL).expect(200)
    page = f"{DRAFTS}/search/findBySubmitter?uuid={account(person)['uuid']}"
    restart_api(deployment)
    drafts = person.api.entries(page)
    section = PAGE_TWO.removeprefix("/sections/")
    assert [texts(draft["sections"][section], field) for draft in drafts] == [notes] * _AT_ONCE
    yield from memory_figures(deployment, f"a page of {_AT_ONCE} heavy drafts", 1)


def _heavy_people(deployment: Deployment, notes: list[str]) -> Iterator[Figure]:
    field, small = "dc.description", f"{deployment.api_url}/core/collections"
    # For each thing to read: each person's request, and its right reply.
    reads: dict[str, list[tuple[tuple[str, str], Fingerprint]]] = {"requests": [], "accounts": []}
    for _ in range(max(_CROWDS.values())):
        person = deployment.new_person()
        own = link(account(person))
        deployment.admin.api.patch(own, add(f"/metadata/{field}", values(*notes))).expect(200)
        assert texts(person.api.read(own)["metadata"], field) == notes
        for name, url in {"requests": small, "accounts": own}.items():
            right = Fingerprint.of([person.api.get(url).expect(200).body])
            reads[name].append(((url, person.token), right))
    for name, of_each in reads.items():
        for crowd, size in _CROWDS.items():
            requests, right = zip(*(of_each[n % size] for n in range(_AT_ONCE)), strict=True)
            restart_api(deployment)
            assert read_at_once(requests) == list(right), "a reply differs"
            yield from memory_figures(deployment, f"{_AT_ONCE} {name} of {crowd}, heavy", _AT_ONCE)

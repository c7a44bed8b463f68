"""The five external sources on loopback. Each refuses what its real service would refuse."""

import functools
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from email.message import Message
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from harness import external_records as records
from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.server import Settings

CONTACT = "repository@example.org"
BASES = {
    "orcid": "/v3.0",
    "crossref": "",
    "datacite": "",
    "pubmed": "/entrez/eutils",
    "arxiv": "/api",
}
# A search finds as many entries as its first word says, and otherwise none.
_HITS = {"tides": 5, "plenty": 2_000_000}
_NOT_FOUND = Answer(404, [("Content-Type", "text/plain")], b"Not here.")
_REFUSED = Answer(400, [("Content-Type", "text/plain")], b"Not a valid request.")


@dataclass(frozen=True)
class Question:
    source: str
    # Decoded, and below the source's base.
    path: str
    query: dict[str, str]
    headers: Message


class ExternalServices:
    def __init__(self) -> None:
        self.questions: list[Question] = []
        # Given, in order, before any true answer. None hangs up.
        self.faults: list[Answer | None] = []

    @functools.cached_property
    def url(self) -> str:
        port = reserve_port()
        LoopbackServer(port, self._respond)
        return f"http://{HOST}:{port}"

    def settings(self, directory: Path, **extra: str) -> Settings:
        """Points every source here. `extra` has more lines for a source's entry."""
        entries = (
            f'[external-sources.{name}]\nurl = "{self.url}/{name}{base}"\n{extra.get(name, "")}\n'
            for name, base in BASES.items()
        )
        path = directory / "sources.toml"
        path.write_text(f'contact-email = "{CONTACT}"\n' + "".join(entries))
        return {"--config": path}

    def reset(self) -> None:
        self.questions.clear()
        self.faults.clear()

    def _respond(self, request: Received) -> Answer | None:
        target = urlsplit(request.target)
        source = target.path.split("/")[1]
        path = unquote(target.path.removeprefix(f"/{source}{BASES[source]}"))
        question = Question(source, path, dict(parse_qsl(target.query)), request.headers)
        self.questions.append(question)
        return self.faults.pop(0) if self.faults else _ANSWERS[source](question)


def _hits(query: str, start: int, count: int) -> tuple[range, int]:
    total = _HITS.get(query.split()[0].removeprefix("all:"), 0)
    return range(start + 1, min(start + count, total) + 1), total


def _xml(text: str, media_type: str = "text/xml") -> Answer:
    return Answer(200, [("Content-Type", f"{media_type}; charset=UTF-8")], text.encode())


def _json(value: Any) -> Answer:
    return Answer(200, [("Content-Type", "application/json")], json.dumps(value).encode())


def _orcid(question: Question) -> Answer:
    media_type = "application/vnd.orcid+xml"
    if question.headers["Accept"] not in (media_type, "application/xml"):
        return Answer(406)
    if question.path.rstrip("/") == "/expanded-search":
        start, rows = int(question.query.get("start", 0)), int(question.query.get("rows", 1000))
        if start > 10_000 or rows > 200:
            return _REFUSED
        return _xml(records.orcid_search(*_hits(question.query["q"], start, rows)), media_type)
    if question.path in (f"/{records.ORCID}", f"/{records.ORCID}/record"):
        return _xml(records.ORCID_RECORD, media_type)
    return _NOT_FOUND


def _crossref(question: Question) -> Answer:
    if question.path == "/works":
        offset, rows = int(question.query.get("offset", 0)), int(question.query.get("rows", 20))
        if offset + rows > 10_000 or rows > 1000:
            return _REFUSED
        return _json(records.crossref_search(*_hits(question.query["query"], offset, rows)))
    if question.path.lower() == f"/works/{records.DOI}":
        return _json({"status": "ok", "message-type": "work", "message": records.CROSSREF_WORK})
    return _NOT_FOUND


def _datacite(question: Question) -> Answer:
    if question.path.rstrip("/") == "/dois":
        size = int(question.query.get("page[size]", 25))
        number = int(question.query.get("page[number]", 1))
        # It escapes each slash itself. What then stays unescaped is its query language.
        bare = re.sub(r"\\.", "", question.query["query"].replace("/", r"\/"))
        has_syntax = re.search(r'[:/()\[\]{}"]', bare)
        if number < 1 or number * size > 10_000 or size > 1000 or has_syntax:
            return _REFUSED
        hits = _hits(question.query["query"], (number - 1) * size, size)
        return _json(records.datacite_search(*hits))
    if question.path.lower() == f"/dois/{records.DOI}":
        return _json({"data": records.DATACITE_WORK})
    return _NOT_FOUND


def _pubmed(question: Question) -> Answer:
    query = question.query
    if query.get("db") != "pubmed" or query.get("retmode") != "xml":
        return _REFUSED
    if question.path == "/esearch.fcgi":
        start = int(query.get("retstart", 0))
        if start > 9998:
            return _xml(records.PUBMED_ERROR)
        return _xml(records.pubmed_search(*_hits(query["term"], start, int(query["retmax"]))))
    if question.path == "/efetch.fcgi":
        # The order of the articles is not promised, and unknown ones are just left out.
        return _xml(records.pubmed_articles(reversed(query["id"].split(","))))
    return _NOT_FOUND


def _arxiv(question: Question) -> Answer:
    query, media_type = question.query, "application/atom+xml"
    if question.path != "/query":
        return _NOT_FOUND
    if "id_list" in query:
        known = query["id_list"] in (records.ARXIV, f"{records.ARXIV}v2")
        return _xml(records.arxiv_feed([records.ARXIV_ENTRY] * known, int(known)), media_type)
    start, count = int(query.get("start", 0)), int(query.get("max_results", 10))
    if start + count > 30_000 or count > 2000:
        return _REFUSED
    return _xml(records.arxiv_search(*_hits(query["search_query"], start, count)), media_type)


_ANSWERS: dict[str, Callable[[Question], Answer]] = {
    "orcid": _orcid,
    "crossref": _crossref,
    "datacite": _datacite,
    "pubmed": _pubmed,
    "arxiv": _arxiv,
}

SERVICES = ExternalServices()

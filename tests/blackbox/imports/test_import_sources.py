"""External sources: listing, searching, looking up, and starting a draft from an entry."""

import time
from email.utils import formatdate
from urllib.parse import quote, urlencode

import pytest

from harness.api import DRAFTS, NOBODY, assert_api_error, link
from harness.citations import SAMPLES
from harness.directory import first_collection
from harness.external import BASES, CONTACT, SERVICES
from harness.external_records import ARXIV, DOI, ORCID, PMID, PUBMED_ERROR
from harness.importing import Imported, deployments_with, fields_of, file, leaves_nothing
from harness.loopback import Answer
from harness.multipart import Part

shared_deployments = deployments_with()

SOURCES = "/integration/externalsources"
IDS = {"orcid": ORCID, "crossref": DOI, "datacite": DOI, "pubmed": PMID, "arxiv": f"{ARXIV}v2"}
UNKNOWN = {
    "orcid": "0000-0000-0000-0028",
    "crossref": "10.5555/none",
    "datacite": "10.5555/none",
    "pubmed": "99000002",
    "arxiv": "2403.99998",
}
DOIS = [f"doi:{DOI}", f"DOI: {DOI.upper()}", f"https://doi.org/{quote(DOI)}", f"dx.doi.org/{DOI}"]
PASTED = {
    "orcid": [f"https://orcid.org/{ORCID}", f" {ORCID.lower()} ", ORCID.replace("-", "")],
    "crossref": DOIS,
    "datacite": DOIS,
    "pubmed": [f"PMID: {PMID}", f"pmid:{PMID}", f"https://pubmed.ncbi.nlm.nih.gov/{PMID}/"],
    "arxiv": [
        f"arXiv:{ARXIV}",
        f"ARXIV:{ARXIV}V2",
        f"arXiv:{ARXIV}v2 [physics.ao-ph]",
        f"https://arxiv.org/abs/{ARXIV}",
        f"https://arxiv.org/pdf/{ARXIV}v2.pdf",
        f"https://doi.org/10.48550/arXiv.{ARXIV}",
    ],
}
FIELDS = {
    "orcid": {
        "person.familyName": ["Family"],
        "person.givenName": ["Givén"],
        "person.email": ["first@example.org"],
        "person.identifier.orcid": [ORCID],
        "dc.identifier.uri": [f"https://orcid.org/{ORCID}"],
    },
    "crossref": {
        "dc.title": ["Tides and Zostera beds"],
        "dc.contributor.author": ["Family, Givén", "Survey Team"],
        "dc.contributor.editor": ["Surname, Other"],
        "dc.date.issued": ["2024-03"],
        "dc.type": ["Article"],
        "dc.relation.ispartof": ["Coastal Notes"],
        "dc.identifier.issn": ["0000-0019", "0000-0027"],
        "dc.identifier.isbn": ["9780000000002"],
        "oaire.citation.volume": ["12"],
        "oaire.citation.issue": ["4"],
        "dc.description.abstract": ["Ebb & flow."],
        "dc.publisher": ["Harbour Press"],
        "dc.relation.hasversion": [DOI],
    },
    "datacite": {
        "dc.title": ["Gauge readings"],
        "dc.contributor.author": ["Family, Givén", "Survey Team"],
        "dc.date.issued": ["2024"],
        "dc.publisher": ["Harbour Archive"],
        "dc.type": ["Dataset"],
        "dc.description.abstract": ["Ebb and flow."],
        "dc.description": ["Read each hour."],
        "dc.language.iso": ["en"],
        "dc.relation.hasversion": [DOI],
    },
    "pubmed": next(sample.fields for sample in SAMPLES if sample.name == "pubmed.xml"),
    "arxiv": {
        "dc.title": ["A model of ebb & flow"],
        "dc.description.abstract": ["Water comes and goes."],
        "dc.date.issued": ["2024-03-05"],
        "dc.contributor.author": ["Givén Family", "Survey Team"],
        "dc.subject": ["physics.ao-ph", "math.DS"],
        "dc.identifier.other": [f"http://arxiv.org/abs/{ARXIV}v2"],
        "dc.source": ["Coastal Notes 12 (2024)"],
        "dc.relation.hasversion": ["10.5555/tide_7"],
    },
}

each_source = pytest.mark.parametrize("source", BASES)


@pytest.fixture(autouse=True)
def _fresh_services():
    SERVICES.reset()


def entry_path(source, identifier=None):
    return f"{SOURCES}/{source}/entryValues/{quote(identifier or IDS[source])}"


def search_path(source, query, **paging):
    return f"{SOURCES}/{source}/entries?{urlencode({'query': query, **paging})}"


def displays(page):
    return [entry["display"] for entry in page["_embedded"]["externalSourceEntries"]]


def create(person, *paths, target=DRAFTS):
    return person.api.send_uris("POST", target, *(person.api.base + path for path in paths))


def uri_part(person, source):
    uri = f"{person.api.base}{entry_path(source)}\r\n".encode()
    return Part(uri, None, "uri", {"Content-Type": "text/uri-list"})


def test_the_sources_are_listed(owner):
    listed = owner.api.entries(link(owner.api.read(owner.api.base), "externalsources"))
    assert sorted(source["id"] for source in listed) == sorted(BASES)
    for source in listed:
        assert owner.api.read(link(source)) == source
        assert (source["type"], source["hierarchical"]) == ("externalsource", False)
        assert link(source, "entries") == f"{owner.api.base}{SOURCES}/{source['name']}/entries"
    assert SERVICES.questions == []


def test_bad_requests_reach_no_source(site, owner):
    for path in [SOURCES, f"{SOURCES}/orcid", entry_path("orcid"), search_path("orcid", "tides")]:
        assert_api_error(site.anonymous().get(path), 401)
    for path in [f"{SOURCES}/none", entry_path("none", "1"), search_path("none", "tides")]:
        assert_api_error(owner.api.get(path), 404)
    for source in BASES:
        assert_api_error(owner.api.get(f"{SOURCES}/{source}/entries"), 400, "query")
        assert_api_error(owner.api.get(entry_path(source, "no identifier")), 404)
    assert SERVICES.questions == []


@each_source
def test_an_entry_is_mapped(owner, source):
    entry = owner.api.read(entry_path(source))
    [display] = FIELDS[source].get("dc.title", ["Family, Givén"])
    assert fields_of(entry["metadata"]) == FIELDS[source]
    assert (entry["id"], entry["display"], entry["value"]) == (IDS[source], display, display)
    assert (entry["externalSource"], entry["type"]) == (source, "externalSourceEntry")
    assert owner.api.read(link(entry)) == entry


@each_source
def test_we_say_who_we_are_and_not_who_asks(owner, source):
    owner.api.read(search_path(source, "tides"))
    assert {question.source for question in SERVICES.questions} == {source}
    for question in SERVICES.questions:
        assert question.headers["User-Agent"].startswith("Accession/")
        assert f"mailto:{CONTACT}" in question.headers["User-Agent"]
        assert owner.token not in str(question.headers)
        if source == "pubmed":
            assert (question.query["tool"], question.query["email"]) == ("accession", CONTACT)


@pytest.mark.parametrize(
    ("source", "pasted"), [(source, text) for source, texts in PASTED.items() for text in texts]
)
def test_identifiers_are_taken_as_pasted(owner, source, pasted):
    assert owner.api.read(entry_path(source, pasted))["id"] == IDS[source]
    assert [each["id"] for each in owner.api.entries(search_path(source, pasted))] == [IDS[source]]
    create(owner, entry_path(source, pasted)).expect(201)


def test_a_resolver_url_needs_no_escaping(owner):
    path = f"{SOURCES}/crossref/entryValues/https://doi.org/{DOI}"
    assert owner.api.read(path)["id"] == DOI
    create(owner, path).expect(201)


@each_source
def test_a_search_is_paged(owner, source):
    target, pages = search_path(source, "tides", size=2), []
    while target:
        page = owner.api.read(target)
        assert (page["page"]["totalElements"], page["page"]["totalPages"]) == (5, 3)
        pages.append(displays(page))
        target = page["_links"].get("next", {}).get("href")
    assert pages == [["Hit 1", "Hit 2"], ["Hit 3", "Hit 4"], ["Hit 5"]]
    beyond = owner.api.read(search_path(source, "tides", size=2, page=7))
    assert (displays(beyond), beyond["page"]["totalElements"]) == ([], 5)


@pytest.mark.parametrize("source", ["datacite", "pubmed"])
def test_sources_that_would_sort_by_date_are_asked_for_relevance(owner, source):
    owner.api.read(search_path(source, "tides"))
    assert SERVICES.questions[0].query.get("sort") == "relevance"


@each_source
def test_paging_stays_within_what_the_service_allows(owner, source):
    first = owner.api.read(search_path(source, "plenty", size=1000))
    assert len(displays(first)) == first["page"]["size"]
    assert len(displays(owner.api.read(link(first, "last")))) == first["page"]["size"]
    assert displays(owner.api.read(search_path(source, "plenty", page=2_000_000_000))) == []


@each_source
def test_nothing_found_is_an_empty_page(owner, source):
    for query in ["nothing", UNKNOWN[source], "?!"]:
        page = owner.api.read(search_path(source, query))
        assert (displays(page), page["page"]["totalElements"]) == ([], 0)


@each_source
def test_punctuation_in_a_query_is_only_text(owner, source):
    page = owner.api.read(search_path(source, 'tides (ebb/flow: "marées &rows=1#'))
    assert len(displays(page)) == 5
    assert any("marées" in value for value in SERVICES.questions[0].query.values())


@each_source
def test_an_unknown_entry_is_404(site, owner, source):
    path = entry_path(source, UNKNOWN[source])
    assert_api_error(owner.api.get(path), 404)
    assert_api_error(leaves_nothing(site, lambda: create(owner, path)), 404)
    assert len(SERVICES.questions) == 2


@each_source
def test_a_draft_from_a_uri_list(owner, source):
    target = f"{DRAFTS}?owningCollection={first_collection(owner.api)['uuid']}"
    draft = create(owner, entry_path(source), target=target).expect(201).json()
    assert draft["type"] == "workspaceitem"
    assert fields_of(owner.api.draft(draft["id"]).item()["metadata"]) == FIELDS[source]


def test_a_draft_from_a_json_array(owner):
    uri = owner.api.base + entry_path("crossref")
    draft = owner.api.request("POST", DRAFTS, [uri]).expect(201).json()
    assert fields_of(owner.api.draft(draft["id"]).item()["metadata"]) == FIELDS["crossref"]
    assert_api_error(owner.api.request("POST", DRAFTS, [uri, uri]), 400, "exactly one")


def test_a_draft_from_a_uri_list_part(owner):
    part, citation = uri_part(owner, "datacite"), file(SAMPLES[0].name, SAMPLES[0].text)
    alone, both = Imported(owner, part), Imported(owner, citation, part)
    assert (alone.fields, alone.names) == (FIELDS["datacite"], [])
    assert (both.fields, both.names) == (FIELDS["datacite"], [citation.filename])


@pytest.mark.parametrize(
    ("paths", "query"),
    [
        ([], ""),
        ([entry_path("orcid"), entry_path("pubmed")], ""),
        ([f"{SOURCES}/orcid"], ""),
        ([entry_path("none", "1")], ""),
        ([entry_path("orcid")], f"?owningCollection={NOBODY}"),
    ],
    ids=["none", "two", "no entry", "unknown source", "unknown collection"],
)
def test_a_bad_uri_list_is_400(site, owner, paths, query):
    reply = leaves_nothing(site, lambda: create(owner, *paths, target=DRAFTS + query))
    assert_api_error(reply, 400)
    assert SERVICES.questions == []


@each_source
@pytest.mark.parametrize(
    "fault",
    [
        Answer(500),
        Answer(403),
        None,
        Answer(200, body=b"<html><body>Closed for repairs</body></html>"),
        Answer(200, body=b"{}"),
        Answer(200, [("Content-Length", "999")], b"<"),
    ],
    ids=["500", "403", "hangs up", "a page", "other JSON", "cut"],
)
def test_a_failure_is_502_and_names_the_source(site, owner, source, fault):
    SERVICES.faults += [fault] * 9
    parts = [file("levels.dat", "2.5"), uri_part(owner, source)]
    for reply in [
        owner.api.get(entry_path(source)),
        owner.api.get(search_path(source, "tides")),
        leaves_nothing(site, lambda: create(owner, entry_path(source))),
        leaves_nothing(site, lambda: owner.api.send_parts(DRAFTS, *parts)),
    ]:
        assert_api_error(reply, 502, source)


def test_an_error_that_comes_as_200_is_a_failure(owner):
    SERVICES.faults.append(Answer(200, body=PUBMED_ERROR.encode()))
    assert_api_error(owner.api.get(search_path("pubmed", "tides")), 502, "pubmed")


def test_a_merged_orcid_record_is_followed(owner):
    SERVICES.faults.append(Answer(301, [("Location", f"{SERVICES.url}/orcid/v3.0/{ORCID}")]))
    assert owner.api.read(entry_path("orcid", UNKNOWN["orcid"]))["id"] == ORCID


@each_source
def test_a_429_is_tried_again_a_few_times(owner, source):
    busy = Answer(429, [("Retry-After", "0")])
    SERVICES.faults.append(busy)
    assert owner.api.read(entry_path(source))["id"] == IDS[source]
    SERVICES.faults += [busy] * 9
    assert_api_error(owner.api.get(entry_path(source)), 502, f"{source}.*429")
    assert len(SERVICES.questions) == 2 + 3


def test_a_long_retry_after_keeps_us_away_from_that_source(deploy, tmp_path):
    api = deploy(settings=SERVICES.settings(tmp_path)).admin.api
    rests = {"crossref": "500", "datacite": formatdate(time.time() + 500, usegmt=True)}
    for source, rest in rests.items():
        SERVICES.faults.append(Answer(429, [("Retry-After", rest)]))
        for _ in range(2):
            assert_api_error(api.get(entry_path(source)), 502, rf"{source}.*again in \d+ s")
    api.read(entry_path("orcid"))
    assert [question.source for question in SERVICES.questions] == [*rests, "orcid"]


def test_a_source_can_be_slowed_or_hidden(deploy, tmp_path):
    settings = SERVICES.settings(tmp_path, arxiv='interval = "5m"', orcid="enabled = false")
    admin = deploy(settings=settings).admin
    admin.api.read(entry_path("arxiv"))
    assert_api_error(admin.api.get(entry_path("arxiv")), 502, "arxiv.*rate")
    assert "orcid" not in [source["id"] for source in admin.api.entries(SOURCES)]
    assert_api_error(admin.api.get(entry_path("orcid")), 404)
    assert_api_error(create(admin, entry_path("orcid")), 400, "orcid")
    assert len(SERVICES.questions) == 1

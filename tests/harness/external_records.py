"""Made-up records in the shapes that the external sources send. Hit n is titled "Hit n"."""

from collections.abc import Iterable

from harness.api import Json

ORCID = "0000-0000-0000-001X"
DOI = "10.5555/tide(7)/a;b"
PMID = "99000001"
ARXIV = "2403.99999"

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ORCID_SPACES = " ".join(
    f'xmlns:{name}="http://www.orcid.org/ns/{name}"'
    for name in ["record", "common", "person", "personal-details", "email", "expanded-search"]
)

ORCID_RECORD = f"""{_DECLARATION}<record:record path="/{ORCID}" {_ORCID_SPACES}>
  <common:orcid-identifier>
    <common:uri>https://orcid.org/{ORCID}</common:uri>
    <common:path>{ORCID}</common:path>
    <common:host>orcid.org</common:host>
  </common:orcid-identifier>
  <person:person path="/{ORCID}/person">
    <person:name visibility="public" path="{ORCID}">
      <personal-details:given-names>Givén</personal-details:given-names>
      <personal-details:family-name>Family</personal-details:family-name>
    </person:name>
    <email:emails path="/{ORCID}/email">
      <email:email visibility="public" verified="true" primary="false">
        <email:email>second@example.org</email:email>
      </email:email>
      <email:email visibility="public" verified="true" primary="true">
        <email:email>first@example.org</email:email>
      </email:email>
    </email:emails>
  </person:person>
</record:record>"""


def orcid_search(hits: range, total: int) -> str:
    def element(name: str, content: str) -> str:
        return f"<expanded-search:{name}>{content}</expanded-search:{name}>"

    results = "".join(
        element(
            "expanded-result",
            element("orcid-id", f"0000-0000-0001-{n:04}") + element("given-names", f"Hit {n}"),
        )
        for n in hits
    )
    root = "expanded-search:expanded-search"
    return f'{_DECLARATION}<{root} num-found="{total}" {_ORCID_SPACES}>{results}</{root}>'


CROSSREF_WORK = {
    "DOI": DOI,
    "type": "journal-article",
    "title": ["Tides and <i>Zostera</i>\n   beds"],
    "author": [
        {"given": "Givén", "family": "Family", "sequence": "first", "affiliation": []},
        {"name": "Survey Team", "sequence": "additional", "affiliation": []},
    ],
    "editor": [{"given": "Other", "family": "Surname", "sequence": "first", "affiliation": []}],
    "issued": {"date-parts": [[2024, 3]]},
    "created": {"date-parts": [[2023, 12, 1]]},
    "container-title": ["Coastal Notes"],
    "ISSN": ["0000-0019", "0000-0027"],
    "ISBN": ["9780000000002"],
    "volume": "12",
    "issue": "4",
    "journal-issue": {"issue": "4"},
    "abstract": "<jats:title>Abstract</jats:title><jats:p>Ebb &amp; flow.</jats:p>",
    "publisher": "Harbour Press",
    "reference": [{"key": "one", "DOI": "10.5555/cited"}],
}


def crossref_search(hits: range, total: int) -> Json:
    # A work without a date has a null in its place.
    undated = {"type": "other", "issued": {"date-parts": [[None]]}}
    items = [{"DOI": f"10.5555/hit.{n}", "title": [f"Hit {n}"], **undated} for n in hits]
    message = {"facets": {}, "total-results": total, "items": items}
    return {"status": "ok", "message-type": "work-list", "message": message}


DATACITE_WORK = {
    "id": DOI,
    "type": "dois",
    "attributes": {
        "doi": DOI,
        "titles": [{"title": "Gauge readings", "lang": "en"}],
        "creators": [
            {"name": "Family, Givén", "nameType": "Personal", "familyName": "Family"},
            {"name": "Survey Team", "nameType": "Organizational"},
        ],
        "publisher": "Harbour Archive",
        "publicationYear": 2024,
        "types": {"resourceTypeGeneral": "Dataset", "resourceType": "Time series"},
        "descriptions": [
            {"description": "Read each hour.", "descriptionType": "Methods"},
            {"description": "Ebb and flow.", "descriptionType": "Abstract"},
        ],
        "language": "en",
        "subjects": [],
        "version": None,
    },
}


def datacite_search(hits: range, total: int) -> Json:
    def work(n: int) -> Json:
        doi = f"10.5555/hit.{n}"
        attributes = {"doi": doi, "titles": [{"title": f"Hit {n}"}], "language": None}
        return {"id": doi, "type": "dois", "attributes": attributes}

    return {"data": [work(n) for n in hits], "meta": {"total": total}, "links": {}}


PUBMED_ARTICLE = f"""<PubmedArticle>
  <MedlineCitation Status="MEDLINE" Owner="NLM">
    <PMID Version="1">{PMID}</PMID>
    <DateCompleted><Year>2025</Year><Month>01</Month><Day>02</Day></DateCompleted>
    <Article PubModel="Print">
      <Journal>
        <ISSN IssnType="Print">0000-0019</ISSN>
        <JournalIssue CitedMedium="Print">
          <PubDate><Year>2024</Year><Month>Mar</Month><Day>5</Day></PubDate>
        </JournalIssue>
        <Title>Coastal Notes</Title>
      </Journal>
      <ArticleTitle>Marées – <i>ebb</i> &amp;
        flow</ArticleTitle>
      <Abstract>
        <AbstractText Label="AIM">Count CO<sub>2</sub>.</AbstractText>
        <AbstractText Label="RESULT">It rose (p &lt; 0.05).</AbstractText>
      </Abstract>
      <AuthorList CompleteYN="Y">
        <Author ValidYN="Y">
          <LastName>Family</LastName><ForeName>Givén</ForeName><Initials>G</Initials>
        </Author>
        <Author ValidYN="Y"><CollectiveName>Tide and Survey Team</CollectiveName></Author>
      </AuthorList>
      <Language>eng</Language>
    </Article>
    <CommentsCorrectionsList>
      <CommentsCorrections RefType="Cites"><PMID Version="1">7</PMID></CommentsCorrections>
    </CommentsCorrectionsList>
    <KeywordList Owner="NOTNLM"><Keyword>tides</Keyword><Keyword>sea level</Keyword></KeywordList>
  </MedlineCitation>
  <PubmedData>
    <ArticleIdList>
      <ArticleId IdType="pubmed">{PMID}</ArticleId>
      <ArticleId IdType="doi">10.5555/tide_7</ArticleId>
    </ArticleIdList>
    <ReferenceList><Reference><Citation>An earlier survey.</Citation>
      <ArticleIdList><ArticleId IdType="doi">10.5555/cited</ArticleId></ArticleIdList>
    </Reference></ReferenceList>
  </PubmedData>
</PubmedArticle>"""

PUBMED_ERROR = f"{_DECLARATION}<eSearchResult><ERROR>The search failed.</ERROR></eSearchResult>"


def pubmed_set(*articles: str) -> str:
    doctype = '<!DOCTYPE PubmedArticleSet PUBLIC "-//NLM//DTD PubMedArticle//EN" "pubmed.dtd">'
    body = "\n".join(articles)
    return f'<?xml version="1.0" ?>\n{doctype}\n<PubmedArticleSet>\n{body}\n</PubmedArticleSet>\n'


def pubmed_articles(ids: Iterable[str]) -> str:
    def article(pmid: str) -> str:
        title = f"<Article><ArticleTitle>Hit {pmid}</ArticleTitle></Article>"
        citation = f"<MedlineCitation><PMID>{pmid}</PMID>{title}</MedlineCitation>"
        return PUBMED_ARTICLE if pmid == PMID else f"<PubmedArticle>{citation}</PubmedArticle>"

    return pubmed_set(*(article(pmid) for pmid in ids if int(pmid) <= int(PMID)))


def pubmed_search(hits: range, total: int) -> str:
    ids = "".join(f"<Id>{n}</Id>" for n in hits)
    counts = f"<Count>{total}</Count><RetMax>{len(hits)}</RetMax>"
    return f"{_DECLARATION}<eSearchResult>{counts}<IdList>{ids}</IdList></eSearchResult>"


ARXIV_ENTRY = f"""<entry>
  <id>http://arxiv.org/abs/{ARXIV}v2</id>
  <updated>2024-06-01T08:00:00Z</updated>
  <published>2024-03-05T23:30:00-05:00</published>
  <title>A model of
  ebb &amp; flow</title>
  <summary>  Water comes
and goes.
</summary>
  <author><name>Givén Family</name><arxiv:affiliation>Harbour Lab</arxiv:affiliation></author>
  <author><name>Survey Team</name></author>
  <arxiv:doi>10.5555/tide_7</arxiv:doi>
  <link title="doi" href="http://dx.doi.org/10.5555/tide_7" rel="related"/>
  <link title="pdf" href="http://arxiv.org/pdf/{ARXIV}v2" rel="related" type="application/pdf"/>
  <arxiv:journal_ref>Coastal Notes 12 (2024)</arxiv:journal_ref>
  <arxiv:primary_category term="physics.ao-ph"/>
  <category term="physics.ao-ph" scheme="http://arxiv.org/schemas/atom"/>
  <category term="math.DS" scheme="http://arxiv.org/schemas/atom"/>
</entry>"""


def arxiv_feed(entries: Iterable[str], total: int) -> str:
    return f"""{_DECLARATION}<feed xmlns="http://www.w3.org/2005/Atom"
  xmlns:arxiv="http://arxiv.org/schemas/atom"
  xmlns:opensearch="http://a9.com/-/spec/opensearch/1.1/">
<title>The query</title>
<opensearch:totalResults>{total}</opensearch:totalResults>
{"".join(entries)}</feed>"""


def arxiv_search(hits: range, total: int) -> str:
    entry = "<entry><id>http://arxiv.org/abs/2401.{0:05}v1</id><title>Hit {0}</title></entry>"
    return arxiv_feed(map(entry.format, hits), total)

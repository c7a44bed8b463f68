"""One made-up work, as each program exports it, and the metadata that it must become."""

import json
from dataclasses import dataclass

from harness.external_records import PMID, PUBMED_ARTICLE, pubmed_set

TITLE = "Marées – ebb & flow"
AUTHORS = ["Family, Givén", "Tide and Survey Team"]
_CORE = {
    "dc.title": [TITLE],
    "dc.contributor.author": AUTHORS,
    "dc.date.issued": ["2024"],
    "dc.source": ["Coastal Notes"],
}
_FULL = _CORE | {
    "dc.date.issued": ["2024-03-05"],
    "dc.description.abstract": ["Water comes and goes."],
    "dc.identifier.issn": ["0000-0019"],
    "dc.relation.hasversion": ["10.5555/tide_7"],
    "dc.subject": ["tides", "sea level"],
    "dc.language.iso": ["en"],
}
_PUBLISHER = {"dc.publisher": ["Harbour Press"]}
_MEDLINE = _FULL | {"dc.identifier.other": [PMID], "dc.language.iso": ["eng"]}


@dataclass(frozen=True)
class Sample:
    name: str
    text: str
    fields: dict[str, list[str]]
    # The same export with a second record.
    twice: str


def _joined(name: str, text: str, fields: dict[str, list[str]]) -> Sample:
    return Sample(name, text, fields, f"{text}\n{text}")


def _table(name: str, header: str, row: str, fields: dict[str, list[str]]) -> Sample:
    return Sample(name, f"{header}\n{row}\n", fields, f"{header}\n{row}\n{row}\n")


_ZOTERO_BIB = r"""
@article{family_marees_2024,
	title = {Marées – {ebb} \& flow},
	issn = {0000-0019},
	doi = {10.5555/tide_7},
	abstract = {Water comes and goes.},
	language = {en},
	urldate = {2025-01-02},
	journal = {Coastal Notes},
	author = {Family, Givén and {Tide and Survey Team}},
	month = mar,
	year = {2024},
	keywords = {tides, sea level},
	pages = {1--9},
	file = {Full Text:C\:\\Users\\lab\\tides.pdf:application/pdf},
}
"""

_JABREF_BIB = r"""% Encoding: UTF-8

@String{notes = {Coastal}}

@Article{Family:2024/tide+7,
  author       = {Family, Giv{\'{e}}n AND {Tide and Survey Team}},
  date         = {2024-03-05},
  journaltitle = notes # " Notes",
  title        = {Mar{\'e}es -- ebb {\&}
                  flow},
  doi          = {10.5555/tide\_7},
  issn         = {0000-0019},
  language     = {en},
  abstract     = {Water comes and goes.},
  keywords     = {tides; sea level},
  publisher    = {Harbour Press},
}

@Comment{jabref-meta: databaseType:biblatex;}
"""

_SCHOLAR_BIB = r"""@article{family2024marees,
  title={Mar{\'e}es – ebb \& flow},
  author={Family, Giv{\'e}n and {Tide and Survey Team} and others},
  journal={Coastal Notes},
  volume={12},
  year={2024},
  publisher={Harbour Press}
}
"""

_ZOTERO_RIS = """TY  - JOUR
TI  - Marées – ebb & flow
AU  - Family, Givén
AU  - Tide and Survey Team
T2  - Coastal Notes
AB  - Water comes and goes.
DA  - 2024/03/05/
PY  - 2024
DO  - 10.5555/tide_7
J2  - Coast. Notes
LA  - en
SN  - 0000-0019
Y2  - 2025/01/02/10:11:12
KW  - tides
KW  - sea level
ER  -\x20
"""

_PUBLISHER_RIS = """Provider: Harbour Press
Content: text/plain; charset="UTF-8"

TY  - JOUR
T1  - Marées – ebb
  & flow
A1  - Family, Givén
A1  - Tide and Survey Team
Y1  - 2024///
JO  - Coastal Notes
PB  - Harbour Press
ER  -
"""

_ENDNOTE = """%0 Journal Article
%A Family, Givén
%A Tide and Survey Team
%D 2024
%T Marées – ebb & flow
%J Coastal Notes
%8 Mar 5
%@ 0000-0019
%R 10.5555/tide_7
%K tides
sea level
%X Water comes and goes.
%I Harbour Press
%G en
"""

_WEB_OF_SCIENCE = """PT J
AU Family, G
AF Family, Givén
CA Tide and Survey Team
TI Marées – ebb
   & flow
SO Coastal Notes
LA en
DT Article
DE tides; sea level
AB Water comes and goes.
CR Earlier Team, 2001, OLD NOTES, V1, P1, DOI 10.5555/cited
   Other Team, 2002, OLD NOTES, V2, P1
PU Harbour Press
SN 0000-0019
PD MAR 5
PY 2024
DI 10.5555/tide_7
DA 2025-01-02
ER

"""
_WEB_OF_SCIENCE_FILE = "FN Web of Science\nVR 1.0\n{}EF\n"

_NBIB = f"""PMID- {PMID}
OWN - NLM
DCOM- 20250102
IS  - 0000-0019 (Print)
IS  - 0000-0019 (Linking)
DP  - 2024 Mar 5
TI  - Marées – ebb &\x20
      flow
LID - S0000 [pii]
LID - 10.5555/tide_7 [doi]
AB  - Water comes\x20
      and goes.
FAU - Family, Givén
AU  - Family G
AD  - Harbour Lab.
CN  - Tide and Survey Team
LA  - eng
TA  - Coast Notes
JT  - Coastal Notes
OT  - tides
OT  - sea level
SO  - Coast Notes. 2024 Mar 5;12(4):1-9.
"""

_CSL = {
    "id": "family2024",
    "type": "article-journal",
    "abstract": "Water comes and goes.",
    "container-title": "Coastal Notes",
    "DOI": "10.5555/tide_7",
    "ISSN": "0000-0019",
    "language": "en",
    "keyword": "tides, sea level",
    "publisher": "Harbour Press",
    "title": "Marées – <i>ebb</i> & flow",
    "author": [{"family": "Family", "given": "Givén"}, {"literal": "Tide and Survey Team"}],
    "accessed": {"date-parts": [["2025", 1, 2]]},
    "issued": {"date-parts": [["2024", 3, 5]]},
}


def _csl(count: int) -> str:
    return json.dumps([_CSL] * count, indent="\t", ensure_ascii=False)


def _typed(fields: dict[str, list[str]], kind: str) -> dict[str, list[str]]:
    return fields | {"dc.type": [kind]}


_ALL = _FULL | _PUBLISHER
_CELLS = [TITLE, "||".join(AUTHORS), "2024", "Coastal Notes"]

SAMPLES = [
    _joined("zotero.bib", _ZOTERO_BIB, _typed(_FULL, "article") | {"dc.date.issued": ["2024-03"]}),
    _joined("jabref.bib", _JABREF_BIB, _typed(_ALL, "article")),
    _joined("scholar.bibtex", _SCHOLAR_BIB, _typed(_CORE | _PUBLISHER, "article")),
    _joined("zotero.ris", _ZOTERO_RIS, _typed(_FULL, "Article")),
    _joined("publisher.ris", _PUBLISHER_RIS, _typed(_CORE | _PUBLISHER, "Article")),
    _joined("endnote.enw", _ENDNOTE, _typed(_ALL, "Journal Article")),
    Sample(
        "web-of-science.enl",
        _WEB_OF_SCIENCE_FILE.format(_WEB_OF_SCIENCE),
        _typed(_ALL, "Article"),
        _WEB_OF_SCIENCE_FILE.format(_WEB_OF_SCIENCE * 2),
    ),
    _joined("pubmed.nbib", _NBIB, _MEDLINE),
    Sample(
        "pubmed.xml",
        pubmed_set(PUBMED_ARTICLE),
        _MEDLINE | {"dc.description.abstract": ["AIM: Count CO2.\n\nRESULT: It rose (p < 0.05)."]},
        pubmed_set(PUBMED_ARTICLE, PUBMED_ARTICLE),
    ),
    Sample("zotero.json", _csl(1), _typed(_ALL, "article-journal"), _csl(2)),
    _table(
        "excel.csv",
        "Title,Author,Date,Journal,Abstract,ISSN,Type,DOI,Keywords,Publisher,Language",
        f'{TITLE},"{_CELLS[1]}",2024-03-05,Coastal Notes,Water comes and goes.,0000-0019,Article,'
        "https://doi.org/10.5555/tide_7,tides||sea level,Harbour Press,en",
        _typed(_ALL, "Article"),
    ),
    _table("excel.tsv", "\t".join(_CORE), "\t".join(_CELLS), _CORE),
]

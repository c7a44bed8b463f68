"""Which files of a multipart create are read, which are only stored, and what the reply says."""

import json
import re

import pytest

from harness import MIB
from harness.api import DRAFTS, assert_api_error, texts
from harness.citations import SAMPLES, TITLE
from harness.external import SERVICES
from harness.external_records import PUBMED_ARTICLE, pubmed_set
from harness.importing import Imported, deployments_with, file, leaves_nothing, read_cleanly
from harness.payload import payload
from layouts import on_smallest_and_largest

shared_deployments = deployments_with()

LARGEST = 4 * MIB
BIBTEX = SAMPLES[0]
OTHER = "TY  - GEN\nTI  - Another work\nPB  - Another press\nER  -\n"

RESEARCH_DATA = {
    "readings.csv": "time,level\n1,2.5\n2,2.7\n3,2.9\n",
    "no-title.csv": "Author,Year,Journal\nTeam A,2023,Notes\nTeam B,2024,Notes\n",
    "under-half.csv": "Title,Year,Rating,Length,Studio\nEbb,2023,4,90,A\nFlow,2024,5,80,B\n",
    "one-row.csv": "Title,Depth,Salinity\nStation 1,4,35\n",
    "no-header.tsv": "Tides\tTeam A\t2024\nWaves\tTeam B\t2024\n",
    "codebook.csv": "variable,meaning\ntitle,what the station is called\nlevel,metres\nt,hours\n",
    "variables.csv": "name,kind\nid,integer\ntitle,text\nyear,integer\nlevel,real\n",
    "long-form.csv": "field,value,unit\ntitle,Tides,\nyear,2024,\ndepth,4,m\n",
    "columns.csv": "column,role\ntitle,description\nlevel,measure\ntime,index\n",
    "open-quote.csv": 'a,b\n"1,2\n3,4\n',
    "binary.csv": payload(3000),
    "empty.csv": "",
    "stations.json": json.dumps([{"title": "North", "type": "buoy"}, {"title": "South"}]),
    "shop.json": json.dumps([{"type": "book", "title": "Ebb", "author": "Team A"}] * 2),
    "schema.json": json.dumps({"title": "Reading", "type": "object"}),
    "lines.json": '{"a": 1}\n{"a": 2}\n',
    "nothing.json": "[]",
    "deep.json": "[" * 100_000,
    "stations.xml": "<stations><s><title>North</title></s><s><title>South</title></s></stations>",
    "deep.xml": "<a>" * 100_000,
    "broken.xml": "<a><b></a>",
    "references.txt": BIBTEX.twice,
    "bib": BIBTEX.twice,
}


@on_smallest_and_largest
def test_the_first_record_counts_and_every_file_is_stored(owner):
    parts = [
        file("paper.pdf", payload(2000)),
        file("readings.csv", RESEARCH_DATA["readings.csv"]),
        file("damaged.bib", "@misc{a, title = {Open"),
        file(BIBTEX.name, BIBTEX.text.encode("utf-16")),
        file("other.ris", OTHER),
    ]
    imported = Imported(owner, *parts)
    assert imported.fields == BIBTEX.fields
    assert texts(imported.draft["sections"]["traditional-page1"], "dc.title") == [TITLE]
    assert imported.names == [part.filename for part in parts]
    assert [owner.api.download(each) for each in imported.files] == [part.data for part in parts]
    assert [warning["file"] for warning in imported.warnings] == ["damaged.bib"]


@on_smallest_and_largest
def test_several_records_are_refused_after_a_good_file_too(site, owner):
    parts = [file("one.ris", OTHER), file("two.bib", BIBTEX.twice), file("z.dat", payload(MIB))]
    reply = leaves_nothing(site, lambda: owner.api.send_parts(DRAFTS, *parts))
    assert_api_error(reply, 422, r"two\.bib")


@pytest.mark.parametrize("name", RESEARCH_DATA)
def test_research_data_is_only_stored(owner, name):
    assert read_cleanly(owner, name, RESEARCH_DATA[name]) == {}


def test_files_added_to_a_draft_are_not_read(owner):
    draft = owner.api.create_draft()
    files = draft.upload(file("one.ris", OTHER), file("two.bib", BIBTEX.twice))
    assert len(files) == 2
    assert draft.item()["metadata"] == {}


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)
def test_an_imported_draft_can_be_deposited(owner, sample):
    draft = owner.api.draft(Imported(owner, file(sample.name, sample.text)).draft["id"])
    draft.patch([{"op": "add", "path": "/sections/license/granted", "value": True}]).expect(200)
    item = owner.api.read(draft.submit().expect(201).headers["Location"])
    assert item["name"] == TITLE


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("open.bib", "\n@misc{a,\n title = {Tides", "line 3.*not closed"),
        ("prose.bib", "Nothing to cite.", "no record"),
        ("empty.ris", "", r"no .*record"),
        ("library.enl", b"SQLite format 3\0" + bytes(range(14, 256)) * 9, r"no .*record"),
        ("page.nbib", "<html><body>Sign in</body></html>", r"no .*record"),
        ("cut.xml", pubmed_set(PUBMED_ARTICLE)[:900], "XML"),
        ("cut.json", '[{"type": "book", "issued": {"date-parts": [[20', "JSON"),
        ("header.csv", "Title,Author,Year\n", "no record"),
        ("shifted.csv", "Title,Author,Year\nTides,Family, Given,2024\n", "more cells"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_an_unreadable_citation_is_stored_with_a_warning(owner, name, content, cause):
    imported = Imported(owner, file(name, content))
    [warning] = imported.warnings
    assert (imported.names, imported.fields, warning["file"]) == ([name], {}, name)
    assert set(warning) == {"file", "message"}
    assert re.search(cause, warning["message"])


@pytest.mark.parametrize(
    ("date", "kept"), [("01/02/2024", ["2024"]), ("2023-02-30", ["2023"]), ("45356", None)]
)
def test_a_doubtful_date_is_not_guessed(owner, date, kept):
    imported = Imported(owner, file("a.csv", f"Title,Date\nTides,{date}\n"))
    [warning] = imported.warnings
    assert imported.fields.get("dc.date.issued") == kept
    assert imported.fields["dc.title"] == ["Tides"]
    assert date in warning["message"]


def test_the_size_limit_is_exact(owner):
    assert read_cleanly(owner, BIBTEX.name, BIBTEX.text.encode().ljust(LARGEST)) == BIBTEX.fields

    imported = Imported(owner, file("large.bib", BIBTEX.twice.encode().ljust(LARGEST + 1)))
    [warning] = imported.warnings
    assert (imported.fields, imported.files[0]["sizeBytes"]) == ({}, LARGEST + 1)
    assert str(LARGEST) in warning["message"]


def test_a_large_table_is_not_read(owner):
    assert read_cleanly(owner, "large.csv", "Title,Year\n" + "Tides,2024\n" * (LARGEST // 11)) == {}


def test_external_entities_are_not_resolved(owner, tmp_path):
    SERVICES.reset()
    private = tmp_path / "private.txt"
    private.write_text("private-words")
    address = f"{SERVICES.url}/crossref/entity"
    text = f"""<?xml version="1.0"?>
<!DOCTYPE PubmedArticleSet SYSTEM "{address}.dtd" [
  <!ENTITY local SYSTEM "{private.as_uri()}">
  <!ENTITY remote SYSTEM "{address}">
  <!ENTITY % more SYSTEM "{address}.more"> %more;
]>
<PubmedArticleSet>{PUBMED_ARTICLE.replace("Marées", "Tides &local; &remote;")}</PubmedArticleSet>"""
    imported = Imported(owner, file("a.xml", text))
    assert imported.fields["dc.title"][0].startswith("Tides")
    assert "private-words" not in json.dumps([imported.reply, imported.fields])
    assert SERVICES.questions == []


def test_definitions_that_double_each_other_are_cut_short(owner):
    steps = "".join(f"@string{{s{n + 1} = s{n} # s{n}}}\n" for n in range(60))
    text = f'@string{{s0 = "tide"}}\n{steps}@misc{{a, title = s60}}'
    imported = Imported(owner, file("a.bib", text))
    assert (imported.fields, len(imported.warnings)) == ({}, 1)


def test_control_characters_do_not_reach_the_metadata(owner):
    text = json.dumps({"type": "book", "title": "Ti\0des\t\a here", "issued": {"raw": "2024"}})
    assert read_cleanly(owner, "a.json", text)["dc.title"] == ["Tides here"]

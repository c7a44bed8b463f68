"""Each citation format, as programs export it and as people save it again."""

import json
import re
import unicodedata

import pytest

from harness.api import DRAFTS, assert_api_error
from harness.citations import SAMPLES
from harness.external_records import PUBMED_ARTICLE, pubmed_set
from harness.importing import deployments_with, file, leaves_nothing, read_cleanly

shared_deployments = deployments_with()

each_sample = pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.name)

FIELD_NAMES = {
    "bib": r"@\w+|^\s*\w+\s*=",
    "ris": r"^\w\w  -",
    "enw": r"^%\w",
    "enl": r"^\w\w\b",
    "nbib": r"^[\w ]{4}-",
    "xml": r"</?\w+",
    "json": r'"[\w-]+":',
    "csv": r"\A.*",
    "tsv": r"\A.*",
}


@each_sample
def test_an_export_fills_the_metadata(owner, sample):
    assert read_cleanly(owner, sample.name, sample.text) == sample.fields


@each_sample
def test_encodings_and_line_ends_make_no_difference(owner, sample):
    marked = "\ufeff" + sample.text
    forms = {
        "UTF-8 with a mark": marked.encode(),
        "UTF-16 as Windows writes it": marked.replace("\n", "\r\n").encode("utf-16-le"),
        "UTF-16BE": marked.encode("utf-16-be"),
        "UTF-16 without a mark": sample.text.encode("utf-16-le"),
        "Windows-1252": sample.text.replace("\n", "\r\n").encode("cp1252"),
        "carriage returns": sample.text.replace("\n", "\r").encode(),
        "no last line end": sample.text.rstrip().encode(),
        "decomposed accents": unicodedata.normalize("NFD", sample.text).encode(),
    }
    plain = read_cleanly(owner, sample.name, sample.text)
    assert "dc.title" in plain
    for form, content in forms.items():
        assert read_cleanly(owner, sample.name, content) == plain, form


@each_sample
def test_letter_case_makes_no_difference(owner, sample):
    names = re.compile(FIELD_NAMES[sample.name.split(".")[1].removesuffix("tex")], re.MULTILINE)
    plain = read_cleanly(owner, sample.name, sample.text)
    assert "dc.title" in plain
    for change in (str.upper, str.lower, str.title):
        text = names.sub(lambda found, change=change: change(found[0]), sample.text)
        assert read_cleanly(owner, change(sample.name), text) == plain, change


@each_sample
def test_several_records_are_refused_and_nothing_is_kept(site, owner, sample):
    parts = [file("readings.dat", "1 2 3"), file(sample.name, sample.twice)]
    reply = leaves_nothing(site, lambda: owner.api.send_parts(DRAFTS, *parts))
    assert_api_error(reply, 422, re.escape(sample.name))


@pytest.mark.parametrize(
    ("latex", "plain"),
    [
        (r"{\"U}ber \"{o}l \`a \^{i}le \~n", "Über öl à île ñ"),
        (r"\c{c}a {\v S}um \H{o} \k{a} \r{u} \.z \=e \u{g}", "ça Šum ő ą ů ż ē ğ"),
        (r"Stra{\ss}e {\o}y {\AA}s {\l}za {\ae}r na{\"\i}ve", "Straße øy Ås łza ær naïve"),
        (r"50\% of \$5, \#1 a\_b", "50% of $5, #1 a_b"),
        (r"{{The \emph{in situ} \textbf{DNA} count}}", "The in situ DNA count"),
        (r"A {\it slanted} word~here", "A slanted word here"),
        (r"The $\alpha$ tide\textemdash{}again", "The α tide—again"),
        ("Mail to desk@example.org, 5% off", "Mail to desk@example.org, 5% off"),
    ],
)
def test_latex_becomes_plain_text(owner, latex, plain):
    assert read_cleanly(owner, "a.bib", f"@misc{{a, title = {{{latex}}}}}")["dc.title"] == [plain]


@pytest.mark.parametrize(
    "text",
    [
        '@misc{10.5555/a(1):b, title = "Tides"}',
        "@misc{ WOS:000 12é, Title = {Tides}, Unique-ID = {WOS:1},}",
        "@misc{, title = {Tides}}",
        "@misc{title = {Tides}}",
        "@MISC (a, TITLE = {Tides})",
        "@comment{@misc{old, title = {Old}}}\n@misc{a, title = {Tides}}",
        "% @misc{old, title = {Old}}\n@misc{a,\n% note = {x},\ntitle = {Tides}}",
        '@preamble{"\\def\\x{y}"}\n@STRING{T = "Tid"}\n@misc{a, title = t # {es}}',
        "Exported for desk@example.org\n\n@misc{a, title = {Tides}}\nThe end.",
    ],
)
def test_bibtex_around_one_entry_is_no_second_record(owner, text):
    assert read_cleanly(owner, "a.bib", text) == {"dc.title": ["Tides"], "dc.type": ["misc"]}


def test_bibtex_names_are_split_at_any_and_outside_braces(owner):
    names = "Sandy   Land And\n  {Sand AND Gravel Board} aNd Family, Given"
    fields = read_cleanly(owner, "a.bib", f"@misc{{a, author = {{{names}}}}}")
    expected = ["Sandy Land", "Sand AND Gravel Board", "Family, Given"]
    assert fields["dc.contributor.author"] == expected


@pytest.mark.parametrize(
    ("name", "text", "iso"),
    [
        ("a.bib", "@misc{a, year = 2024, month = DEC}", "2024-12"),
        ("a.bib", "@misc{a, year = 2024, month = {September}, day = 7}", "2024-09-07"),
        ("a.bib", "@misc{a, year = {2024}, month = {3}}", "2024-03"),
        ("a.bib", "@misc{a, year = {2024}, month = {MAR 5}}", "2024-03-05"),
        ("a.bib", '@misc{a, year = 2024, month = "5~" # mar}', "2024-03-05"),
        ("a.bib", "@misc{a, date = {2024-03/2024-05}}", "2024-03"),
        ("a.ris", "TY  - GEN\nPY  - 2024/03//\nER  -", "2024-03"),
        ("a.ris", "TY  - GEN\nY1  - 2024/3/5/Spring\nER  -", "2024-03-05"),
        ("a.ris", "TY  - GEN\nPY  - 2024\nDA  - Mar 5\nER  -", "2024-03-05"),
        ("a.ris", "TY  - GEN\nDA  - 2024-03-05\nER  -", "2024-03-05"),
        ("a.nbib", "PMID- 1\nDP  - 2023 Dec-2024 Jan", "2023-12"),
        ("a.nbib", "PMID- 1\nDP  - 2024 Spring", "2024"),
        ("a.json", '{"type": "book", "issued": {"raw": "5 March 2024"}}', "2024-03-05"),
        ("a.json", '{"type": "book", "issued": {"date-parts": [[2024]]}}', "2024"),
        ("a.csv", "Title,Date\nTides,25/03/2024", "2024-03-25"),
        ("a.csv", "Title,Date\nTides,3/25/2024 0:00", "2024-03-25"),
        ("a.csv", "Title;Date\nTides;05.03.2024", "2024-03-05"),
        ("a.csv", "Title;Date\nTides;5. März 2024", "2024-03-05"),
        ("a.csv", "Title,Year\nTides,２０２４", "2024"),
        ("a.csv", "Title,Year,Date\nTides,2024,2024-03", "2024-03"),
    ],
)
def test_dates_become_iso_as_precise_as_given(owner, name, text, iso):
    assert read_cleanly(owner, name, text)["dc.date.issued"] == [iso]


def test_ris_keeps_a_second_title_and_drops_a_repeated_one(owner):
    same = read_cleanly(owner, "a.ris", "TY  - GEN\nTI  - Tides\nT1  - Tides\nER  -")
    other = read_cleanly(owner, "a.ris", "TY  - GEN\nTI  - Tides\nT1  - Marées\nER  -")
    assert same == {"dc.title": ["Tides"]}
    assert other == {"dc.title": ["Tides"], "dc.title.alternative": ["Marées"]}


def test_ris_reads_the_tags_that_dspace_reads(owner):
    text = "TY  - JOUR\nTI  - Tides\nSO  - Notes\nPT  - Letter\nAB  - Ebb\nand flow\nER  -"
    assert read_cleanly(owner, "a.ris", text) == {
        "dc.title": ["Tides"],
        "dc.source": ["Notes"],
        "dc.type": ["Letter"],
        "dc.description.abstract": ["Ebb and flow"],
    }


def test_wrapped_text_that_looks_like_a_tag_stays_text(owner):
    text = "TY  - JOUR\nTI  - Tides\nAB  - We measured the\nUV - and the rest - at noon.\nER  -"
    abstract = read_cleanly(owner, "a.ris", text)["dc.description.abstract"]
    assert abstract == ["We measured the UV - and the rest - at noon."]


def test_two_letter_endnote_with_only_short_names(owner):
    text = "FN Export\nVR 1.0\nAU Family, G\n   Surname, O\nTI Tides\nER\nEF\n"
    names = read_cleanly(owner, "a.enw", text)["dc.contributor.author"]
    assert names == ["Family, G", "Surname, O"]


def test_a_pubmed_date_may_be_a_span(owner):
    span = "<PubDate><MedlineDate>2024 Mar-Apr</MedlineDate></PubDate>"
    text = pubmed_set(re.sub("<PubDate>.*</PubDate>", span, PUBMED_ARTICLE))
    assert read_cleanly(owner, "a.xml", text)["dc.date.issued"] == ["2024-03"]


def test_csl_names_keep_their_particles(owner):
    author = {"family": "Family", "given": "Given", "non-dropping-particle": "van"}
    text = json.dumps({"type": "book", "title": "Tides", "author": [author]})
    assert read_cleanly(owner, "a.json", text)["dc.contributor.author"] == ["van Family, Given"]


@pytest.mark.parametrize(
    "text",
    [
        "YEAR,author,TiTlE\n2024,Team A||Team B,Tides",
        "Title;Author;Year\nTides;Team A || Team B;2024",
        "Title\tAuthor\tYear\nTides\tTeam A||Team B||\t2024",
        "sep=;\nTitle;Author;Year\nTides;Team A||Team B;2024",
        "Our papers,,\n,,\nTitle,Author,Year\n\n,,\nTides,Team A||Team B,2024\n,,\n\n",
        " Title , Author , Year ,,\n  Tides  ,Team   A||Team B, 2024 ,,",
        'Title, Author, Year\n"Tides", "Team A||Team B", "2024"',
        '"Title","Author","Year"\n"Tides\n","Team A; Team B","2024"',
        "id,DC.Title[en],dc.contributor.author,dc.date.issued\n7,Tides,Team A||Team B,2024",
        "Title,Author,Year,Shelf,Box,Room\nTides,Team A||Team B,2024,1,2,3",
        "Title,Author,Year,Abstract,ISSN\nTides,Team A||Team B,2024,",
    ],
)
@pytest.mark.parametrize("name", ["a.csv", "a.tsv"])
def test_a_table_is_read_by_its_header(owner, name, text):
    assert read_cleanly(owner, name, text) == {
        "dc.title": ["Tides"],
        "dc.contributor.author": ["Team A", "Team B"],
        "dc.date.issued": ["2024"],
    }


@pytest.mark.parametrize(
    ("cell", "title"),
    [
        ('"The ""high"" tide, again"', 'The "high" tide, again'),
        (r'"The \"high\" tide"', 'The "high" tide'),
        (r'"Files in C:\tides\"', "Files in C:\\tides\\"),
    ],
)
def test_quotes_in_a_cell(owner, cell, title):
    assert read_cleanly(owner, "a.csv", f"Title,Year\n{cell},2024\n")["dc.title"] == [title]


def test_one_stray_byte_does_not_spoil_the_other_accents(owner):
    content = "TY  - GEN\nTI  - Marées\nPB  - ".encode() + "Café\nER  -".encode("cp1252")
    assert read_cleanly(owner, "a.ris", content) == {
        "dc.title": ["Marées"],
        "dc.publisher": ["Café"],
    }


def test_google_scholars_table(owner):
    header = "\ufeffAuthors,Title,Publication,Volume,Number,Pages,Year,Publisher\n"
    row = '"Family, Given; Survey Team; ",Tides,Coastal Notes,12,4,1-9,2024,Harbour Press\n'
    assert read_cleanly(owner, "citations.csv", header + row) == {
        "dc.title": ["Tides"],
        "dc.contributor.author": ["Family, Given", "Survey Team"],
        "dc.date.issued": ["2024"],
        "dc.source": ["Coastal Notes"],
        "dc.publisher": ["Harbour Press"],
    }

use proptest::{collection::vec, prelude::*, sample::Index, test_runner::RngSeed};

use super::*;

/// The same work in every format.
const SAMPLES: [(&str, &str); 9] = [
    (
        "bib",
        "@string{j = \"Lake\"}\n% @misc{old,}\n@Article{a:b c/d,\n TITLE = {Gr{\\\"o}\\ss e of\n {Ice}},\n author = {{Ice and Snow Unit} AND Survey Team},\n journal = j # { Notes}, year = 2020, month = mar, doi = {10.5555/a\\_1}}",
    ),
    (
        "ris",
        "Exported today\n\nTY  - JOUR\nT1  - Größe of\n  Ice\nA1  - Ice and Snow Unit\nau  - Survey Team\nPY  - 2020\nDA  - Mar\nJO  - Lake Notes\nDO  - doi:10.5555/a_1\nER  - \n",
    ),
    (
        "enw",
        "%0 Journal Article\n%T Größe of Ice\n%A Ice and Snow Unit\n%A Survey Team\n%D 2020\n%8 March\n%J Lake Notes\n%R 10.5555/a_1\n",
    ),
    (
        "enl",
        "FN Export\nVR 1.0\nPT J\nAU Ice and Snow Unit\n   Survey Team\nTI Größe of\n   Ice\nSO Lake Notes\nPD MAR\nPY 2020\nDI 10.5555/a_1\nER\n\nEF",
    ),
    (
        "nbib",
        "PMID- 1\nDP  - 2020 Mar\nTI  - Größe of\n      Ice\nCN  - Ice and Snow Unit\nFAU - Survey Team\nAU  - Survey T\nJT  - Lake Notes\nAID - 10.5555/a_1 [doi]\n",
    ),
    (
        "xml",
        "<!DOCTYPE a SYSTEM \"a.dtd\"><PubmedArticleSet><PubmedArticle><MedlineCitation><Article><Journal><JournalIssue><PubDate><Year>2020</Year><Month>Mar</Month></PubDate></JournalIssue><Title>Lake Notes</Title></Journal><ArticleTitle>Gr&#246;ße of <i>Ice</i></ArticleTitle><AuthorList><Author><CollectiveName>Ice and Snow Unit</CollectiveName></Author><Author><LastName>Survey Team</LastName></Author></AuthorList></Article></MedlineCitation><PubmedData><ArticleIdList><ArticleId IdType=\"doi\">10.5555/a_1</ArticleId></ArticleIdList></PubmedData></PubmedArticle></PubmedArticleSet>",
    ),
    (
        "json",
        r#"[{"type": "book", "title": "Größe of <i>Ice</i>", "author": [{"literal": "Ice and Snow Unit"}, {"family": "Survey Team"}], "issued": {"date-parts": [["2020", 3]]}, "container-title": "Lake Notes", "DOI": "10.5555/a_1"}]"#,
    ),
    (
        "csv",
        "My list, 2020\n;;\nYEAR;Journal;Title;Author;DOI;Shelf\n\nMarch 2020;Lake Notes;\"Größe of\nIce\";Ice and Snow Unit||Survey Team;https://doi.org/10.5555/a_1;7\n",
    ),
    (
        "tsv",
        "dc.title[en]\tdc.contributor.author\tdc.date.issued\tdc.source\tdoi\nGröße of Ice\tIce and Snow Unit||Survey Team\t2020-03\tLake Notes\t10.5555/a_1",
    ),
];

fn read(extension: &str, bytes: &[u8]) -> Reading {
    Format::of_name(&format!("a.{}", extension.to_uppercase())).unwrap().read(bytes)
}

#[test]
fn every_format_reads_the_same_in_every_encoding() {
    for (extension, sample) in SAMPLES {
        let saved = [
            sample.as_bytes().to_vec(),
            format!("\u{feff}{}", sample.replace('\n', "\r\n")).into_bytes(),
            format!("\u{feff}{sample}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            sample.replace('\n', "\r").encode_utf16().flat_map(u16::to_be_bytes).collect(),
            encoding_rs::WINDOWS_1252.encode(sample).0.into_owned(),
            sample.replace('ö', "o\u{308}").into_bytes(),
        ];
        for bytes in saved {
            let Reading::One(record) = read(extension, &bytes) else {
                panic!("{extension}: {:?}", read(extension, &bytes))
            };
            let fields = [
                "dc.title",
                "dc.contributor.author",
                "dc.date.issued",
                "dc.source",
                "dc.relation.hasversion",
            ];
            let found: Vec<_> = fields
                .iter()
                .flat_map(|field| record.metadata.values(field))
                .map(|entry| &*entry.value)
                .collect();
            assert_eq!(
                found,
                ["Größe of Ice", "Ice and Snow Unit", "Survey Team", "2020-03", "Lake Notes", "10.5555/a_1"],
                "{extension}"
            );
            assert_eq!(record.doubts, [""; 0], "{extension}");
        }
    }
}

#[test]
fn latex_becomes_plain_text() {
    let cases = [
        (r#"\'{\i} \v s \c{c} {\o} \"\i"#, "í š ç ø ï"),
        (r"\emph{CO$_2$} \& $\alpha$-decay, 5\,\% at 1--2~km", "CO2 & α-decay, 5 % at 1–2 km"),
        (r"{\bf a} \unknown b costs $5", r"a \unknown b costs $5"),
    ];
    for (written, meant) in cases {
        assert_eq!(text::one_line(&latex::to_unicode(written)), meant);
    }
}

#[test]
fn research_data_is_no_citation() {
    let files = [
        ("csv", "title,depth,salinity\na,1,2\nb,3,4"),
        ("csv", "word\ntitle\nyear\ndate"),
        ("json", r#"[{"type": "book", "title": "a", "price": 1}, {"type": "book", "title": "b"}]"#),
        ("json", "[]"),
        ("xml", "<samples><sample/>"),
    ];
    for (extension, content) in files {
        assert!(matches!(read(extension, content.as_bytes()), Reading::NoCitation), "{content}");
    }
}

#[test]
fn strings_cannot_expand_without_bound() {
    let doubling: String = (0..60).map(|n| format!("@string{{s{} = s{n} # s{n}}}", n + 1)).collect();
    assert!(
        matches!(read("bib", doubling.as_bytes()), Reading::Unreadable(cause) if cause.contains("expand"))
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_damaged_file_gives_clean_text_or_none(
        sample in 0..SAMPLES.len(),
        damage in vec((any::<Index>(), 0usize..12, "[{}\\\\\"@%$<>&#;,=\n\0 é\u{a0}a-]{0,4}"), 1..5),
    ) {
        let (extension, sample) = SAMPLES[sample];
        let mut bytes = sample.as_bytes().to_vec();
        for (place, removed, inserted) in damage {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), inserted.bytes());
        }
        if let Reading::One(record) = read(extension, &bytes) {
            for entry in record.metadata.fields().flat_map(|(_, values)| values) {
                prop_assert!(!entry.value.is_empty() && entry.value.trim() == entry.value && !entry.value.contains('\0'));
            }
        }
    }
}

//! PubMed's XML, from a file or from its service.

use super::{record::*, text, xml::Element};

/// `document` holds a `PubmedArticleSet`, or one bare article.
pub(super) fn records(document: &Element) -> Vec<Record> {
    let paths = ["PubmedArticle", "*/PubmedArticle", "*/PubmedBookArticle"];
    paths.into_iter().flat_map(|path| document.all(path)).map(record).collect()
}

fn record(entry: &Element) -> Record {
    let mut record = Record::default();
    let texts =
        |element: &Element, path| element.all(path).into_iter().map(Element::text).collect::<Vec<_>>();
    // A book chapter has in one element what an article has in two.
    for work in [entry.all("MedlineCitation/Article"), entry.all("BookDocument")].concat() {
        record.add(TITLE, work.at("ArticleTitle"));
        for fallback in ["VernacularTitle", "Book/BookTitle"] {
            if !record.has(TITLE) {
                record.add(TITLE, work.at(fallback));
            }
        }
        for author in work.all("AuthorList/Author") {
            let given = Some(author.at("ForeName"))
                .filter(|given| !given.is_empty())
                .unwrap_or_else(|| author.at("Initials"));
            record.add_all(AUTHOR, [name(&author.at("LastName"), &given), author.at("CollectiveName")]);
        }
        for part in work.all("Abstract/AbstractText") {
            let label = Some(part.attribute("Label")).filter(|label| !matches!(*label, "" | "UNLABELLED"));
            record.add(
                ABSTRACT,
                text::one_line(&label.map_or(part.text(), |label| format!("{label}: {}", part.text()))),
            );
        }
        for date in [work.all("Journal/JournalIssue/PubDate"), work.all("Book/PubDate")].concat() {
            record.add(DATE, ["Year", "Month", "Day", "MedlineDate"].map(|part| date.at(part)).join(" "));
        }
        record.add(JOURNAL, work.at("Journal/Title"));
        record.add_all(ISSN, texts(work, "Journal/ISSN"));
        record.add(PUBLISHER, work.at("Book/Publisher/PublisherName"));
        record.add(LANGUAGE, work.at("Language"));
    }
    record.add(OTHER_ID, entry.at("*/PMID"));
    record.add_all(KEYWORD, texts(entry, "*/KeywordList/Keyword"));
    // Only the work's own list: its references have DOIs too, further down.
    let ids = [entry.all("*/ArticleIdList/ArticleId"), entry.all("*/Article/ELocationID")].concat();
    let is_doi = |id: &&Element| {
        ["IdType", "EIdType"].into_iter().any(|kind| id.attribute(kind).eq_ignore_ascii_case("doi"))
    };
    record.add_all(DOI, ids.into_iter().find(is_doi).map(Element::text));
    record
}

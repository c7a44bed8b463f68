//! The external sources: what to ask each, and how to read its answer.

mod arxiv;
mod crossref;
mod datacite;
mod orcid;
mod pubmed;

use url::Url;

use super::Record;

pub(crate) const ALL: [&dyn Source; 5] =
    [&orcid::Orcid, &crossref::Crossref, &datacite::Datacite, &pubmed::Pubmed, &arxiv::Arxiv];

pub(crate) trait Source: Sync {
    fn name(&self) -> &'static str;

    /// An identifier in its plain form, if `pasted` is one of this source's.
    fn identifier(&self, pasted: &str) -> Option<String>;

    /// Asks for the entries with these identifiers: one, unless a search gave them.
    fn look_up(&self, service: &Service, ids: &[String]) -> Question;

    /// `page` counts from 0.
    fn search(&self, service: &Service, query: &str, page: u64, size: u64) -> Question;

    /// The error says what is wrong with the answer.
    fn read(&self, answer: &str) -> Result<Found, String>;

    /// How far into its results the service lets a search go.
    fn reach(&self) -> u64 {
        10_000
    }
}

/// Where a source is, and who is asking.
pub(crate) struct Service<'a> {
    pub(crate) url: &'a Url,
    pub(crate) contact: Option<&'a str>,
}

pub(crate) struct Question {
    pub(crate) url: Url,
    pub(crate) accept: &'static str,
}

#[derive(Default)]
pub(crate) struct Found {
    pub(crate) entries: Vec<Entry>,
    /// Results that are only named, and have to be looked up.
    pub(crate) ids: Vec<String>,
    pub(crate) total: u64,
}

pub(crate) struct Entry {
    pub(crate) id: String,
    /// A title, or a person's name.
    pub(crate) display: String,
    pub(crate) record: Record,
}

impl Entry {
    fn titled(id: String, record: Record) -> Self {
        Self { display: record.metadata.title().unwrap_or(&id).into(), id, record }
    }
}

impl Service<'_> {
    /// Each segment is escaped whole, so that no identifier can lead to another path.
    fn ask(&self, segments: &[&str], query: &[(&str, &str)], accept: &'static str) -> Question {
        let mut url = self.url.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        Question { url, accept }
    }
}

fn json(answer: &str) -> Result<serde_json::Value, String> {
    serde_json::from_str(answer).map_err(|error| format!("it is not JSON: {error}"))
}

/// A type of Crossref or DataCite, in the default form's words.
fn work_type(theirs: &str) -> &'static str {
    match &*theirs.to_lowercase().replace('-', "") {
        "" => "",
        "journalarticle" | "proceedingsarticle" | "conferencepaper" | "datapaper" => "Article",
        "book" | "monograph" | "editedbook" | "referencebook" => "Book",
        "bookchapter" | "booksection" | "bookpart" => "Book chapter",
        "dataset" | "database" => "Dataset",
        "software" | "computationalnotebook" | "workflow" => "Software",
        "postedcontent" | "preprint" => "Preprint",
        "dissertation" => "Thesis",
        "report" => "Report",
        "image" => "Image",
        "audiovisual" => "Video",
        _ => "Other",
    }
}

/// For services whose queries are in Lucene's syntax, so that a title's colon is only text.
fn lucene_literal(query: &str) -> String {
    let escaped = |c| "+-=&|!(){}[]^\"~*?:\\".contains(c).then_some('\\').into_iter().chain([c]);
    let word = |word: &str| match word {
        "AND" | "OR" | "NOT" => word.to_lowercase(),
        _ => word.chars().filter(|c| !matches!(c, '<' | '>')).flat_map(escaped).collect(),
    };
    // DataCite escapes a slash itself, and would do so twice.
    query.replace('/', " ").split_whitespace().map(word).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn identifiers_are_taken_as_people_paste_them() {
        let cases = [
            (0, "HTTPS://ORCID.ORG/0000-0000-0000-001x/", "0000-0000-0000-001X"),
            (0, "000000000000001X", "0000-0000-0000-001X"),
            (1, "doi:10.5555/AB", "10.5555/ab"),
            (3, "PMID: 123", "123"),
            (3, "https://pubmed.ncbi.nlm.nih.gov/123/", "123"),
            (4, "arXiv:2101.00001V2", "2101.00001v2"),
            (4, "https://arxiv.org/pdf/math.GT/0309136.pdf", "math/0309136"),
            (4, "https://doi.org/10.48550/arXiv.2101.00001", "2101.00001"),
        ];
        for (source, pasted, plain) in cases {
            assert_eq!(ALL[source].identifier(pasted).as_deref(), Some(plain), "{pasted}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn no_identifier_or_query_leaves_the_service(pasted in "(10\\.1/|doi:|https://arxiv.org/abs/)?[-./%2e?#&=0-9é ]{0,24}") {
            let url = Url::parse("http://service/base/").unwrap();
            let service = Service { url: &url, contact: None };
            for source in ALL {
                let look_up = source.identifier(&pasted).map(|id| source.look_up(&service, &[id]));
                for question in look_up.into_iter().chain([source.search(&service, &pasted, 0, 1)]) {
                    prop_assert!(question.url.as_str().starts_with("http://service/base/") && question.url.fragment().is_none());
                }
                prop_assert!(source.read(&pasted).is_err());
            }
        }
    }
}

//! arXiv's API, which answers in Atom.

use std::sync::LazyLock;

use regex::Regex;

use super::{Entry, Found, Question, Service, Source};
use crate::import::{
    record::*,
    text::{doi, identifier, one_line, strip_any},
    xml::{Element, root_name},
};

const ATOM: &str = "application/atom+xml";

pub(super) struct Arxiv;

impl Source for Arxiv {
    fn name(&self) -> &'static str {
        "arxiv"
    }

    fn identifier(&self, pasted: &str) -> Option<String> {
        // Before 2007: an archive, perhaps a subject class that the API does not take, and a number.
        static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(
                r"^(?:([0-9]{4}\.[0-9]{4,5})|([a-z-]+)(?:\.[a-z-]+)?(/[0-9]{7}))(v[0-9]{1,3})?(?:\.pdf|\s*\[[^\]]*\])?$",
            )
            .expect("a valid pattern")
        });
        let plain = doi(pasted).map_or(pasted.into(), |doi| strip_any(&doi, &["10.48550/arxiv."]).to_owned());
        let id = identifier(
            &plain,
            "arxiv",
            &["arxiv.org/abs/", "arxiv.org/pdf/", "arxiv.org/html/", "export.arxiv.org/abs/"],
        )
        .to_lowercase();
        Some(SHAPE.captures(&id)?.iter().skip(1).flatten().map(|part| part.as_str()).collect())
    }

    fn look_up(&self, service: &Service, ids: &[String]) -> Question {
        service.ask(&["query"], &[("id_list", &ids.join(","))], ATOM)
    }

    fn search(&self, service: &Service, query: &str, page: u64, size: u64) -> Question {
        // Left to itself, the service finds entries that have any of the words.
        let words = query.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
        let all = words.map(|word| format!("all:{}", word.to_lowercase())).collect::<Vec<_>>().join(" AND ");
        service.ask(
            &["query"],
            &[
                ("search_query", &all),
                ("start", &(page * size).to_string()),
                ("max_results", &size.to_string()),
            ],
            ATOM,
        )
    }

    fn read(&self, answer: &str) -> Result<Found, String> {
        let feed = Element::parse(answer)?;
        let listed = feed.all("feed/entry");
        if root_name(answer).as_deref() != Some("feed")
            || listed.iter().any(|entry| entry.at("id").contains("/api/errors"))
        {
            return Err("it reports an error, or is no Atom feed".into());
        }
        // An unknown identifier may give an entry with nothing in it.
        let entries: Vec<_> =
            listed.into_iter().filter(|work| !work.at("title").trim().is_empty()).map(entry).collect();
        Ok(Found {
            total: feed.at("feed/totalResults").trim().parse().unwrap_or(entries.len() as u64),
            entries,
            ..Found::default()
        })
    }
}

fn entry(work: &Element) -> Entry {
    let (address, mut record) = (work.at("id"), Record::default());
    record.add(TITLE, work.at("title"));
    record.add(ABSTRACT, one_line(&work.at("summary")));
    record.add(DATE, work.at("published"));
    record.add_all(AUTHOR, work.all("author/name").into_iter().map(Element::text));
    record.add_all(KEYWORD, work.all("category").into_iter().map(|category| category.attribute("term")));
    record.add(OTHER_ID, &address);
    record.add(JOURNAL, work.at("journal_ref"));
    record.add_all(
        DOI,
        work.all("link")
            .into_iter()
            .filter(|link| link.attribute("title") == "doi")
            .map(|link| link.attribute("href")),
    );
    Entry::titled(Arxiv.identifier(&address).unwrap_or(address), record)
}

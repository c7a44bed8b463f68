//! Crossref's REST API.

use serde_json::Value;

use super::{Entry, Found, Question, Service, Source, json, work_type};
use crate::import::{
    json::{csl_date, csl_names, each, text, texts},
    record::*,
    text::doi,
};

pub(super) struct Crossref;

impl Source for Crossref {
    fn name(&self) -> &'static str {
        "crossref"
    }

    fn identifier(&self, pasted: &str) -> Option<String> {
        doi(pasted).map(|doi| doi.to_ascii_lowercase())
    }

    fn look_up(&self, service: &Service, ids: &[String]) -> Question {
        service.ask(&["works", &ids.concat()], &[], "application/json")
    }

    fn search(&self, service: &Service, query: &str, page: u64, size: u64) -> Question {
        let query = [("query", query), ("rows", &size.to_string()), ("offset", &(page * size).to_string())];
        service.ask(&["works"], &query, "application/json")
    }

    fn read(&self, answer: &str) -> Result<Found, String> {
        let message = &json(answer)?["message"];
        let (works, total) = match message["total-results"].as_u64() {
            Some(total) => (each(&message["items"]), total),
            None if message["DOI"].is_string() => (each(message), 1),
            None => return Err("it holds neither a work nor a list of them".into()),
        };
        Ok(Found { entries: works.iter().map(entry).collect(), total, ..Found::default() })
    }
}

fn entry(work: &Value) -> Entry {
    let (id, mut record) = (work["DOI"].as_str().unwrap_or_default(), Record::default());
    record.add_all(TITLE, texts(&work["title"]));
    record.add_all(AUTHOR, csl_names(&work["author"]));
    record.add_all(EDITOR, csl_names(&work["editor"]));
    record.add(DATE, csl_date(&work["issued"]));
    record.add(TYPE, work_type(&text(&work["type"])));
    record.add("dc.relation.ispartof", text(&work["container-title"]));
    record.add_all(ISSN, texts(&work["ISSN"]));
    record.add_all(ISBN, texts(&work["ISBN"]));
    record.add("oaire.citation.volume", text(&work["volume"]));
    record.add_all("oaire.citation.issue", [&work["journal-issue"]["issue"], &work["issue"]].map(text));
    record.add(ABSTRACT, text(&work["abstract"]));
    record.add(PUBLISHER, text(&work["publisher"]));
    record.add(LANGUAGE, text(&work["language"]));
    record.add_all(KEYWORD, texts(&work["subject"]));
    record.add(DOI, id);
    Entry::titled(id.into(), record)
}

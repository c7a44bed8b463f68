//! DataCite's REST API.

use serde_json::Value;

use super::{Entry, Found, Question, Service, Source, json, lucene_literal, work_type};
use crate::import::{
    json::{each, text},
    record::*,
    text::doi,
};

const JSON_API: &str = "application/vnd.api+json";

pub(super) struct Datacite;

impl Source for Datacite {
    fn name(&self) -> &'static str {
        "datacite"
    }

    fn identifier(&self, pasted: &str) -> Option<String> {
        doi(pasted).map(|doi| doi.to_ascii_lowercase())
    }

    fn look_up(&self, service: &Service, ids: &[String]) -> Question {
        service.ask(&["dois", &ids.concat()], &[], JSON_API)
    }

    fn search(&self, service: &Service, query: &str, page: u64, size: u64) -> Question {
        let query = [
            ("query", &*lucene_literal(query)),
            ("sort", "relevance"),
            ("page[size]", &size.to_string()),
            ("page[number]", &(page + 1).to_string()),
        ];
        service.ask(&["dois"], &query, JSON_API)
    }

    fn read(&self, answer: &str) -> Result<Found, String> {
        let answer = json(answer)?;
        if !answer["data"].is_array() && !answer["data"].is_object() {
            return Err("it holds no data".into());
        }
        let entries: Vec<_> = each(&answer["data"]).iter().map(entry).collect();
        Ok(Found {
            total: answer["meta"]["total"].as_u64().unwrap_or(entries.len() as u64),
            entries,
            ..Found::default()
        })
    }
}

fn entry(data: &Value) -> Entry {
    let work = &data["attributes"];
    let (id, mut record) =
        (work["doi"].as_str().or(data["id"].as_str()).unwrap_or_default(), Record::default());
    // The main title has no type, and need not come first.
    let (main, other): (Vec<_>, Vec<_>) =
        each(&work["titles"]).iter().partition(|title| title["titleType"].is_null());
    record.add_all(TITLE, main.into_iter().chain(other).map(|title| text(&title["title"])));
    for creator in each(&work["creators"]) {
        let whole = Some(text(&creator["name"])).filter(|whole| !whole.is_empty());
        record.add(
            AUTHOR,
            whole.unwrap_or_else(|| name(&text(&creator["familyName"]), &text(&creator["givenName"]))),
        );
    }
    record.add(DATE, text(&work["publicationYear"]));
    record.add_all(PUBLISHER, [&work["publisher"], &work["publisher"]["name"]].map(text));
    record.add(TYPE, work_type(&text(&work["types"]["resourceTypeGeneral"])));
    for description in each(&work["descriptions"]) {
        record.add(
            if description["descriptionType"] == "Abstract" { ABSTRACT } else { DESCRIPTION },
            text(&description["description"]),
        );
    }
    record.add(LANGUAGE, text(&work["language"]));
    record.add_all(KEYWORD, each(&work["subjects"]).iter().map(|subject| text(&subject["subject"])));
    record.add(DOI, id);
    Entry::titled(id.into(), record)
}

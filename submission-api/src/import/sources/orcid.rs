//! ORCID's public API. An entry describes a person, so it has no title.

use super::{Entry, Found, Question, Service, Source, lucene_literal};
use crate::import::{
    record::{Record, name},
    text::{identifier, one_line},
    xml::{Element, root_name},
};

const XML: &str = "application/vnd.orcid+xml";

pub(super) struct Orcid;

impl Source for Orcid {
    fn name(&self) -> &'static str {
        "orcid"
    }

    fn identifier(&self, pasted: &str) -> Option<String> {
        let id = identifier(pasted, "orcid", &["orcid.org/", "sandbox.orcid.org/"])
            .replace(['-', ' '], "")
            .to_uppercase();
        let is_id = id.len() == 16 && id.strip_suffix('X').unwrap_or(&id).bytes().all(|c| c.is_ascii_digit());
        is_id.then(|| [0, 4, 8, 12].map(|start| &id[start..start + 4]).join("-"))
    }

    fn look_up(&self, service: &Service, ids: &[String]) -> Question {
        service.ask(&[&ids.concat()], &[], XML)
    }

    fn search(&self, service: &Service, query: &str, page: u64, size: u64) -> Question {
        let query = [
            ("q", &*lucene_literal(query)),
            ("start", &(page * size).to_string()),
            ("rows", &size.to_string()),
        ];
        service.ask(&["expanded-search", ""], &query, XML)
    }

    fn read(&self, answer: &str) -> Result<Found, String> {
        let document = Element::parse(answer)?;
        match (root_name(answer).as_deref(), document.all("*").first()) {
            (Some("record"), Some(person)) => {
                let emails = person.all("person/emails/email");
                let email =
                    emails.iter().find(|email| email.attribute("primary") == "true").or(emails.first());
                let [id, family, given] =
                    ["orcid-identifier/path", "person/name/family-name", "person/name/given-names"]
                        .map(|path| person.at(path));
                let entry =
                    entry(&id, &family, &given, &email.map(|email| email.at("email")).unwrap_or_default());
                Ok(Found { entries: vec![entry], total: 1, ..Found::default() })
            }
            (Some("expanded-search"), Some(search)) => {
                let found = |result: &Element| {
                    entry(
                        &result.at("orcid-id"),
                        &result.at("family-names"),
                        &result.at("given-names"),
                        &result.at("email"),
                    )
                };
                let entries = search.all("expanded-result").into_iter().map(found).collect();
                Ok(Found {
                    entries,
                    total: search.attribute("num-found").parse().unwrap_or(0),
                    ..Found::default()
                })
            }
            _ => Err("it holds neither a record nor a search's result".into()),
        }
    }
}

fn entry(id: &str, family: &str, given: &str, email: &str) -> Entry {
    let (id, mut record) = (one_line(id), Record::default());
    record.add("person.familyName", family);
    record.add("person.givenName", given);
    record.add("person.email", email);
    record.add("person.identifier.orcid", &id);
    record.add("dc.identifier.uri", format!("https://orcid.org/{id}"));
    let display =
        Some(one_line(&name(family, given))).filter(|name| !name.is_empty()).unwrap_or_else(|| id.clone());
    Entry { id, display, record }
}

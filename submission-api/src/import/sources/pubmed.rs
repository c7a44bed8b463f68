//! PubMed, through NCBI's E-utilities. A search gives only identifiers.

use super::{Entry, Found, Question, Service, Source};
use crate::import::{
    pubmed::records,
    record::{OTHER_ID, Record},
    text::identifier,
    xml::{Element, root_name},
};

pub(super) struct Pubmed;

/// NCBI asks every caller to name its tool and a contact.
fn ask(service: &Service, utility: &str, query: &[(&str, &str)]) -> Question {
    let usual = [("db", "pubmed"), ("retmode", "xml"), ("tool", "accession")].into_iter();
    let query: Vec<_> =
        usual.chain(service.contact.map(|contact| ("email", contact))).chain(query.iter().copied()).collect();
    service.ask(&[utility], &query, "application/xml, text/xml")
}

impl Source for Pubmed {
    fn name(&self) -> &'static str {
        "pubmed"
    }

    fn identifier(&self, pasted: &str) -> Option<String> {
        let id = identifier(pasted, "pmid", &["pubmed.ncbi.nlm.nih.gov/", "ncbi.nlm.nih.gov/pubmed/"]);
        id.parse::<u32>().ok().filter(|id| *id > 0).map(|id| id.to_string())
    }

    fn look_up(&self, service: &Service, ids: &[String]) -> Question {
        ask(service, "efetch.fcgi", &[("id", &ids.join(","))])
    }

    fn search(&self, service: &Service, query: &str, page: u64, size: u64) -> Question {
        ask(
            service,
            "esearch.fcgi",
            &[
                ("term", query),
                ("sort", "relevance"),
                ("retstart", &(page * size).to_string()),
                ("retmax", &size.to_string()),
            ],
        )
    }

    fn read(&self, answer: &str) -> Result<Found, String> {
        let document = Element::parse(answer)?;
        match root_name(answer).as_deref() {
            Some("pubmedarticleset") => {
                let entry = |record: Record| {
                    Entry::titled(record.metadata.first(OTHER_ID).unwrap_or_default().into(), record)
                };
                let entries: Vec<_> = records(&document).into_iter().map(entry).collect();
                Ok(Found { total: entries.len() as u64, entries, ..Found::default() })
            }
            // An error comes with the status 200, and has no count.
            Some("esearchresult") => Ok(Found {
                total: document.at("*/Count").trim().parse().map_err(|_| "it reports an error")?,
                ids: document
                    .all("*/IdList/Id")
                    .into_iter()
                    .filter_map(|id| self.identifier(&id.text()))
                    .collect(),
                ..Found::default()
            }),
            _ => Err("it holds neither articles nor a search's result".into()),
        }
    }

    fn reach(&self) -> u64 {
        9_999
    }
}

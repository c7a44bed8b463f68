//! HAL documents.

use std::collections::BTreeMap;

use accession_shared::http::SetHeader;
use axum::response::Response;
use http::{StatusCode, header};
use serde::Serialize;
use serde_json::{
    Value,
    value::{RawValue, to_raw_value},
};

/// Members are kept as JSON text: a tree of values for 10,000 files would take many times the memory.
#[derive(Default, Serialize)]
pub(super) struct Document {
    #[serde(flatten)]
    members: BTreeMap<String, Box<RawValue>>,
    #[serde(rename = "_links")]
    links: BTreeMap<&'static str, Link>,
    #[serde(rename = "_embedded", skip_serializing_if = "BTreeMap::is_empty")]
    embedded: BTreeMap<&'static str, Box<RawValue>>,
}

#[derive(Serialize)]
struct Link {
    href: String,
}

pub(super) fn raw(value: &impl Serialize) -> Box<RawValue> {
    to_raw_value(value).expect("views have string keys")
}

impl Document {
    /// `members` is a JSON object.
    pub(super) fn new(url: String, members: Value) -> Self {
        Self::default().link("self", url).with_all(members)
    }

    pub(super) fn with(mut self, name: &str, value: &impl Serialize) -> Self {
        self.members.insert(name.into(), raw(value));
        self
    }

    pub(super) fn with_all(self, members: Value) -> Self {
        members
            .as_object()
            .into_iter()
            .flatten()
            .fold(self, |document, (name, value)| document.with(name, value))
    }

    pub(super) fn link(mut self, relation: &'static str, href: String) -> Self {
        self.links.insert(relation, Link { href });
        self
    }

    pub(super) fn embed(mut self, relation: &'static str, value: &impl Serialize) -> Self {
        self.embedded.insert(relation, raw(value));
        self
    }

    /// About how many bytes its own members take.
    pub(super) fn size(&self) -> usize {
        self.members.values().map(|value| value.get().len()).sum()
    }

    pub(super) fn url(&self) -> &str {
        self.links.get("self").map_or("", |link| &link.href)
    }

    pub(super) fn respond(&self, status: StatusCode) -> Response {
        let mut response = Response::new(String::from(Box::<str>::from(raw(self))).into());
        *response.status_mut() = status;
        response.set(header::CONTENT_TYPE, "application/hal+json;charset=UTF-8");
        response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        response.set(header::CACHE_CONTROL, "no-store");
        if status == StatusCode::CREATED {
            response.set(header::LOCATION, self.url());
        }
        response
    }
}

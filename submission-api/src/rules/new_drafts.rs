//! The JSON that starts a draft.

use accession_shared::http::quote;
use accession_types::requests::{OtherValue, UriList};
use uuid::Uuid;

use super::{
    unhonoured::{self, asks_nothing, letters_of},
    values,
};
use crate::error::{Result, unacceptable};

const COLLECTION_NAMES: [&str; 4] = ["owningcollection", "collection", "collectionid", "collectionuuid"];

#[derive(Default)]
pub(crate) struct DraftRequest {
    /// As in a `text/uri-list`. Empty for an empty draft.
    pub(crate) entries: Vec<String>,
    /// The members that name a collection, at the top or among the `sections`.
    collections: Vec<(String, OtherValue)>,
}

impl DraftRequest {
    pub(crate) fn read(json: &str) -> Result<Self> {
        let (body, mut request) = (values::typed(json, "the body")?, Self::default());
        unhonoured::refuse_within(&body)?;
        match body {
            OtherValue::List(entries) if entries.iter().any(|entry| matches!(entry, OtherValue::Text(_))) => {
                UriList(request.entries) = values::typed(json, "the body")?;
            }
            OtherValue::Object(members) => request.note_collections(members),
            _ => {}
        }
        Ok(request)
    }

    fn note_collections(&mut self, members: Box<[(String, OtherValue)]>) {
        for (name, value) in members {
            match value {
                OtherValue::Object(sections) if name == "sections" => self.note_collections(sections),
                _ if COLLECTION_NAMES.contains(&&*letters_of(&name)) => self.collections.push((name, value)),
                _ => {}
            }
        }
    }

    /// As in DSpace, only the query chooses the collection. The body may repeat the choice.
    pub(crate) fn require_collection(&self, chosen: Uuid) -> Result<()> {
        let id = chosen.to_string();
        match self.collections.iter().find(|(_, sent)| !asks_nothing(sent) && !names(sent, &id)) {
            None => Ok(()),
            Some((name, _)) => Err(unacceptable(format!(
                "{} names another collection than the draft would be in: give owningCollection in the query, not in the body",
                quote(name)
            ))),
        }
    }
}

/// By its UUID, by its URL, or as an object with either.
fn names(sent: &OtherValue, id: &str) -> bool {
    match sent {
        OtherValue::Text(text) => text.to_ascii_lowercase().ends_with(id),
        OtherValue::Object(members) => members.iter().any(|(_, value)| names(value, id)),
        _ => false,
    }
}

//! From the model to the types of replies. Nothing is embedded in them yet.

mod configuration;
mod draft;
mod labels;
mod objects;
mod tree;

use accession_types::{
    hal::{self, Links},
    metadata::{self as wire, MetadataValue},
};
use chrono::{DateTime, SecondsFormat};

use super::urls::Urls;
use crate::{
    actions::{Actions, Relation, Resource},
    config::Config,
    model::{self, Metadata},
};

pub(super) struct Views<'a> {
    config: &'a Config,
    /// `--max-size`.
    max_size: u64,
    urls: &'a Urls,
}

impl<'a> Views<'a> {
    pub(super) fn new(actions: &'a Actions, urls: &'a Urls) -> Self {
        Self { config: actions.config(), max_size: actions.platform().settings.max_size, urls }
    }

    /// Its type, and a link for each of its relations.
    fn resource(&self, resource: &Resource) -> hal::Resource {
        let (url, kind) = (self.urls.of(resource), resource.kind());
        let mut links = Links::default();
        // A section links straight to its configuration, and only if it has one.
        for relation in kind.relations().iter().filter(|relation| **relation != Relation::Config) {
            links = links.with(relation.name(), format!("{url}/{}", relation.name()));
        }
        hal::Resource::new(kind.name(), links.with("self", url))
    }

    fn resource_with(&self, resource: &Resource, relation: &str, href: Option<String>) -> hal::Resource {
        let mut view = self.resource(resource);
        if let Some(href) = href {
            view.links = view.links.with(relation, href);
        }
        view
    }
}

pub(super) fn instant(unix_millis: i64) -> String {
    DateTime::from_timestamp_millis(unix_millis)
        .unwrap_or_default()
        .to_rfc3339_opts(SecondsFormat::Millis, true)
}

pub(super) fn metadata(metadata: &Metadata) -> wire::Metadata {
    fields(metadata, |_| true)
}

/// Every member of a value is present, and each has its place.
fn fields(metadata: &Metadata, is_shown: impl Fn(&str) -> bool) -> wire::Metadata {
    let value = |(place, entry): (usize, &model::MetadataValue)| MetadataValue {
        value: entry.value.clone(),
        language: entry.language.clone(),
        authority: entry.authority.clone(),
        confidence: entry.confidence.unwrap_or(-1),
        place,
    };
    let shown = metadata.fields().filter(|(field, _)| is_shown(field));
    wire::Metadata(
        shown.map(|(field, values)| (field.into(), values.iter().enumerate().map(value).collect())).collect(),
    )
}

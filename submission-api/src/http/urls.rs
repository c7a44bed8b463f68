//! How a client names a resource: its URL, and the tag of its version.

use std::{fmt::Display, str::FromStr, sync::Arc};

use uuid::Uuid;

use crate::{
    API_PATH,
    actions::{Kind, Resource},
    model::Item,
};

pub(super) const SOURCES: &str = "/integration/externalsources";

/// The kinds that have a URL of their own. The others are reached by a relation.
pub(super) const ADDRESSABLE: [Kind; 13] = [
    Kind::Draft,
    Kind::Item,
    Kind::Bundle,
    Kind::Bitstream,
    Kind::Format,
    Kind::Community,
    Kind::Collection,
    Kind::Person,
    Kind::Group,
    Kind::Definition,
    Kind::Section,
    Kind::Form,
    Kind::Uploads,
];

/// The path of a kind's list, below the API's root.
pub(super) fn path_of(kind: Kind) -> &'static str {
    match kind {
        Kind::Draft => "/submission/workspaceitems",
        Kind::Item => "/core/items",
        Kind::Bundle => "/core/bundles",
        Kind::Bitstream => "/core/bitstreams",
        Kind::Format => "/core/bitstreamformats",
        Kind::Community => "/core/communities",
        Kind::Collection | Kind::License => "/core/collections",
        Kind::Person => "/eperson/epersons",
        Kind::Group => "/eperson/groups",
        Kind::Definition => "/config/submissiondefinitions",
        Kind::Section => "/config/submissionsections",
        Kind::Form => "/config/submissionforms",
        Kind::Uploads => "/config/submissionuploads",
    }
}

pub(super) fn plural_of(kind: Kind) -> &'static str {
    path_of(kind).rsplit('/').next().unwrap_or_default()
}

/// The id in the path of a resource of this kind.
pub(super) fn id_in<T: FromStr>(path: &str, kind: Kind) -> Option<T> {
    let mut segments = path.trim_end_matches('/').rsplit('/');
    segments.next()?.parse().ok().filter(|_| segments.next() == Some(plural_of(kind)))
}

/// The `ETag` of an item and of all that is in it.
pub(super) fn entity_tag(item: &Item) -> String {
    format!("\"{}\"", item.version)
}

#[derive(Clone)]
pub(super) struct Urls {
    /// The origin, and a proxy's prefix.
    pub(super) base: Arc<str>,
}

impl Urls {
    pub(super) fn new(base: &str) -> Self {
        Self { base: base.into() }
    }

    /// `path` is below the API's root.
    pub(super) fn api(&self, path: impl Display) -> String {
        format!("{}{API_PATH}{path}", self.base)
    }

    pub(super) fn by_id(&self, kind: Kind, id: impl Display) -> String {
        self.api(format_args!("{}/{id}", path_of(kind)))
    }

    pub(super) fn content(&self, file: Uuid) -> String {
        self.by_id(Kind::Bitstream, format_args!("{file}/content"))
    }

    pub(super) fn of(&self, resource: &Resource) -> String {
        let kind = resource.kind();
        match resource {
            Resource::Draft(item, _) => self.by_id(kind, item.draft_id().unwrap_or_default()),
            Resource::Item(item) => self.by_id(kind, item.id),
            Resource::Bundle(item, index) => self.by_id(kind, item.bundles[*index].id),
            Resource::Bitstream(.., file) => self.by_id(kind, file.id),
            Resource::Format(format) => self.by_id(kind, format.id),
            Resource::Container(container) => self.by_id(kind, container.id),
            Resource::License(collection) => self.by_id(kind, format_args!("{collection}/license")),
            Resource::Person(person) => self.by_id(kind, person.id),
            Resource::Group(group) => self.by_id(kind, group.id),
            Resource::Definition(id) | Resource::Section(id) | Resource::Form(id) => self.by_id(kind, id),
            Resource::Uploads { asked, .. } => self.by_id(kind, asked),
        }
    }
}

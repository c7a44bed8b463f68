//! What the repository holds, as plain data. Times are Unix milliseconds.

mod format;
mod item;
mod metadata;
mod people;

pub(crate) use format::Format;
pub(crate) use item::{
    Bitstream, Bundle, CC_LICENSE, Condition, Content, Item, LICENSE, NewFile, ORIGINAL, Stage,
};
pub(crate) use metadata::{Metadata, MetadataValue, PROVENANCE};
pub(crate) use people::{ADMINISTRATORS, Caller, EVERYONE, Group, Person};
use uuid::Uuid;

/// A community or a collection.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(crate) id: Uuid,
    pub(crate) kind: PlaceKind,
    pub(crate) handle: String,
    pub(crate) parent: Option<Uuid>,
    pub(crate) metadata: Metadata,
    /// The group that may submit to a collection, besides administrators.
    pub(crate) submitters: Option<Uuid>,
    /// Archived items in it and below it.
    pub(crate) archived: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PlaceKind {
    Community,
    Collection,
}

impl PlaceKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Community => "community",
            Self::Collection => "collection",
        }
    }
}

pub(crate) fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

/// Days are in UTC.
pub(crate) fn day_of(unix_millis: i64) -> chrono::NaiveDate {
    chrono::DateTime::from_timestamp_millis(unix_millis).unwrap_or_default().date_naive()
}

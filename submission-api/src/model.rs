//! What the repository holds, as plain data. Times are Unix milliseconds.

mod caller;
mod container;
mod file;
mod format;
mod item;
mod metadata;
mod paging;
mod people;
mod tree;

pub(crate) use caller::{Caller, Credential, Party};
pub(crate) use container::{Container, ContainerKind};
pub(crate) use file::{Bitstream, Condition, FETCHED, FileEntry, FileOutline, NewFile};
pub(crate) use format::Format;
pub(crate) use item::{Bundle, CC_LICENSE, Item, ItemKey, LICENSE, Licenses, ORIGINAL, Stage};
pub(crate) use metadata::{Description, Metadata, MetadataValue, PROVENANCE};
pub(crate) use paging::{Listing, Page};
pub(crate) use people::{ADMINISTRATORS, EVERYONE, Group, MemberKind, Person};
pub(crate) use tree::{AccessGroup, Amount, Branch, BranchSummary, Grant, IndexEntry, KeyRange, Subfolder};

pub(crate) fn now() -> i64 {
    chrono::Utc::now().timestamp_millis()
}

/// Days are in UTC.
pub(crate) fn day_of(unix_millis: i64) -> chrono::NaiveDate {
    chrono::DateTime::from_timestamp_millis(unix_millis).unwrap_or_default().date_naive()
}

pub(crate) fn today() -> chrono::NaiveDate {
    day_of(now())
}

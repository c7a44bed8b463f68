//! Files, which DSpace calls bitstreams.

use std::sync::Arc;

use accession_shared::{digest::Digests, storage::StoredObject};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::metadata::Metadata;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bitstream {
    pub(crate) id: Uuid,
    pub(crate) bundle: Uuid,
    /// Rises along the bundle, with gaps, so that adding or removing a file changes no other.
    pub(crate) position: i64,
    pub(crate) sequence: i64,
    /// The section that it came through.
    pub(crate) section: Option<String>,
    /// The id of the tus upload that it came from, or [`FETCHED`] and a digest of where it was fetched.
    pub(crate) upload: Option<String>,
    pub(crate) format: u32,
    pub(crate) metadata: Metadata,
    pub(crate) conditions: Vec<Condition>,
    /// A licence has none. Its text is in the database, so that granting it is part of a patch's transaction.
    pub(crate) object_key: Option<String>,
    pub(crate) size: u64,
    pub(crate) digests: Digests,
    pub(crate) created_at: i64,
}

/// A file as it comes in a page of files. One with much metadata is left to be loaded by itself.
#[derive(Clone)]
pub(crate) struct FileEntry {
    pub(crate) id: Uuid,
    pub(crate) bundle: Uuid,
    pub(crate) format: u32,
    /// The stored size of its metadata and conditions.
    pub(crate) bytes: u64,
    pub(crate) whole: Option<Arc<Bitstream>>,
}

/// As much of a file as it takes to find it by its index, and to move it.
#[derive(Clone)]
pub(crate) struct FileOutline {
    pub(crate) id: Uuid,
    pub(crate) position: i64,
    pub(crate) section: Option<String>,
}

/// A grant: `group` may download the file from `start` through `end`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Condition {
    pub(crate) id: i64,
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    pub(crate) group: Uuid,
    pub(crate) start: Option<NaiveDate>,
    pub(crate) end: Option<NaiveDate>,
}

impl Condition {
    pub(crate) fn holds_on(&self, day: NaiveDate) -> bool {
        self.start.is_none_or(|start| start <= day) && self.end.is_none_or(|end| day <= end)
    }
}

/// Stored bytes that are about to become a bitstream.
#[derive(Clone, Debug)]
pub(crate) struct NewFile {
    pub(crate) object: StoredObject,
    pub(crate) title: String,
    /// The path that it came from.
    pub(crate) source: Option<String>,
    pub(crate) upload: Option<String>,
}

/// No upload's id begins with this.
pub(crate) const FETCHED: &str = "fetched:";

impl Bitstream {
    pub(crate) fn is_from_tus(&self) -> bool {
        self.upload.as_ref().is_some_and(|origin| !origin.starts_with(FETCHED))
    }

    pub(crate) fn title(&self) -> &str {
        self.metadata.title().unwrap_or_default()
    }
}

impl FileEntry {
    /// The store's statements have the same number.
    const LARGEST_AT_HAND: u64 = 2048;

    pub(crate) fn of(file: &Bitstream) -> Self {
        let described = file.conditions.iter().flat_map(|condition| &condition.description).map(String::len);
        let bytes = file.metadata.size() + described.sum::<usize>() as u64;
        let whole = (bytes <= Self::LARGEST_AT_HAND).then(|| Arc::new(file.clone()));
        Self { id: file.id, bundle: file.bundle, format: file.format, bytes, whole }
    }
}

impl NewFile {
    pub(crate) fn name_bytes(&self) -> usize {
        self.title.len() + self.source.as_ref().map_or(0, String::len)
    }
}

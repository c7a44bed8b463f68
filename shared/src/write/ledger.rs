//! What a writer needs from the record of its file.

use async_trait::async_trait;
use bytes::Bytes;

use crate::{
    database::DatabaseError,
    digest::DigestState,
    storage::{StorageError, StoredObject},
};

#[derive(Clone, Debug, thiserror::Error)]
pub enum WriteError {
    #[error("another writer has taken the file over")]
    Fenced,
    #[error("an earlier writer still holds the file")]
    Locked,
    #[error(transparent)]
    Storage(#[from] StorageError),
    #[error(transparent)]
    Database(#[from] DatabaseError),
}

/// The durable record of one file, as one writer sees it.
///
/// Once a later writer has begun, `confirm`, `reserve_parts` and `commit` must change nothing and
/// fail with [`WriteError::Fenced`].
#[async_trait]
pub trait Ledger: Send + Sync {
    async fn confirm(&self) -> Result<(), WriteError>;

    /// Records that numbers below `next_part` may be written to. Nothing can fence a part on its way
    /// to S3, so later writers must keep clear of them.
    async fn reserve_parts(&self, multipart_id: &str, next_part: u32) -> Result<(), WriteError>;

    /// Records all of `commit` or none of it.
    async fn commit(&self, commit: &Commit) -> Result<(), WriteError>;

    /// In order.
    async fn parts(&self) -> Result<Vec<Part>, WriteError>;

    /// In order.
    async fn fragments(&self) -> Result<Vec<Fragment>, WriteError>;
}

/// The committed start of a file. On S3 it lies in parts, then fragments, then the tail.
#[derive(Clone, Default)]
pub struct Progress {
    pub digest: DigestState,
    pub multipart_id: Option<String>,
    /// The lowest part number that no earlier writer can have used.
    pub next_part: u32,
    pub parts_end: u64,
    pub tail: Bytes,
}

impl Progress {
    pub fn offset(&self) -> u64 {
        self.digest.length()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub number: u32,
    pub size: u64,
    pub etag: String,
}

/// An object holding bytes that do not fill a part yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Fragment {
    pub start: u64,
    pub size: u64,
    pub key: String,
}

#[derive(Default)]
pub struct Commit {
    /// Rises with each commit of one writer, so that a delayed one cannot undo a later one.
    pub revision: i64,
    /// Saved at exactly the committed offset.
    pub digest: DigestState,
    pub new_parts: Vec<Part>,
    pub new_fragments: Vec<Fragment>,
    /// Fragments that start before this have become parts.
    pub parts_end: u64,
    pub tail: Bytes,
    pub end: Option<End>,
}

/// How a commit ends its writer's input.
pub enum End {
    /// More may come from a later writer, who can use part numbers from `next_part` on.
    Suspended {
        next_part: u32,
    },
    /// Every byte is in a part, and the offset is the file's length. `Finished` follows.
    Sealed,
    Finished(StoredObject),
}

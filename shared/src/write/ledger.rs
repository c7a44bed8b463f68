//! What a writer needs from the record of its file.

use async_trait::async_trait;
use bytes::Bytes;

pub use crate::storage::s3::{Fragment, Part};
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
    /// to S3, so for later writers they are *contested*: a late write may replace what they put there.
    async fn reserve_parts(&self, multipart_id: &str, next_part: u32) -> Result<(), WriteError>;

    /// Records all of `commit` or none of it.
    async fn commit(&self, commit: &Commit) -> Result<(), WriteError>;

    /// In order.
    async fn parts(&self) -> Result<Vec<Part>, WriteError>;

    /// In order.
    async fn fragments(&self) -> Result<Vec<Fragment>, WriteError>;

    async fn last_part(&self) -> Result<Option<Part>, WriteError> {
        Ok(self.parts().await?.pop())
    }

    /// Like `commit`. `copies` hold the bytes of the new parts whose numbers are contested, so that
    /// those can be sent again. A ledger that keeps none loses the file to a late write.
    async fn commit_with_copies(&self, commit: &Commit, _copies: &[Fragment]) -> Result<(), WriteError> {
        self.commit(commit).await
    }

    /// In order.
    async fn copies(&self) -> Result<Vec<Fragment>, WriteError> {
        Ok(Vec::new())
    }

    /// Whether a part was written by format 1, which sent no checksum with it.
    async fn has_unchecked_parts(&self) -> Result<bool, WriteError> {
        Ok(false)
    }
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
    /// More may come from a later writer. No write to a number from `next_part` on is under way.
    Suspended {
        next_part: u32,
    },
    /// Every byte is in a part, and the offset is the file's length. `Finished` follows.
    Sealed,
    Finished(StoredObject),
}

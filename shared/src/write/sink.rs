//! What differs between writing to a folder and to S3.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{FutureExt, future::BoxFuture};
use tokio::sync::OwnedSemaphorePermit;
use tokio_util::task::AbortOnDropHandle;

use super::{Fragment, Part, Result};
use crate::{
    digest::Digests,
    storage::{Extent, StorageError},
};

/// Blocks on their way to the hasher and the sink. Its place in the window comes free when both are done.
pub(super) struct Batch {
    pub(super) blocks: Vec<Bytes>,
    pub(super) _place: Option<OwnedSemaphorePermit>,
}

impl AsRef<[Bytes]> for Batch {
    fn as_ref(&self) -> &[Bytes] {
        &self.blocks
    }
}

/// What a flush made durable.
#[derive(Clone, Default)]
pub(super) struct Stored {
    pub(super) part: Option<Part>,
    pub(super) fragment: Option<Fragment>,
    /// Fragments that hold the bytes of `part` once more, and stay until the object is complete.
    pub(super) copy: Vec<Fragment>,
    /// Keys of fragments that are no longer needed once this is committed.
    pub(super) spent: Vec<String>,
    pub(super) parts_end: u64,
    pub(super) tail: Bytes,
}

/// A flush under way. It runs without being awaited. Dropped, it ends, so that the write of a writer
/// that is gone cannot wait for its turn and then land after the sweep.
pub(super) type Flush = BoxFuture<'static, Result<Stored>>;

pub(super) fn spawn_flush(work: impl Future<Output = Result<Stored>> + Send + 'static) -> Flush {
    let task = AbortOnDropHandle::new(tokio::spawn(work));
    async { task.await.map_err(|error| StorageError::Unavailable(error.to_string()))? }.boxed()
}

/// The object that a sink has made.
pub(super) enum Completed {
    /// Its key. Every byte was checked on its way.
    Checked(String),
    /// Format 1 sent some of its bytes without a checksum.
    Unchecked(Extent),
    /// It has other bytes between the file's, because the store would complete it no other way.
    Scattered(Extent),
}

impl Completed {
    pub(super) fn plain(key: String, size: u64, digests: &Digests, is_checked: bool) -> Self {
        match is_checked {
            true => Self::Checked(key),
            false => Self::Unchecked(Extent {
                key,
                ranges: Vec::from_iter(Some(0..size)),
                md5: digests.md5.clone(),
            }),
        }
    }
}

/// How much the process needs the memory that a sink holds, and that a flush would free.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum MemoryPressure {
    None,
    /// Flush if the client is slow.
    Some,
    /// Flush before taking more.
    Severe,
}

/// No method has a default, so that each back end says what it does.
#[async_trait]
pub(super) trait Sink: Send + Sync {
    /// A folder starts writing the blocks. S3 gathers them in memory.
    fn push(&mut self, batch: Arc<Batch>);

    /// Fails if a write that `push` started has failed. On S3 only flushes write.
    fn check(&self) -> Result<()>;

    /// Starts making everything pushed so far durable. A folder syncs. S3 writes a part if there is
    /// enough for one, else a fragment, or for a few bytes leaves them to the ledger.
    async fn flush(&mut self) -> Result<Flush>;

    /// Like `flush`, for the file's last bytes. S3 writes the last part, or a small file as a whole.
    async fn seal(&mut self) -> Result<Flush>;

    /// The multipart upload, if there is one. `complete` then reads its parts from the ledger, so `seal`
    /// must be committed first.
    fn multipart_id(&self) -> Option<&str>;

    /// After `seal`. S3 joins the parts. In a folder the file is the object already.
    async fn complete(&mut self, digests: &Digests) -> Result<Completed>;

    /// Frees what lies beyond the last commit: this writer's own, or else the one it started from. A
    /// folder cuts the file. S3 can only drop a multipart upload as a whole.
    async fn roll_back(&self, committed: Option<u64>);

    /// The offset at which to flush next: on S3 the end of the part. A folder has none.
    fn boundary(&self) -> u64;

    /// For [`super::End::Suspended`].
    fn next_part(&self) -> u32;

    /// A folder holds blocks only while it writes them, so there it is always none.
    fn memory_pressure(&self) -> MemoryPressure;
}

//! What differs between writing to a folder and to S3.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{FutureExt, future::BoxFuture};
use tokio::sync::OwnedSemaphorePermit;
use tokio_util::task::AbortOnDropHandle;

use super::{Fragment, Part, Result};
use crate::storage::StorageError;

/// Blocks on their way through the lanes. Its place in the window comes free when all are done.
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

#[async_trait]
pub(super) trait Sink: Send + Sync {
    fn push(&mut self, batch: Arc<Batch>);

    /// Starts making everything pushed so far durable.
    async fn flush(&mut self) -> Result<Flush>;

    /// Like `flush`, for the file's last bytes.
    async fn seal(&mut self) -> Result<Flush>;

    /// After `seal`: makes the object whole, and returns its key.
    async fn assemble(&mut self) -> Result<String>;

    /// Frees what lies beyond the last commit: this writer's own, or else the one it started from.
    async fn roll_back(&self, committed: Option<u64>);

    /// The offset at which to flush next.
    fn boundary(&self) -> u64 {
        u64::MAX
    }

    /// Whether `seal` must be committed before `assemble`.
    fn needs_assembly(&self) -> bool {
        false
    }

    fn next_part(&self) -> u32 {
        0
    }

    /// Whether memory is short, and a flush would free some.
    fn should_unload(&self) -> bool {
        false
    }

    /// Whether memory is too short to take more without a flush.
    fn must_unload(&self) -> bool {
        false
    }
}

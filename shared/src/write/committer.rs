//! Records checkpoints in order, beside the transfer: bytes first, then the row.

use std::sync::Arc;

use futures_util::{FutureExt, future::BoxFuture};
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;

use super::{Commit, End, Fragment, Ledger, Result, sink::Flush};
use crate::{
    digest::{DigestState, Digests},
    storage::{Backend, Storage, StorageError},
};

/// With the one being awaited and the one being queued, three flushes can be under way.
const QUEUED_CHECKPOINTS: usize = 1;

pub(super) struct Checkpoint {
    digest: BoxFuture<'static, DigestState>,
    stored: Flush,
}

impl Checkpoint {
    pub(super) fn new(digest: impl Future<Output = DigestState> + Send + 'static, stored: Flush) -> Self {
        Self { digest: digest.boxed(), stored }
    }
}

pub(super) struct Committer {
    queue: mpsc::Sender<Checkpoint>,
    task: AbortOnDropHandle<Result<Journal>>,
}

impl Committer {
    /// With `holds_back`, checkpoints only gather in the journal.
    pub(super) fn start(storage: Storage, ledger: Arc<dyn Ledger>, holds_back: bool) -> Self {
        let (queue, mut checkpoints) = mpsc::channel(QUEUED_CHECKPOINTS);
        let mut journal = Journal {
            storage,
            ledger,
            pending: Commit::default(),
            copies: Vec::new(),
            spent: Vec::new(),
            committed: None,
        };
        let task = tokio::spawn(async move {
            while let Some(checkpoint) = checkpoints.recv().await {
                journal.add(checkpoint).await?;
                if !holds_back {
                    journal.publish(None).await?;
                }
            }
            Ok(journal)
        });
        Self { queue, task: AbortOnDropHandle::new(task) }
    }

    pub(super) async fn push(&mut self, checkpoint: Checkpoint) -> Result<()> {
        let _ = self.queue.send(checkpoint).await;
        self.check().await
    }

    /// Fails if a checkpoint has failed. The writer must then be dropped.
    pub(super) async fn check(&mut self) -> Result<()> {
        if self.queue.is_closed() {
            outcome(&mut self.task).await?;
        }
        Ok(())
    }

    /// Waits for the checkpoints under way.
    pub(super) async fn drain(mut self) -> Result<Journal> {
        drop(self.queue);
        outcome(&mut self.task).await
    }

    /// Waits for all checkpoints and `last`, which is left for the caller to publish.
    pub(super) async fn join(self, last: Checkpoint) -> Result<Journal> {
        let mut journal = self.drain().await?;
        journal.add(last).await?;
        Ok(journal)
    }
}

async fn outcome(task: &mut AbortOnDropHandle<Result<Journal>>) -> Result<Journal> {
    task.await.map_err(|error| StorageError::Unavailable(error.to_string()))?
}

/// What is durable in storage but not yet in the ledger.
pub(super) struct Journal {
    storage: Storage,
    ledger: Arc<dyn Ledger>,
    pending: Commit,
    copies: Vec<Fragment>,
    spent: Vec<String>,
    committed: Option<u64>,
}

impl Journal {
    async fn add(&mut self, checkpoint: Checkpoint) -> Result<()> {
        let stored = checkpoint.stored.await?;
        let pending = &mut self.pending;
        pending.digest = checkpoint.digest.await;
        pending.new_parts.extend(stored.part);
        pending.new_fragments.extend(stored.fragment);
        pending.parts_end = stored.parts_end;
        pending.tail = stored.tail;
        self.copies.extend(stored.copy);
        self.spent.extend(stored.spent);
        Ok(())
    }

    pub(super) fn digests(&self) -> Digests {
        self.pending.digest.digests()
    }

    pub(super) async fn publish(&mut self, end: Option<End>) -> Result<()> {
        let pending = &mut self.pending;
        pending.revision += 1;
        pending.end = end;
        pending.new_fragments.retain(|fragment| fragment.start >= pending.parts_end);
        self.ledger.commit_with_copies(pending, &self.copies).await?;
        self.copies.clear();
        pending.new_parts.clear();
        pending.new_fragments.clear();
        self.committed = Some(pending.digest.length());
        delete_later(&self.storage, std::mem::take(&mut self.spent));
        Ok(())
    }

    /// Drops what was never published, and returns the last offset that was.
    pub(super) fn discard(self) -> Option<u64> {
        delete_later(
            &self.storage,
            self.pending.new_fragments.into_iter().map(|fragment| fragment.key).collect(),
        );
        self.committed
    }
}

/// Whatever this misses goes in the sweep at the file's end.
fn delete_later(storage: &Storage, fragments: Vec<String>) {
    if let (Backend::S3(bucket), false) = (storage.backend.clone(), fragments.is_empty()) {
        tokio::spawn(async move {
            if let Err(error) = bucket.delete_all(fragments).await {
                tracing::debug!(%error, "spent fragments are left for the sweep");
            }
        });
    }
}

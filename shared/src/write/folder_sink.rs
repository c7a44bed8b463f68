//! One file, written in place under an exclusive lock.

use std::{
    fs::{File, TryLockError},
    io,
    sync::{Arc, OnceLock},
    time::Duration,
};

use async_trait::async_trait;
use futures_util::FutureExt;
use tokio::time::Instant;

use super::{
    Ledger, Plan, Result, WriteError,
    appender::Appender,
    refuse_finished,
    sink::{Batch, Completed, Flush, MemoryPressure, Sink, Stored},
};
use crate::{
    digest::Digests,
    serial_queue::SerialQueue,
    storage::{
        StorageError,
        folder::{Folder, blocking, classify},
        timed,
    },
};

const LOCK_POLL: Duration = Duration::from_millis(10);

pub(super) struct FolderSink {
    /// Holds the file, so the lock lasts until the last write has ended.
    queue: SerialQueue<Appender>,
    start: u64,
    outcome: Arc<Outcome>,
}

enum Opened {
    /// With its size.
    Locked(File, u64),
    InUse,
    Finished,
}

/// The first failure stands: the kernel reports a lost write to only one sync.
struct Outcome {
    key: String,
    failure: OnceLock<StorageError>,
}

impl Outcome {
    fn unless_failed(&self, operation: &'static str, step: impl FnOnce() -> io::Result<()>) -> Result<()> {
        let started = std::time::Instant::now();
        if self.failure.get().is_none()
            && let Err(error) = timed(operation, started, step().map_err(|error| classify(&self.key, &error)))
        {
            let _ = self.failure.set(error);
        }
        self.so_far()
    }

    fn so_far(&self) -> Result<()> {
        self.failure.get().map_or(Ok(()), |error| Err(error.clone().into()))
    }
}

impl FolderSink {
    pub(super) async fn open(folder: &Arc<Folder>, ledger: &dyn Ledger, plan: &Plan) -> Result<Self> {
        let key = plan.id.object_key();
        let (path, start) = (folder.path(&key), plan.progress.offset());
        let deadline = Instant::now() + plan.lock_timeout;
        let (file, size) = loop {
            let (folder, file_key) = (folder.clone(), key.clone());
            let lock = move || {
                let Some(file) = folder.open_for_writing(&file_key, start == 0)? else {
                    return Ok(Opened::Finished);
                };
                match file.try_lock() {
                    Ok(()) => file.metadata().map(|found| Opened::Locked(file, found.len())),
                    Err(TryLockError::WouldBlock) => Ok(Opened::InUse),
                    Err(TryLockError::Error(error)) => Err(error),
                }
            };
            match blocking("inspect", &key, lock).await? {
                Opened::Locked(file, size) => break (file, size),
                Opened::InUse if Instant::now() < deadline => tokio::time::sleep(LOCK_POLL).await,
                Opened::InUse => return Err(WriteError::Locked),
                Opened::Finished => return Err(refuse_finished(ledger, &key).await),
            }
        };
        // A writer that was overtaken before it got the lock must not cut its successor's bytes.
        // One overtaken from now on is harmless: no successor can commit without the lock.
        ledger.confirm().await?;
        let queue = SerialQueue::new(Appender::new(file, path, start, folder.fsync));
        if size != start {
            let cut = queue.ask(move |appender| appender.cut_back(start)).await;
            cut.map_err(|error| classify(&key, &error))?;
        }
        Ok(Self { queue, start, outcome: Arc::new(Outcome { key, failure: OnceLock::new() }) })
    }
}

#[async_trait]
impl Sink for FolderSink {
    fn push(&mut self, batch: Arc<Batch>) {
        let outcome = self.outcome.clone();
        self.queue.push(move |appender| {
            let _ = outcome.unless_failed("write", || appender.append(&batch.blocks));
            // The hasher holds the other reference.
            let is_ahead_of_hasher = Arc::into_inner(batch).is_none();
            if is_ahead_of_hasher && appender.can_sync_early() {
                let _ = outcome.unless_failed("sync", || appender.sync());
            }
        });
    }

    fn check(&self) -> Result<()> {
        self.outcome.so_far()
    }

    async fn flush(&mut self) -> Result<Flush> {
        let outcome = self.outcome.clone();
        let sync = move |appender: &mut Appender| outcome.unless_failed("sync", || appender.sync());
        Ok(self.queue.ask(sync).map(|synced| synced.map(|()| Stored::default())).boxed())
    }

    async fn seal(&mut self) -> Result<Flush> {
        self.flush().await
    }

    fn multipart_id(&self) -> Option<&str> {
        None
    }

    async fn complete(&mut self, _: &Digests) -> Result<Completed> {
        Ok(Completed::Checked(self.outcome.key.clone()))
    }

    async fn roll_back(&self, committed: Option<u64>) {
        let offset = committed.unwrap_or(self.start);
        // If this fails, the next writer cuts the file.
        let _ = self.queue.ask(move |appender| appender.cut_back(offset)).await;
    }

    fn boundary(&self) -> u64 {
        u64::MAX
    }

    fn next_part(&self) -> u32 {
        0
    }

    fn memory_pressure(&self) -> MemoryPressure {
        MemoryPressure::None
    }
}

//! The one way that bytes get into storage.
//!
//! ```text
//! source ─▶ blocks ─┬─▶ hasher ─┬─▶ committer ─▶ ledger
//!                   └─▶ sink ───┘
//! ```
//!
//! The stages overlap. A checkpoint asks each for its state at one byte, and the committer records
//! checkpoints in order, each only once its bytes are durable. Dropping a [`Writer`] at any moment
//! is like a crash: the last commit stands.

mod appender;
mod assembled;
mod committer;
mod folder_sink;
mod ledger;
mod rewrite;
mod s3_sink;
mod sink;
mod unrecorded;

use std::{pin::pin, sync::Arc, time::Duration};

use bytes::{Buf, Bytes};
use futures_util::{Stream, StreamExt, TryFutureExt};
use tokio::{
    sync::Semaphore,
    time::{Instant, MissedTickBehavior},
};
use tokio_util::sync::CancellationToken;

use crate::{
    MemoryBudget,
    digest::{ChecksumAlgorithm, Digests, Hasher},
    memory::{BLOCK_SIZE, Block, FillingShare},
    metrics::{Counted, SHARED},
    storage::{Backend, Storage, StorageId, StoredObject},
};
pub use assembled::Assembled;
use committer::{Checkpoint, Committer};
use folder_sink::FolderSink;
pub use ledger::{Commit, End, Fragment, Ledger, Part, Progress, WriteError};
use s3_sink::{Keys, S3Sink};
use sink::{Batch, Completed, MemoryPressure, Sink};
use unrecorded::Unrecorded;

type Result<T> = std::result::Result<T, WriteError>;

/// How far reading may run ahead of hashing and writing, in batches of up to `BATCH_BLOCKS`.
const BATCHES_AHEAD: usize = 8;
/// Handing over to another thread is costly, so blocks gather until they are this many, or a tick.
const BATCH_BLOCKS: usize = 16;
const TICK: Duration = Duration::from_millis(200);
const COMMIT_INTERVAL: Duration = Duration::from_secs(4);
/// When memory is short, a client that took this long without filling a part counts as slow.
const SLOW_CLIENT: Duration = Duration::from_secs(1);
/// Asked to stop, a writer still reads what has already reached the socket: until a pause this
/// long, and for `STOP_GRACE` at most.
const STOP_PAUSE: Duration = Duration::from_millis(50);
const STOP_GRACE: Duration = Duration::from_millis(500);

/// What to write, and where to go on from.
pub struct Plan {
    pub id: StorageId,
    /// Differs for each writer of the file, and keeps their keys apart.
    pub epoch: i64,
    pub progress: Progress,
    pub length: Length,
    /// Checksums to compute over this writer's bytes. With any, nothing is committed before the end.
    pub checksums: Vec<ChecksumAlgorithm>,
    /// How long to wait for an earlier writer to let go of the file.
    pub lock_timeout: Duration,
}

impl Plan {
    fn from_start(id: StorageId, epoch: i64, length: Length) -> Self {
        let progress = Progress::default();
        Self { id, epoch, progress, length, checksums: Vec::new(), lock_timeout: Duration::ZERO }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Length {
    Exactly(u64),
    AtMost(u64),
}

impl Length {
    pub fn limit(self) -> u64 {
        let (Self::Exactly(limit) | Self::AtMost(limit)) = self;
        limit
    }
}

/// Why [`Writer::receive`] returned.
#[derive(Debug, PartialEq)]
pub enum Ending<E> {
    Complete,
    Stopped,
    Silent,
    /// The source has more than the length allows.
    TooLong,
    Broken(E),
}

pub struct Writer {
    id: StorageId,
    epoch: i64,
    storage: Storage,
    memory: MemoryBudget,
    sink: Box<dyn Sink>,
    hasher: Hasher,
    committer: Committer,
    window: Arc<Semaphore>,
    filling: Option<Block>,
    _filling_share: Option<FillingShare>,
    _counted: Counted,
    /// Blocks not yet handed to the hasher and the sink.
    ready: Vec<Bytes>,
    offset: u64,
    limit: u64,
    /// The offset at which the sink wants a checkpoint.
    boundary: u64,
    last_checkpoint: (u64, Instant),
    holds_back: bool,
}

impl Writer {
    pub async fn open(
        storage: &Storage,
        memory: &MemoryBudget,
        ledger: Arc<dyn Ledger>,
        plan: Plan,
    ) -> Result<Self> {
        let (keys, holds_back) = (Keys::usual(plan.id, plan.epoch), !plan.checksums.is_empty());
        Self::start(storage, memory, ledger, plan, keys, holds_back).await
    }

    /// For a file that arrives in one go. Whoever calls this must see that `id` is swept afterwards.
    pub async fn open_unrecorded(
        storage: &Storage,
        memory: &MemoryBudget,
        id: StorageId,
        limit: u64,
    ) -> Result<Self> {
        let plan = Plan::from_start(id, 1, Length::AtMost(limit));
        Self::start(storage, memory, Arc::new(Unrecorded::default()), plan, Keys::usual(id, 1), true).await
    }

    async fn start(
        storage: &Storage,
        memory: &MemoryBudget,
        ledger: Arc<dyn Ledger>,
        plan: Plan,
        keys: Keys,
        holds_back: bool,
    ) -> Result<Self> {
        let sink: Box<dyn Sink> = match &storage.backend {
            Backend::Folder(folder) => match FolderSink::open(folder, &*ledger, &plan).await {
                Ok(sink) => Box::new(sink),
                Err(error) => return Err(confirmed(storage, error).await),
            },
            Backend::S3(bucket) => Box::new(S3Sink::open(bucket, memory, ledger.clone(), &plan, keys).await?),
        };
        let offset = plan.progress.offset();
        Ok(Self {
            id: plan.id,
            epoch: plan.epoch,
            storage: storage.clone(),
            memory: memory.clone(),
            committer: Committer::start(storage.clone(), ledger, holds_back),
            hasher: Hasher::new(plan.progress.digest, &plan.checksums),
            window: Arc::new(Semaphore::new(BATCHES_AHEAD)),
            filling: None,
            _filling_share: memory.filling_share(),
            _counted: Counted::new(&SHARED.writers),
            ready: Vec::new(),
            offset,
            limit: plan.length.limit(),
            boundary: sink.boundary(),
            last_checkpoint: (offset, Instant::now()),
            holds_back,
            sink,
        })
    }

    /// How many bytes the file has, committed or not.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The multipart upload that `finish` will complete, if it needs one. For [`Storage::sweep`].
    pub fn multipart_id(&self) -> Option<&str> {
        self.sink.multipart_id()
    }

    /// Takes bytes from `source` until it ends, stays silent for `patience`, or `stop` is cancelled.
    pub async fn receive<E>(
        &mut self,
        source: impl Stream<Item = std::result::Result<Bytes, E>>,
        patience: Duration,
        stop: &CancellationToken,
    ) -> Result<Ending<E>> {
        match self.pump(source, patience, stop).await {
            Ok(ending) => Ok(ending),
            Err(error) => Err(confirmed(&self.storage, error).await),
        }
    }

    async fn pump<E>(
        &mut self,
        source: impl Stream<Item = std::result::Result<Bytes, E>>,
        patience: Duration,
        stop: &CancellationToken,
    ) -> Result<Ending<E>> {
        let mut source = pin!(source);
        let mut stopped = pin!(stop.cancelled());
        let mut ticks = tokio::time::interval_at(Instant::now() + TICK, TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let mut last_heard = Instant::now();
        let mut stop_by = None;
        loop {
            let next = match stop_by {
                Some(deadline) if Instant::now() >= deadline => return Ok(Ending::Stopped),
                Some(_) => match tokio::time::timeout(STOP_PAUSE, source.next()).await {
                    Ok(next) => next,
                    Err(_) => return Ok(Ending::Stopped),
                },
                None => tokio::select! {
                    next = source.next() => next,
                    () = &mut stopped => {
                        stop_by = Some(Instant::now() + STOP_GRACE);
                        continue;
                    }
                    _ = ticks.tick() => {
                        if last_heard.elapsed() > patience {
                            return Ok(Ending::Silent);
                        }
                        // Time spent waiting for storage is not the client's silence.
                        let before = Instant::now();
                        self.tick().await?;
                        last_heard += before.elapsed();
                        continue;
                    }
                },
            };
            match next {
                None => return Ok(Ending::Complete),
                Some(Err(error)) => return Ok(Ending::Broken(error)),
                Some(Ok(bytes)) if bytes.len() as u64 > self.limit.saturating_sub(self.offset) => {
                    return Ok(Ending::TooLong);
                }
                Some(Ok(bytes)) => self.append(bytes).await?,
            }
            last_heard = Instant::now();
        }
    }

    async fn append(&mut self, mut bytes: Bytes) -> Result<()> {
        SHARED.received_bytes.inc_by(bytes.len() as u64);
        while !bytes.is_empty() {
            // Only when more follows: the file's last part is for `finish` to write.
            if self.offset >= self.boundary {
                self.checkpoint().await?;
            }
            // Blocks end at multiples of their size in the file, so that whole ones can be written directly.
            let block_end = (self.offset + 1).next_multiple_of(BLOCK_SIZE as u64);
            let size = bytes.len().min((block_end.min(self.boundary) - self.offset) as usize);
            self.filling.get_or_insert_with(|| self.memory.block()).extend(&bytes[..size]);
            bytes.advance(size);
            self.offset += size as u64;

            if self.offset == block_end {
                self.admit_full_block().await?;
            }
            if self.ready.len() >= BATCH_BLOCKS {
                self.pass_on().await?;
            }
        }
        Ok(())
    }

    fn try_admit_filling(&mut self) -> bool {
        self.filling.as_mut().is_some_and(|block| self.memory.try_admit(block))
    }

    async fn admit_full_block(&mut self) -> Result<()> {
        if !self.try_admit_filling() {
            // Blocks in hand go first, or writers could wait for each other's.
            self.pass_on().await?;
            if let Some(block) = &mut self.filling {
                self.memory.admit(block).await;
            }
        }
        self.ready.extend(self.filling.take().map(Block::freeze));
        Ok(())
    }

    async fn pass_on(&mut self) -> Result<()> {
        self.dispatch().await;
        self.sink.check()?;
        if self.sink.memory_pressure() == MemoryPressure::Severe {
            self.checkpoint().await?;
        }
        Ok(())
    }

    async fn tick(&mut self) -> Result<()> {
        self.committer.check().await?;
        self.pass_on().await?;
        let (offset, time) = self.last_checkpoint;
        let due = !self.holds_back && time.elapsed() >= COMMIT_INTERVAL && self.offset < self.limit;
        let in_the_way = self.sink.memory_pressure() >= MemoryPressure::Some && time.elapsed() >= SLOW_CLIENT;
        if self.offset > offset && (due || in_the_way) {
            self.checkpoint().await?;
        }
        Ok(())
    }

    async fn dispatch(&mut self) {
        if !self.ready.is_empty() {
            let place = self.window.clone().acquire_owned().await.ok();
            let batch = Arc::new(Batch { blocks: std::mem::take(&mut self.ready), _place: place });
            self.hasher.push(batch.clone());
            self.sink.push(batch);
        }
    }

    async fn dispatch_all(&mut self) {
        self.ready.extend(self.filling.take().map(Block::freeze));
        self.dispatch().await;
    }

    async fn checkpoint(&mut self) -> Result<()> {
        // Without room in the budget, the block being filled waits for a later checkpoint: a writer
        // may hold one block of its own, not one more for each flush under way.
        if self.offset >= self.boundary || self.try_admit_filling() {
            self.ready.extend(self.filling.take().map(Block::freeze));
        }
        self.dispatch().await;
        let stored = self.sink.flush().await?;
        self.boundary = self.sink.boundary();
        self.committer.push(Checkpoint::new(self.hasher.mark(), stored)).await?;
        let left_out = self.filling.as_ref().map_or(0, |block| block.as_ref().len() as u64);
        self.last_checkpoint = (self.offset - left_out, Instant::now());
        Ok(())
    }

    /// The digests of the whole file so far.
    pub async fn digests(&mut self) -> Digests {
        self.dispatch_all().await;
        self.hasher.mark().await.digests()
    }

    /// The checksum of this writer's bytes, if the plan asked for it.
    pub async fn checksum(&mut self, algorithm: ChecksumAlgorithm) -> Option<Vec<u8>> {
        self.dispatch_all().await;
        self.hasher.checksum(algorithm).await
    }

    /// Commits everything received, for a later writer to go on from.
    pub async fn suspend(mut self) -> Result<()> {
        let storage = self.storage.clone();
        let suspend = async move {
            self.dispatch_all().await;
            let last = Checkpoint::new(self.hasher.mark(), self.sink.flush().await?);
            let mut journal = self.committer.join(last).await?;
            journal.publish(Some(End::Suspended { next_part: self.sink.next_part() })).await
        };
        suspend.or_else(async |error| Err(confirmed(&storage, error).await)).await
    }

    /// Makes one plain object of everything received, and commits it.
    pub async fn finish(self) -> Result<StoredObject> {
        self.assemble().await?.commit().await
    }

    /// Makes one plain object of everything received, and leaves its commit to the caller.
    pub async fn assemble(mut self) -> Result<Assembled> {
        let storage = self.storage.clone();
        let finish = async move {
            self.dispatch_all().await;
            let last = Checkpoint::new(self.hasher.mark(), self.sink.seal().await?);
            let mut journal = self.committer.join(last).await?;
            if self.sink.multipart_id().is_some() {
                // From here on any replica can complete the object, and will list the same parts.
                journal.publish(Some(End::Sealed)).await?;
            }
            let digests = journal.digests();
            let key = match self.sink.complete(&digests).await? {
                Completed::Checked(key) => key,
                Completed::Unchecked(extent) => rewrite::verify(&self.storage, extent).await?,
                Completed::Scattered(extent) => {
                    rewrite::gather(self.storage.clone(), self.memory, self.id, self.epoch, extent).await?
                }
            };
            let object = StoredObject { key, size: self.offset, digests };
            Ok(Assembled { id: self.id, storage: self.storage, _sink: self.sink, journal, object })
        };
        finish.or_else(async |error| Err(confirmed(&storage, error).await)).await
    }

    /// Forgets what has not been committed, and frees its space as far as possible.
    /// Returns false if a failed write may still reach storage.
    pub async fn discard(self) -> bool {
        let Ok(journal) = self.committer.drain().await else { return false };
        self.sink.roll_back(journal.discard()).await;
        true
    }
}

async fn confirmed(storage: &Storage, error: WriteError) -> WriteError {
    match error {
        WriteError::Storage(error) => storage.confirmed_strictly(error).await.into(),
        error => error,
    }
}

/// For a writer that finds its file finished. Either it has been overtaken, or its record was restored
/// from a backup, and someone may rely on the object by now.
async fn refuse_finished(ledger: &dyn Ledger, key: &str) -> WriteError {
    if let Err(error) = ledger.confirm().await {
        return error;
    }
    tracing::warn!(key, "the object is finished, but its record is older: it is not written again");
    WriteError::Locked
}

//! A file on S3: parts at the final key, and what is short of a part in fragments or the tail.
//!
//! Parts are numbered from 1 without gaps, as Ceph refuses a completion that leaves one out. So a
//! writer reuses the numbers that an interrupted one had reserved, although a part of that writer may
//! still be on its way. Such numbers are *contested*: the part's bytes also stay in fragments, from
//! which [`completion`] sends it again if a late write has replaced it.

mod buffer;
mod completion;
mod layout;
mod part_size;

use std::sync::Arc;

use async_trait::async_trait;
use futures_util::{
    FutureExt,
    future::{Shared, ready},
};

use super::{
    Fragment, Ledger, Length, Plan, Result, WriteError, refuse_finished,
    sink::{Batch, Completed, Flush, MemoryPressure, Sink, Stored, spawn_flush},
};
use crate::{
    MemoryBudget,
    digest::Digests,
    settings::{KIB, MIB},
    storage::{
        StorageError, StorageId,
        s3::{Bucket, Buffered, Content, Multipart},
    },
};
use buffer::Buffer;
use part_size::{LAST_PART_NUMBER, NextPart};

/// Fewer bytes than this wait in the record, which is cheaper than an object.
const LARGEST_TAIL: u64 = 64 * KIB - 1;
/// Numbers reserved in one go. After a crash they are contested.
const RESERVATION: u32 = 8;
/// The size of fragments when a part is too large to gather in memory.
const FRAGMENT_SIZE: u64 = 8 * MIB;

/// Where the object goes. All begin with [`StorageId::object_key`], by which the sweep finds them.
pub(super) struct Keys {
    multipart: String,
    single_put: String,
}

impl Keys {
    pub(super) fn usual(id: StorageId, epoch: i64) -> Self {
        Self { multipart: id.object_key(), ..Self::fresh(id, epoch) }
    }

    /// A late write cannot replace an object at a key of its own. The epoch alone would not do: it
    /// comes again if the database is restored from a backup.
    pub(super) fn fresh(id: StorageId, epoch: i64) -> Self {
        let key = format!("{}.{epoch}-{:08x}", id.object_key(), rand::random::<u32>());
        Self { multipart: key.clone(), single_put: key }
    }
}

/// What the tasks that write need to know.
#[derive(Clone)]
struct Target {
    bucket: Arc<Bucket>,
    memory: MemoryBudget,
    id: StorageId,
    epoch: i64,
}

impl Target {
    async fn put_fragment(&self, start: u64, buffered: Buffered) -> Result<Fragment> {
        let fragment = Fragment::new(self.id, self.epoch, start, buffered.size(), buffered.crc32);
        self.bucket.put(&fragment.key, &buffered.into(), &self.memory).await?;
        Ok(fragment)
    }

    fn missing(&self, what: &str) -> WriteError {
        StorageError::Missing(format!("{what} of {}", self.id.object_key())).into()
    }
}

pub(super) struct S3Sink {
    target: Target,
    ledger: Arc<dyn Ledger>,
    keys: Keys,
    length: Length,

    began_without_parts: bool,
    multipart: Option<Multipart>,
    /// Numbers below this were reserved by earlier writers.
    contested_until: u32,
    reserved_until: u32,

    // The part being gathered: earlier writers' fragments, then ours, then the buffer.
    next: NextPart,
    inherited_end: u64,
    fragments: Vec<Shared<Flush>>,
    fragments_end: u64,
    buffer: Buffer,
    /// Whether a fragment of format 1, which has no checksum, went into a single PUT.
    has_unchecked_bytes: bool,
}

impl S3Sink {
    pub(super) async fn open(
        bucket: &Arc<Bucket>,
        memory: &MemoryBudget,
        ledger: Arc<dyn Ledger>,
        plan: &Plan,
        keys: Keys,
    ) -> Result<Self> {
        let progress = &plan.progress;
        let fragments_end = progress.offset().saturating_sub(progress.tail.len() as u64);
        // A multipart upload with no committed part is left to the sweep: in a new one nothing is contested.
        let multipart_id = progress.multipart_id.clone().filter(|_| progress.parts_end > 0);
        let (last_part, contested_until) = match multipart_id {
            Some(_) => (ledger.last_part().await?, progress.next_part),
            None => (None, 1),
        };
        let next = NextPart {
            number: last_part.as_ref().map_or(1, |part| part.number + 1),
            start: progress.parts_end,
            previous: last_part.map(|part| part.size),
        };
        Ok(Self {
            target: Target { bucket: bucket.clone(), memory: memory.clone(), id: plan.id, epoch: plan.epoch },
            ledger,
            length: plan.length,
            began_without_parts: multipart_id.is_none(),
            multipart: multipart_id.map(|id| Multipart { key: keys.multipart.clone(), id }),
            keys,
            contested_until,
            reserved_until: contested_until,
            next,
            inherited_end: fragments_end,
            fragments: Vec::new(),
            fragments_end,
            buffer: Buffer::new(memory, progress.tail.clone(), !bucket.enforces_crc32()),
            has_unchecked_bytes: false,
        })
    }

    fn offset(&self) -> u64 {
        self.fragments_end + self.buffer.size()
    }

    fn part_size(&self) -> u64 {
        self.next.size(self.length, self.target.bucket.part_size)
    }

    fn take_buffer(&mut self) -> impl Future<Output = Buffered> + Send + use<> {
        self.fragments_end = self.offset();
        self.buffer.take()
    }

    fn keep_as_tail(&mut self) -> Flush {
        ready(Ok(Stored { tail: self.buffer.compact(), parts_end: self.next.start, ..Stored::default() }))
            .boxed()
    }

    fn write_fragment(&mut self) -> Flush {
        let (target, start, parts_end) = (self.target.clone(), self.fragments_end, self.next.start);
        let buffered = self.take_buffer();
        let flush = spawn_flush(async move {
            let fragment = target.put_fragment(start, buffered.await).await?;
            Ok(Stored { fragment: Some(fragment), parts_end, ..Stored::default() })
        })
        .shared();
        self.fragments.push(flush.clone());
        flush.boxed()
    }

    /// Everything after the last part. The future waits for the fragments still being written.
    async fn take_gathered(&mut self) -> Result<impl Future<Output = Result<Content>> + Send + use<>> {
        let mut fragments = Vec::new();
        if self.inherited_end > self.next.start {
            fragments =
                layout::covering(&self.ledger.fragments().await?, self.next.start..self.inherited_end)
                    .ok_or_else(|| self.target.missing("fragments"))?
                    .to_vec();
            self.has_unchecked_bytes = !are_checked(&fragments);
        }
        let (writes, buffered) = (std::mem::take(&mut self.fragments), self.take_buffer());
        self.next = self.next.after(self.offset() - self.next.start);
        Ok(async move {
            for write in writes {
                fragments.extend(write.await?.fragment);
            }
            Ok(Content { fragments, buffered: buffered.await })
        })
    }

    async fn write_part(&mut self) -> Result<Flush> {
        let (number, multipart) = (self.next.number, self.reserve_number().await?);
        let content = self.take_gathered().await?;
        let (target, parts_end, is_contested) =
            (self.target.clone(), self.next.start, number < self.contested_until);
        Ok(spawn_flush(async move {
            let content = content.await?;
            let sent = target.bucket.put_part(&multipart, number, &content, &target.memory).await?;
            let mut stored = Stored { part: Some(sent.part), parts_end, ..Stored::default() };
            let Content { fragments, buffered } = content;
            // A copy without checksums also shows later that the object has to be read to be sure of it.
            if is_contested || sent.may_land_again || !are_checked(&fragments) {
                if buffered.size() > 0 {
                    stored.fragment = Some(target.put_fragment(parts_end - buffered.size(), buffered).await?);
                }
                stored.copy = fragments.into_iter().chain(stored.fragment.clone()).collect();
            } else {
                stored.spent = keys_of(fragments);
            }
            Ok(stored)
        }))
    }

    async fn write_whole_object(&mut self) -> Result<Flush> {
        let content = self.take_gathered().await?;
        let (target, key, parts_end) = (self.target.clone(), self.keys.single_put.clone(), self.next.start);
        Ok(spawn_flush(async move {
            let content = content.await?;
            target.bucket.put(&key, &content, &target.memory).await?;
            Ok(Stored { spent: keys_of(content.fragments), parts_end, ..Stored::default() })
        }))
    }

    /// Records that the next part's number is in use, before anything is sent to it.
    async fn reserve_number(&mut self) -> Result<Multipart> {
        let number = self.next.number;
        if number > LAST_PART_NUMBER {
            return Err(self.target.missing("part numbers left for the rest"));
        }
        let multipart = match self.multipart.clone() {
            Some(multipart) => multipart,
            None => self.start_multipart().await?,
        };
        if number >= self.reserved_until {
            let until = (number + RESERVATION).min(LAST_PART_NUMBER + 1);
            self.ledger.reserve_parts(&multipart.id, until).await?;
            self.reserved_until = until;
        }
        self.multipart = Some(multipart.clone());
        Ok(multipart)
    }

    async fn start_multipart(&self) -> Result<Multipart> {
        let (bucket, key) = (&self.target.bucket, &self.keys.multipart);
        if bucket.head(key).await?.is_some() {
            return Err(refuse_finished(&*self.ledger, key).await);
        }
        Ok(bucket.start_multipart(key).await?)
    }
}

fn are_checked(fragments: &[Fragment]) -> bool {
    fragments.iter().all(|fragment| fragment.crc32().is_some())
}

fn keys_of(fragments: Vec<Fragment>) -> Vec<String> {
    fragments.into_iter().map(|fragment| fragment.key).collect()
}

#[async_trait]
impl Sink for S3Sink {
    fn push(&mut self, batch: Arc<Batch>) {
        self.buffer.push(batch);
    }

    fn check(&self) -> Result<()> {
        Ok(())
    }

    async fn flush(&mut self) -> Result<Flush> {
        if self.offset() >= self.boundary() {
            self.write_part().await
        } else if self.buffer.size() > LARGEST_TAIL {
            Ok(self.write_fragment())
        } else {
            Ok(self.keep_as_tail())
        }
    }

    async fn seal(&mut self) -> Result<Flush> {
        if self.multipart.is_none() {
            self.write_whole_object().await
        } else if self.offset() > self.next.start {
            self.write_part().await
        } else {
            Ok(self.keep_as_tail())
        }
    }

    fn multipart_id(&self) -> Option<&str> {
        self.multipart.as_ref().map(|multipart| &*multipart.id)
    }

    async fn complete(&mut self, digests: &Digests) -> Result<Completed> {
        let length = self.offset();
        let Some(multipart) = &self.multipart else {
            return Ok(Completed::plain(
                self.keys.single_put.clone(),
                length,
                digests,
                !self.has_unchecked_bytes,
            ));
        };
        completion::complete(&self.target, &*self.ledger, multipart, self.contested_until, length, digests)
            .await
    }

    async fn roll_back(&self, committed: Option<u64>) {
        // Otherwise the parts stay, and later writers write over them.
        if let (Some(multipart), None, true) = (&self.multipart, committed, self.began_without_parts) {
            let _ = self.target.bucket.abort_multipart(multipart).await;
        }
    }

    fn boundary(&self) -> u64 {
        self.next.start + self.part_size()
    }

    fn next_part(&self) -> u32 {
        self.next.number.max(self.contested_until)
    }

    fn memory_pressure(&self) -> MemoryPressure {
        let budget = self.target.memory.total();
        let part_is_too_large = self.part_size() > budget / 2;
        if self.buffer.gathered.is_full()
            || (part_is_too_large && self.buffer.size() >= FRAGMENT_SIZE.min(budget / 4))
        {
            MemoryPressure::Severe
        } else if self.buffer.gathered.is_crowded() {
            MemoryPressure::Some
        } else {
            MemoryPressure::None
        }
    }
}

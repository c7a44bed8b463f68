//! A file on S3: parts at the final key, and what is short of a part in fragments or the tail.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures_util::{
    FutureExt,
    future::{Shared, ready},
};

use super::{
    Fragment, Ledger, Length, Part, Plan, Result,
    part_size::{LAST_PART_NUMBER, part_size},
    sink::{Batch, Flush, Sink, Stored, spawn_flush},
};
use crate::{
    MemoryBudget,
    memory::Parking,
    settings::{KIB, MIB},
    storage::{
        StorageError, StorageId,
        s3::{Bucket, Content},
    },
};

/// Fewer bytes than this wait in the record, which is cheaper than an object.
const LARGEST_TAIL: u64 = 64 * KIB - 1;
/// Numbers reserved in one go. A crash wastes those not yet used.
const RESERVATION: u32 = 8;
/// The size of fragments when a part is too large to gather in memory.
const FRAGMENT_SIZE: u64 = 8 * MIB;

pub(super) struct S3Sink {
    bucket: Arc<Bucket>,
    ledger: Arc<dyn Ledger>,
    id: StorageId,
    epoch: i64,
    length: Length,
    budget: u64,
    parking: Parking,

    began_without_parts: bool,
    multipart_id: Option<String>,
    next_part: u32,
    reserved_until: u32,

    // The part being gathered: earlier writers' fragments, then ours, then blocks in memory.
    parts_end: u64,
    inherited_end: u64,
    fragments: Vec<Shared<Flush>>,
    fragments_end: u64,
    blocks: Vec<Bytes>,
    offset: u64,
}

impl S3Sink {
    pub(super) fn open(
        bucket: &Arc<Bucket>,
        memory: &MemoryBudget,
        ledger: Arc<dyn Ledger>,
        plan: &Plan,
    ) -> Self {
        let progress = &plan.progress;
        let fragments_end = progress.offset().saturating_sub(progress.tail.len() as u64);
        // A multipart upload with no committed part is left to the sweep: a new one has all its
        // numbers, however many an undone request used.
        let multipart_id = progress.multipart_id.clone().filter(|_| progress.parts_end > 0);
        let next_part = if multipart_id.is_some() { progress.next_part } else { 1 };
        Self {
            bucket: bucket.clone(),
            ledger,
            id: plan.id,
            epoch: plan.epoch,
            length: plan.length,
            budget: memory.total(),
            parking: memory.parking(),
            began_without_parts: multipart_id.is_none(),
            multipart_id,
            next_part,
            reserved_until: next_part,
            parts_end: progress.parts_end,
            inherited_end: fragments_end,
            fragments: Vec::new(),
            fragments_end,
            blocks: vec![progress.tail.clone()],
            offset: progress.offset(),
        }
    }

    fn part_size(&self) -> u64 {
        part_size(self.length, self.bucket.part_size, self.next_part, self.parts_end)
    }

    fn in_memory(&self) -> u64 {
        self.offset - self.fragments_end
    }

    /// A single PUT names its epoch, so that a late one cannot replace a successor's object.
    fn whole_object_key(&self) -> String {
        format!("{}.{}", self.id.object_key(), self.epoch)
    }

    fn take_blocks(&mut self) -> Vec<Bytes> {
        self.parking.clear();
        self.fragments_end = self.offset;
        self.blocks.drain(..).filter(|block| !block.is_empty()).collect()
    }

    fn keep_as_tail(&mut self) -> Flush {
        let tail = Bytes::from(self.blocks.concat());
        self.blocks = vec![tail.clone()];
        self.parking.clear();
        ready(Ok(Stored { tail, parts_end: self.parts_end, ..Stored::default() })).boxed()
    }

    fn write_fragment(&mut self) -> Flush {
        let (start, size) = (self.fragments_end, self.in_memory());
        let key = format!("{}{}.{start}", self.id.fragment_prefix(), self.epoch);
        let content = Content { blocks: self.take_blocks(), ..Content::default() };
        let (bucket, parts_end) = (self.bucket.clone(), self.parts_end);
        let flush = spawn_flush(async move {
            bucket.put(&key, content).await.map_err(not_a_loss)?;
            Ok(Stored { fragment: Some(Fragment { start, size, key }), parts_end, ..Stored::default() })
        })
        .shared();
        self.fragments.push(flush.clone());
        flush.boxed()
    }

    /// Everything after the last part. The future waits for the fragments still being written.
    async fn take_gathered(&mut self) -> Result<impl Future<Output = Result<Content>> + Send + use<>> {
        let mut fragments = Vec::new();
        if self.inherited_end > self.parts_end {
            fragments = self.ledger.fragments().await?;
            fragments.retain(|fragment| fragment.start < self.inherited_end);
            let covered = fragments
                .iter()
                .try_fold(self.parts_end, |end, next| (next.start == end).then(|| end + next.size));
            if covered != Some(self.inherited_end) {
                return Err(self.missing("fragments"));
            }
        }
        let (writes, blocks) = (std::mem::take(&mut self.fragments), self.take_blocks());
        self.parts_end = self.offset;
        Ok(async move {
            for write in writes {
                fragments.extend(write.await?.fragment);
            }
            Ok(Content { fragments, blocks })
        })
    }

    async fn write_part(&mut self) -> Result<Flush> {
        let (multipart_id, number) = self.take_part_number().await?;
        let content = self.take_gathered().await?;
        let (bucket, key, parts_end) = (self.bucket.clone(), self.id.object_key(), self.parts_end);
        Ok(spawn_flush(async move {
            let content = content.await?;
            let (size, spent) = (content.size(), fragment_keys(&content));
            let etag = bucket.put_part(&key, &multipart_id, number, content).await?;
            Ok(Stored { part: Some(Part { number, size, etag }), spent, parts_end, ..Stored::default() })
        }))
    }

    async fn write_whole_object(&mut self) -> Result<Flush> {
        let content = self.take_gathered().await?;
        let (bucket, key, parts_end) = (self.bucket.clone(), self.whole_object_key(), self.parts_end);
        Ok(spawn_flush(async move {
            let content = content.await?;
            let spent = fragment_keys(&content);
            bucket.put(&key, content).await?;
            Ok(Stored { spent, parts_end, ..Stored::default() })
        }))
    }

    async fn take_part_number(&mut self) -> Result<(String, u32)> {
        let number = self.next_part;
        if number > LAST_PART_NUMBER {
            return Err(self.missing("part numbers left for the rest"));
        }
        let multipart_id = match &self.multipart_id {
            Some(id) => id.clone(),
            None => self.bucket.start_multipart(&self.id.object_key()).await.map_err(not_a_loss)?,
        };
        if number >= self.reserved_until {
            // Near the end one at a time, so that a crash cannot waste the last numbers.
            let count = RESERVATION.min((LAST_PART_NUMBER - number) / 100).max(1);
            self.ledger.reserve_parts(&multipart_id, number + count).await?;
            self.reserved_until = number + count;
        }
        self.multipart_id = Some(multipart_id.clone());
        self.next_part += 1;
        Ok((multipart_id, number))
    }

    fn missing(&self, what: &str) -> super::WriteError {
        StorageError::Missing(format!("{what} of {}", self.id.object_key())).into()
    }
}

fn fragment_keys(content: &Content) -> Vec<String> {
    content.fragments.iter().map(|fragment| fragment.key.clone()).collect()
}

/// A 404 to a call that needs nothing stored earlier means trouble with the bucket, not lost bytes.
fn not_a_loss(error: StorageError) -> StorageError {
    match error {
        StorageError::Missing(key) => {
            StorageError::Unavailable(format!("S3 answered 404 to a write of {key}"))
        }
        error => error,
    }
}

#[async_trait]
impl Sink for S3Sink {
    fn push(&mut self, batch: Arc<Batch>) {
        self.blocks.extend(batch.blocks.iter().cloned());
        self.offset += batch.blocks.iter().map(|block| block.len() as u64).sum::<u64>();
        self.parking.add(batch.blocks.len());
    }

    async fn flush(&mut self) -> Result<Flush> {
        if self.offset >= self.boundary() {
            self.write_part().await
        } else if self.in_memory() > LARGEST_TAIL {
            Ok(self.write_fragment())
        } else {
            Ok(self.keep_as_tail())
        }
    }

    async fn seal(&mut self) -> Result<Flush> {
        if self.multipart_id.is_none() {
            self.write_whole_object().await
        } else if self.offset > self.parts_end {
            self.write_part().await
        } else {
            Ok(self.keep_as_tail())
        }
    }

    async fn assemble(&mut self) -> Result<String> {
        let Some(multipart_id) = &self.multipart_id else { return Ok(self.whole_object_key()) };
        let parts = self.ledger.parts().await?;
        if parts.iter().map(|part| part.size).sum::<u64>() != self.offset {
            return Err(self.missing("parts"));
        }
        let key = self.id.object_key();
        self.bucket.complete_multipart(&key, multipart_id, &parts).await?;
        Ok(key)
    }

    async fn roll_back(&self, committed: Option<u64>) {
        // Parts cannot be removed one by one; completion drops those that it does not list.
        if let (Some(multipart_id), None, true) = (&self.multipart_id, committed, self.began_without_parts) {
            let _ = self.bucket.abort_multipart(&self.id.object_key(), multipart_id).await;
        }
    }

    fn boundary(&self) -> u64 {
        self.parts_end + self.part_size()
    }

    fn needs_assembly(&self) -> bool {
        self.multipart_id.is_some()
    }

    fn next_part(&self) -> u32 {
        self.next_part
    }

    fn should_unload(&self) -> bool {
        self.parking.is_crowded()
    }

    fn must_unload(&self) -> bool {
        let part_is_too_large = self.part_size() > self.budget / 2;
        self.parking.is_full()
            || (part_is_too_large && self.in_memory() >= FRAGMENT_SIZE.min(self.budget / 4))
    }
}

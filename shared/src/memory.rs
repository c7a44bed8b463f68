//! The memory that all uploads of a process share.

mod slabs;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use slabs::{Buffer, Slabs};

/// Request bodies are copied into blocks of this size. Keeping the frames instead would pin the
/// connection's read buffers, whose size no budget can see.
pub(crate) const BLOCK_SIZE: usize = 64 << 10;

/// A block is in one of three stages: a writer is *filling* it, it is on its way through the hasher to
/// storage, or it is *gathered* with others until there are enough for an S3 part. Only the second
/// stage ends by itself, so the other two are each kept to a fraction of the budget.
#[derive(Clone)]
pub struct MemoryBudget(Arc<Pool>);

struct Pool {
    total: u64,
    /// Taken out of `total` for other uses than blocks.
    set_aside: AtomicU64,
    unclaimed_blocks: Arc<Semaphore>,
    filling_shares: Arc<Semaphore>,
    slabs: Mutex<Slabs>,
    /// The sum of all [`Gathered`].
    gathered: AtomicU64,
}

/// How many blocks being filled are counted: a quarter of the budget, so that silent clients cannot
/// hold all of it.
fn most_filling(total: u64) -> usize {
    total as usize / BLOCK_SIZE / 4
}

impl Pool {
    fn for_blocks(&self) -> u64 {
        self.total - self.set_aside.load(Relaxed)
    }

    /// What the blocks being filled leave for the others.
    fn room(&self) -> u64 {
        self.for_blocks()
            - ((most_filling(self.total) - self.filling_shares.available_permits()) * BLOCK_SIZE) as u64
    }
}

/// Counts the block that a writer is filling against the budget.
pub(crate) type FillingShare = [OwnedSemaphorePermit; 2];

impl MemoryBudget {
    pub fn new(bytes: u64) -> Self {
        Self(Arc::new(Pool {
            total: bytes,
            set_aside: AtomicU64::new(0),
            unclaimed_blocks: Arc::new(Semaphore::new(bytes as usize / BLOCK_SIZE)),
            filling_shares: Arc::new(Semaphore::new(most_filling(bytes))),
            slabs: Mutex::new(Slabs::new(bytes as usize / BLOCK_SIZE)),
            gathered: AtomicU64::new(0),
        }))
    }

    /// Takes a quarter of the budget from the uploads for good, for the caller to share out. Returns
    /// its size. Call it once, at the start.
    pub async fn set_aside_quarter(&self) -> u64 {
        let blocks = u32::try_from(self.0.total / BLOCK_SIZE as u64 / 4).unwrap_or(u32::MAX);
        let bytes = u64::from(blocks) * BLOCK_SIZE as u64;
        if let Ok(taken) = self.0.unclaimed_blocks.acquire_many(blocks).await {
            taken.forget();
            self.0.set_aside.store(bytes, Relaxed);
        }
        bytes
    }

    /// What there is for blocks.
    pub(crate) fn total(&self) -> u64 {
        self.0.for_blocks()
    }

    pub(crate) fn used(&self) -> u64 {
        let blocks = self.total() as usize / BLOCK_SIZE;
        (blocks.saturating_sub(self.0.unclaimed_blocks.available_permits()) * BLOCK_SIZE) as u64
    }

    /// A writer that gets none goes on all the same, and its block is a cost of its connection.
    pub(crate) fn filling_share(&self) -> Option<FillingShare> {
        let take = |from: &Arc<Semaphore>| from.clone().try_acquire_owned().ok();
        Some([take(&self.0.filling_shares)?, take(&self.0.unclaimed_blocks)?])
    }

    /// An empty block. It needs no room in the budget until it is passed on.
    pub(crate) fn block(&self) -> Block {
        Block { buffer: self.0.slabs.lock().take(), pool: self.0.clone(), share: None }
    }

    pub(crate) fn try_admit(&self, block: &mut Block) -> bool {
        block.share = self.0.unclaimed_blocks.clone().try_acquire_owned().ok();
        block.share.is_some()
    }

    /// Waits until the budget has room for `block`.
    pub(crate) async fn admit(&self, block: &mut Block) {
        block.share = self.0.unclaimed_blocks.clone().acquire_owned().await.ok();
    }

    pub(crate) fn gathered(&self) -> Gathered {
        Gathered { pool: self.0.clone(), bytes: 0 }
    }
}

pub(crate) struct Block {
    buffer: Buffer,
    pool: Arc<Pool>,
    share: Option<OwnedSemaphorePermit>,
}

impl Block {
    pub(crate) fn extend(&mut self, bytes: &[u8]) {
        self.buffer.bytes.extend_from_slice(bytes);
    }

    pub(crate) fn freeze(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Block {
    fn as_ref(&self) -> &[u8] {
        &self.buffer.bytes
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.pool.slabs.lock().put_back(std::mem::take(&mut self.buffer));
    }
}

/// Bytes that were read into the budget in one go.
pub(crate) struct Blocks {
    memory: MemoryBudget,
    shares: OwnedSemaphorePermit,
    blocks: Vec<Block>,
}

impl Blocks {
    /// Room for `size` bytes, if half of the budget would still be free.
    pub(crate) fn if_room(memory: &MemoryBudget, size: u64) -> Option<Self> {
        let count = u32::try_from(size.div_ceil(BLOCK_SIZE as u64)).ok()?;
        if memory.used() + size > memory.total() / 2 {
            return None;
        }
        let shares = memory.0.unclaimed_blocks.clone().try_acquire_many_owned(count).ok()?;
        Some(Self { memory: memory.clone(), shares, blocks: Vec::new() })
    }

    pub(crate) fn extend(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            match self.blocks.last_mut().filter(|block| block.as_ref().len() < BLOCK_SIZE) {
                Some(block) => {
                    let (fitting, rest) = bytes.split_at(bytes.len().min(BLOCK_SIZE - block.as_ref().len()));
                    block.extend(fitting);
                    bytes = rest;
                }
                None => {
                    let mut block = self.memory.block();
                    block.share = self.shares.split(1);
                    self.blocks.push(block);
                }
            }
        }
    }

    pub(crate) fn freeze(self) -> Vec<Bytes> {
        self.blocks.into_iter().map(Block::freeze).collect()
    }
}

/// Counts one upload's bytes that wait for more to fill an S3 part.
pub(crate) struct Gathered {
    pool: Arc<Pool>,
    bytes: u64,
}

impl Gathered {
    /// A short block takes as much of the budget as a full one.
    pub(crate) fn add(&mut self, blocks: usize) {
        let bytes = (blocks * BLOCK_SIZE) as u64;
        self.pool.gathered.fetch_add(bytes, Relaxed);
        self.bytes += bytes;
    }

    pub(crate) fn clear(&mut self) {
        self.pool.gathered.fetch_sub(std::mem::take(&mut self.bytes), Relaxed);
    }

    /// Slow uploads should move their bytes out.
    pub(crate) fn is_crowded(&self) -> bool {
        self.bytes > 0 && self.pool.gathered.load(Relaxed) > self.pool.room() / 4 * 3
    }

    /// Whoever adds to it must move their bytes out.
    pub(crate) fn is_full(&self) -> bool {
        self.bytes > 0 && self.pool.gathered.load(Relaxed) > self.pool.room() / 8 * 7
    }
}

impl Drop for Gathered {
    fn drop(&mut self) {
        self.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn silent_writers_hold_a_quarter_of_the_budget_at_most() {
        let memory = MemoryBudget::new(64 * BLOCK_SIZE as u64);
        let admit_all = || {
            let blocks = std::iter::repeat_with(|| memory.block());
            blocks.map_while(|mut block| memory.try_admit(&mut block).then_some(block)).collect::<Vec<_>>()
        };
        let shares: Vec<_> = (0..1000).map(|_| memory.filling_share()).collect();
        assert_eq!(admit_all().len(), 48);

        let mut gathered = memory.gathered();
        gathered.add(43);
        assert!(gathered.is_full());
        drop(shares);
        assert!(!gathered.is_crowded());
        assert_eq!(admit_all().len(), 64);
    }
}

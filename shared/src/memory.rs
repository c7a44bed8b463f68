//! The memory that all uploads of a process share.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// Request bodies are copied into blocks of this size. Keeping the frames instead would pin the
/// connection's read buffers, whose size no budget can see.
pub(crate) const BLOCK_SIZE: usize = 64 << 10;

#[derive(Clone)]
pub struct MemoryBudget(Arc<Pool>);

struct Pool {
    total: u64,
    unclaimed_blocks: Arc<Semaphore>,
    /// Reused, because the allocator would scatter freed blocks over its arenas and keep them.
    spare: Mutex<Vec<Vec<u8>>>,
    parked: AtomicU64,
}

impl MemoryBudget {
    pub fn new(bytes: u64) -> Self {
        Self(Arc::new(Pool {
            total: bytes,
            unclaimed_blocks: Arc::new(Semaphore::new(bytes as usize / BLOCK_SIZE)),
            spare: Mutex::default(),
            parked: AtomicU64::new(0),
        }))
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.total
    }

    /// An empty block. The one that a request is filling counts as a cost of its connection, so
    /// that silent clients cannot hold the budget.
    pub(crate) fn block(&self) -> Block {
        let data = self.0.spare.lock().pop().unwrap_or_else(|| Vec::with_capacity(BLOCK_SIZE));
        Block { data, pool: self.0.clone(), share: None }
    }

    pub(crate) fn try_admit(&self, block: &mut Block) -> bool {
        block.share = self.0.unclaimed_blocks.clone().try_acquire_owned().ok();
        block.share.is_some()
    }

    /// Waits until the budget has room for `block`.
    pub(crate) async fn admit(&self, block: &mut Block) {
        block.share = self.0.unclaimed_blocks.clone().acquire_owned().await.ok();
    }

    pub(crate) fn parking(&self) -> Parking {
        Parking { pool: self.0.clone(), bytes: 0 }
    }
}

pub(crate) struct Block {
    data: Vec<u8>,
    pool: Arc<Pool>,
    share: Option<OwnedSemaphorePermit>,
}

impl Block {
    pub(crate) fn room(&self) -> usize {
        BLOCK_SIZE - self.data.len()
    }

    pub(crate) fn extend(&mut self, bytes: &[u8]) {
        self.data.extend_from_slice(bytes);
    }

    pub(crate) fn freeze(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Block {
    fn as_ref(&self) -> &[u8] {
        &self.data
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        let mut spare = self.pool.spare.lock();
        let unclaimed = self.pool.unclaimed_blocks.available_permits();
        if spare.len() <= unclaimed {
            self.data.clear();
            spare.push(std::mem::take(&mut self.data));
        }
    }
}

/// One upload's bytes that wait for more to fill an S3 part. All other blocks are on their way to
/// storage and come free by themselves, so only parked bytes could starve the budget.
pub(crate) struct Parking {
    pool: Arc<Pool>,
    bytes: u64,
}

impl Parking {
    pub(crate) fn set(&mut self, bytes: u64) {
        self.pool.parked.fetch_add(bytes.wrapping_sub(self.bytes), Relaxed);
        self.bytes = bytes;
    }

    /// Slow uploads should move their bytes out.
    pub(crate) fn is_crowded(&self) -> bool {
        self.bytes > 0 && self.pool.parked.load(Relaxed) > self.pool.total / 4 * 3
    }

    /// Whoever adds to it must move their bytes out.
    pub(crate) fn is_full(&self) -> bool {
        self.bytes > 0 && self.pool.parked.load(Relaxed) > self.pool.total / 8 * 7
    }
}

impl Drop for Parking {
    fn drop(&mut self) {
        self.set(0);
    }
}

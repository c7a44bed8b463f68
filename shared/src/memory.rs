//! The memory that all uploads of a process share.

mod shelf;

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use bytes::Bytes;
use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use shelf::{Buffer, Shelf};

/// Request bodies are copied into blocks of this size. Keeping the frames instead would pin the
/// connection's read buffers, whose size no budget can see.
pub(crate) const BLOCK_SIZE: usize = 64 << 10;

#[derive(Clone)]
pub struct MemoryBudget(Arc<Pool>);

struct Pool {
    total: u64,
    unclaimed_blocks: Arc<Semaphore>,
    free_seats: Arc<Semaphore>,
    shelf: Mutex<Shelf>,
    parked: AtomicU64,
}

/// A quarter of the budget at most, so that silent clients cannot hold all of it.
fn seats(total: u64) -> usize {
    total as usize / BLOCK_SIZE / 4
}

impl Pool {
    /// What the seats leave for blocks that are passed on.
    fn room(&self) -> u64 {
        self.total - ((seats(self.total) - self.free_seats.available_permits()) * BLOCK_SIZE) as u64
    }
}

/// Counts the block that a writer is filling against the budget.
pub(crate) type Seat = [OwnedSemaphorePermit; 2];

impl MemoryBudget {
    pub fn new(bytes: u64) -> Self {
        Self(Arc::new(Pool {
            total: bytes,
            unclaimed_blocks: Arc::new(Semaphore::new(bytes as usize / BLOCK_SIZE)),
            free_seats: Arc::new(Semaphore::new(seats(bytes))),
            shelf: Mutex::new(Shelf::new(bytes as usize / BLOCK_SIZE)),
            parked: AtomicU64::new(0),
        }))
    }

    pub(crate) fn total(&self) -> u64 {
        self.0.total
    }

    pub(crate) fn used(&self) -> u64 {
        ((self.0.total as usize / BLOCK_SIZE - self.0.unclaimed_blocks.available_permits()) * BLOCK_SIZE)
            as u64
    }

    /// A writer that gets none goes on all the same, and its block is a cost of its connection.
    pub(crate) fn seat(&self) -> Option<Seat> {
        let take = |from: &Arc<Semaphore>| from.clone().try_acquire_owned().ok();
        Some([take(&self.0.free_seats)?, take(&self.0.unclaimed_blocks)?])
    }

    /// An empty block. It needs no room in the budget until it is passed on.
    pub(crate) fn block(&self) -> Block {
        Block { buffer: self.0.shelf.lock().take(), pool: self.0.clone(), share: None }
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
        self.pool.shelf.lock().put_back(std::mem::take(&mut self.buffer));
    }
}

/// One upload's bytes that wait for more to fill an S3 part. All other blocks are on their way to
/// storage and come free by themselves, so only parked bytes could starve the budget.
pub(crate) struct Parking {
    pool: Arc<Pool>,
    bytes: u64,
}

impl Parking {
    /// A short block takes as much of the budget as a full one.
    pub(crate) fn add(&mut self, blocks: usize) {
        let bytes = (blocks * BLOCK_SIZE) as u64;
        self.pool.parked.fetch_add(bytes, Relaxed);
        self.bytes += bytes;
    }

    pub(crate) fn clear(&mut self) {
        self.pool.parked.fetch_sub(std::mem::take(&mut self.bytes), Relaxed);
    }

    /// Slow uploads should move their bytes out.
    pub(crate) fn is_crowded(&self) -> bool {
        self.bytes > 0 && self.pool.parked.load(Relaxed) > self.pool.room() / 4 * 3
    }

    /// Whoever adds to it must move their bytes out.
    pub(crate) fn is_full(&self) -> bool {
        self.bytes > 0 && self.pool.parked.load(Relaxed) > self.pool.room() / 8 * 7
    }
}

impl Drop for Parking {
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
        let seats: Vec<_> = (0..1000).map(|_| memory.seat()).collect();
        assert_eq!(admit_all().len(), 48);

        let mut parking = memory.parking();
        parking.add(43);
        assert!(parking.is_full());
        drop(seats);
        assert!(!parking.is_crowded());
        assert_eq!(admit_all().len(), 64);
    }
}

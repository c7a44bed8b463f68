//! Where blocks get their memory.
//!
//! Up to the budget it is cut from huge pages, and reused. A disk then takes a block as one piece
//! instead of sixteen, which makes direct writes to a virtual disk several times as fast. The
//! allocator would also scatter freed blocks over its arenas and keep them.

use bytes::BytesMut;

use super::BLOCK_SIZE;

const HUGE_PAGE: usize = 2 << 20;
/// Address space is reserved in these steps. It becomes memory only when written to.
const SLAB_BLOCKS: usize = 256;

/// Hands out the buffers of blocks, and takes them back for reuse.
pub(super) struct Slabs {
    spare: Vec<BytesMut>,
    slab: BytesMut,
    /// How many blocks of the budget are not in a slab yet.
    unreserved: usize,
}

#[derive(Default)]
pub(super) struct Buffer {
    pub(super) bytes: BytesMut,
    is_from_slab: bool,
}

impl Slabs {
    pub(super) fn new(blocks: usize) -> Self {
        Self { spare: Vec::new(), slab: BytesMut::new(), unreserved: blocks }
    }

    /// Empty, with room for a block. Beyond the budget it comes from the allocator.
    pub(super) fn take(&mut self) -> Buffer {
        match self.spare.pop().or_else(|| self.cut()) {
            Some(bytes) => Buffer { bytes, is_from_slab: true },
            None => Buffer { bytes: BytesMut::with_capacity(BLOCK_SIZE), is_from_slab: false },
        }
    }

    pub(super) fn put_back(&mut self, Buffer { mut bytes, is_from_slab }: Buffer) {
        if is_from_slab {
            bytes.clear();
            self.spare.push(bytes);
        }
    }

    fn cut(&mut self) -> Option<BytesMut> {
        if self.slab.capacity() == 0 {
            let blocks = Some(self.unreserved.min(SLAB_BLOCKS)).filter(|blocks| *blocks > 0)?;
            self.unreserved -= blocks;
            self.slab = slab(blocks * BLOCK_SIZE);
        }
        let rest = self.slab.split_off(BLOCK_SIZE);
        Some(std::mem::replace(&mut self.slab, rest))
    }
}

/// Starts at a huge page.
fn slab(size: usize) -> BytesMut {
    let mut reserved = BytesMut::with_capacity(HUGE_PAGE + size);
    let mut slab = reserved.split_off(reserved.as_ptr().addr().wrapping_neg() % HUGE_PAGE);
    drop(slab.split_off(size));
    prefer_huge_pages(&mut slab);
    slab
}

#[allow(unsafe_code, unused_variables)]
fn prefer_huge_pages(memory: &mut BytesMut) {
    // SAFETY: the range is this buffer's own, and the advice changes none of its bytes.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::madvise(memory.as_mut_ptr().cast(), memory.capacity(), libc::MADV_HUGEPAGE);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_budget_is_aligned_and_kept_and_the_rest_is_given_back() {
        let budget = SLAB_BLOCKS + 3;
        let mut slabs = Slabs::new(budget);
        let taken: Vec<_> = (0..budget + 5).map(|_| slabs.take()).collect();
        assert!(taken.iter().all(|buffer| buffer.bytes.capacity() == BLOCK_SIZE));
        assert!(taken[..budget].iter().all(|buffer| buffer.bytes.as_ptr().addr() % BLOCK_SIZE == 0));
        taken.into_iter().for_each(|buffer| slabs.put_back(buffer));
        assert_eq!(slabs.spare.len(), budget);
    }
}

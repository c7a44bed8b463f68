//! Keeps a reply from running ahead of its client.
//!
//! hyper takes from a body until it has buffered 128 KiB, or 400 KiB for each HTTP/2 stream, and a client
//! that stops reading would hold all of that. The system's socket buffer is what keeps a transfer going.

use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    task::{Context, Poll},
};

use futures_util::task::AtomicWaker;

const MOST_UNSENT: usize = 64 << 10;

/// The bytes of one reply that hyper has taken and not yet written.
#[derive(Default)]
pub(super) struct Unsent {
    bytes: AtomicUsize,
    waiting: AtomicWaker,
}

/// Counts a chunk until it is dropped.
pub(super) struct UnsentChunk {
    unsent: Arc<Unsent>,
    size: usize,
}

impl Unsent {
    pub(super) fn poll_room(&self, context: &Context) -> Poll<()> {
        let has_room = || self.bytes.load(SeqCst) < MOST_UNSENT;
        if has_room() {
            return Poll::Ready(());
        }
        self.waiting.register(context.waker());
        if has_room() { Poll::Ready(()) } else { Poll::Pending }
    }

    pub(super) fn add(self: &Arc<Self>, size: usize) -> UnsentChunk {
        self.bytes.fetch_add(size, SeqCst);
        UnsentChunk { unsent: self.clone(), size }
    }
}

impl Drop for UnsentChunk {
    fn drop(&mut self) {
        self.unsent.bytes.fetch_sub(self.size, SeqCst);
        self.unsent.waiting.wake();
    }
}

//! How much one read from storage may buffer.
//!
//! Large buffers make a read faster, but a download whose client stalls keeps them, and no budget
//! counts them. So only a few reads at a time get large ones.

use tokio::sync::{Semaphore, SemaphorePermit};

static LARGE: Semaphore = Semaphore::const_new(6);

pub(super) struct ReadBuffers(Option<SemaphorePermit<'static>>);

impl ReadBuffers {
    pub(super) fn take() -> Self {
        Self(LARGE.try_acquire().ok())
    }

    pub(super) fn are_large(&self) -> bool {
        self.0.is_some()
    }
}

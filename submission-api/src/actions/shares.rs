//! Sharing out what all requests draw on, so that one caller cannot take it from the others.
//!
//! A request takes from the pools in this order, and so none waits for another in a circle: bodies, names,
//! descriptions, the item's lock, a database connection. It never waits for read-ahead.

use std::{ops::Deref, sync::Arc, time::Duration};

use accession_shared::settings::KIB;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::keyed_lock::KeyedSemaphore;
use crate::{
    error::{ApiError, Result},
    model::Party,
};

const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// This much memory needs no share. It is part of what each connection costs.
pub(super) const FREE_BYTES: u64 = 64 * KIB;
/// JSON is held as text, as values, and once more on its way to the database or the client.
const JSON_COPIES: u64 = 4;

/// Units of something, of which no party holds more than its part.
pub(super) struct Pool {
    all: Arc<Semaphore>,
    parts: KeyedSemaphore<Party>,
    part: u32,
}

/// Given back when it is dropped.
#[derive(Default)]
pub(crate) struct Share {
    units: u32,
    permits: Option<[OwnedSemaphorePermit; 2]>,
}

/// A value, with the share that accounts for it.
pub(crate) struct Held<T> {
    pub(super) value: T,
    pub(super) _share: Share,
}

impl Pool {
    pub(super) fn new(total: usize, part: u32) -> Self {
        Self { all: Arc::new(Semaphore::new(total)), parts: KeyedSemaphore::new(part as usize), part }
    }

    pub(super) async fn take(&self, party: Party, units: u64) -> Result<Share> {
        let mut share = Share::default();
        self.grow(&mut share, party, units).await.map(|()| share)
    }

    /// Raises `share` to `units`. More than a party's part counts as all of that part: such a request waits
    /// until it is that party's only one.
    async fn grow(&self, share: &mut Share, party: Party, units: u64) -> Result<()> {
        let more = u32::try_from(units).unwrap_or(u32::MAX).min(self.part).saturating_sub(share.units);
        if more == 0 {
            return Ok(());
        }
        // Its own part first, so that a party has no more than that in the line that all wait in.
        let wait = async {
            let own = self.parts.of(party).acquire_many_owned(more).await.ok()?;
            Some([own, self.all.clone().acquire_many_owned(more).await.ok()?])
        };
        let taken = tokio::time::timeout(LONGEST_WAIT, wait).await.ok().flatten();
        let taken =
            taken.ok_or_else(|| ApiError::Unavailable("too many large requests are under way".into()))?;
        match &mut share.permits {
            Some(held) => held.iter_mut().zip(taken).for_each(|(held, taken)| held.merge(taken)),
            None => share.permits = Some(taken),
        }
        share.units += more;
        Ok(())
    }

    fn try_take(&self, party: Party, units: u64) -> Option<Share> {
        let units = u32::try_from(units).ok()?;
        let own = self.parts.of(party).try_acquire_many_owned(units).ok()?;
        Some(Share { units, permits: Some([own, self.all.clone().try_acquire_many_owned(units).ok()?]) })
    }
}

/// A pool of bytes.
pub(super) struct MemoryPool(Pool);

impl MemoryPool {
    /// One party may hold `1 / parts` of it.
    fn new(bytes: u64, parts: u64) -> Self {
        let part = u32::try_from(bytes / KIB / parts).unwrap_or(u32::MAX);
        Self(Pool::new((bytes / KIB) as usize, part))
    }

    fn units(bytes: u64) -> u64 {
        bytes.saturating_sub(FREE_BYTES).div_ceil(KIB)
    }

    pub(super) async fn take_for_json(&self, party: Party, text_bytes: u64) -> Result<Share> {
        self.0.take(party, Self::units(text_bytes.saturating_mul(JSON_COPIES))).await
    }

    pub(super) async fn grow(&self, share: &mut Share, party: Party, bytes: u64) -> Result<()> {
        self.0.grow(share, party, Self::units(bytes)).await
    }

    pub(super) fn try_take(&self, party: Party, bytes: u64) -> Option<Share> {
        match Self::units(bytes) {
            0 => Some(Share::default()),
            units => self.0.try_take(party, units),
        }
    }
}

/// The part of the memory budget that is for requests and replies, other than the bytes of files.
pub(super) struct MessageMemory {
    /// JSON bodies, from their first large piece until they have been acted on.
    pub(super) bodies: MemoryPool,
    /// The names and form fields that pile up during a request with many files.
    pub(super) names: MemoryPool,
    /// Large metadata, while it is changed or sent.
    pub(super) descriptions: MemoryPool,
    /// Files that were read before their turn in a reply.
    pub(super) read_ahead: MemoryPool,
}

impl MessageMemory {
    pub(super) fn new(bytes: u64) -> Self {
        let sixth = bytes / 6;
        Self {
            bodies: MemoryPool::new(sixth, 3),
            names: MemoryPool::new(sixth, 3),
            descriptions: MemoryPool::new(sixth, 3),
            // Whoever gets none is served all the same.
            read_ahead: MemoryPool::new(3 * sixth, 1),
        }
    }
}

impl<T> Held<T> {
    pub(super) fn free(value: T) -> Self {
        Self { value, _share: Share::default() }
    }
}

impl<T> Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> std::ops::DerefMut for Held<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

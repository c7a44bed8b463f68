//! Sharing out what all requests draw on, so that one caller cannot take it from the others.
//!
//! A request takes from the pools in this order, and so none waits for another in a circle: bodies, names,
//! edits, the item's lock, a database connection. One that reads takes descriptions in place of edits.
//! None waits for read-ahead, nor for more of a pool while it holds some.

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
    /// What it is good for.
    units: u64,
    permits: Option<[OwnedSemaphorePermit; 2]>,
}

impl Share {
    fn add(&mut self, more: Share) {
        self.units += more.units;
        match (&mut self.permits, more.permits) {
            (Some(held), Some(taken)) => {
                held.iter_mut().zip(taken).for_each(|(held, taken)| held.merge(taken))
            }
            (held @ None, taken) => *held = taken,
            (Some(_), None) => {}
        }
    }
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

    /// `units` are no more than a party's part.
    pub(super) async fn take(&self, party: Party, units: u32) -> Result<Share> {
        // Its own part first, so that a party has no more than that in the line that all wait in.
        let wait = async {
            let own = self.parts.of(party).acquire_many_owned(units).await.ok()?;
            Some([own, self.all.clone().acquire_many_owned(units).await.ok()?])
        };
        match tokio::time::timeout(LONGEST_WAIT, wait).await.ok().flatten() {
            Some(permits) => Ok(Share { units: units.into(), permits: Some(permits) }),
            None => Err(ApiError::Unavailable("too many large requests are under way".into())),
        }
    }

    fn try_take(&self, party: Party, units: u64) -> Option<Share> {
        let count = u32::try_from(units).ok()?;
        let own = self.parts.of(party).try_acquire_many_owned(count).ok()?;
        Some(Share { units, permits: Some([own, self.all.clone().try_acquire_many_owned(count).ok()?]) })
    }
}

/// A pool of bytes.
pub(super) struct MemoryPool {
    kibibytes: Pool,
    /// What needs more than a party's part waits in a line of its own, so that it holds up nothing smaller.
    /// Such requests are counted, not their bytes.
    oversized: Pool,
}

impl MemoryPool {
    /// One party may hold `1 / parts` of it, and have one of the `oversized` requests.
    fn new(bytes: u64, parts: u64, oversized: usize) -> Self {
        let part = u32::try_from(bytes / KIB / parts).unwrap_or(u32::MAX);
        Self { kibibytes: Pool::new((bytes / KIB) as usize, part), oversized: Pool::new(oversized, 1) }
    }

    fn units(bytes: u64) -> u64 {
        bytes.saturating_sub(FREE_BYTES).div_ceil(KIB)
    }

    pub(super) async fn take_for_json(&self, party: Party, text_bytes: u64) -> Result<Share> {
        match u32::try_from(Self::units(text_bytes.saturating_mul(JSON_COPIES))) {
            Ok(0) => Ok(Share::default()),
            Ok(units) if units <= self.kibibytes.part => self.kibibytes.take(party, units).await,
            _ => self.take_oversized(party).await,
        }
    }

    async fn take_oversized(&self, party: Party) -> Result<Share> {
        Ok(Share { units: u64::MAX, ..self.oversized.take(party, 1).await? })
    }

    /// Raises `share` to `bytes`.
    pub(super) async fn grow(&self, share: &mut Share, party: Party, bytes: u64) -> Result<()> {
        let more = Self::units(bytes).saturating_sub(share.units);
        if more == 0 {
            return Ok(());
        }
        match self.kibibytes.try_take(party, more) {
            Some(taken) => share.add(taken),
            // Two that each waited with what they hold might wait for each other.
            None => {
                *share = Share::default();
                *share = self.take_oversized(party).await?;
            }
        }
        Ok(())
    }

    pub(super) fn try_take_for_json(&self, party: Party, text_bytes: u64) -> Option<Share> {
        self.try_take(party, text_bytes.saturating_mul(JSON_COPIES))
    }

    pub(super) fn try_take(&self, party: Party, bytes: u64) -> Option<Share> {
        match Self::units(bytes) {
            0 => Some(Share::default()),
            units => self.kibibytes.try_take(party, units),
        }
    }
}

/// The part of the memory budget that is for requests and replies, other than the bytes of files.
pub(super) struct MessageMemory {
    /// JSON bodies, from their first large piece until they have been acted on.
    pub(super) bodies: MemoryPool,
    /// The names and form fields that pile up during a request with many files.
    pub(super) names: MemoryPool,
    /// Large metadata, while it is changed. Visitors who stall can hold none of this.
    pub(super) edits: MemoryPool,
    /// Large metadata, while it is sent.
    pub(super) descriptions: MemoryPool,
    /// Files that were read before their turn in a reply.
    pub(super) read_ahead: MemoryPool,
}

impl MessageMemory {
    pub(super) fn new(bytes: u64) -> Self {
        let eighth = bytes / 8;
        Self {
            bodies: MemoryPool::new(eighth, 3, 3),
            names: MemoryPool::new(eighth, 3, 2),
            edits: MemoryPool::new(eighth, 3, 2),
            descriptions: MemoryPool::new(eighth, 3, 3),
            // Whoever gets none is served all the same.
            read_ahead: MemoryPool::new(4 * eighth, 1, 0),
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

//! One writer at a time: taking an upload's lease, keeping it, and giving it up when asked.

use std::{
    collections::HashMap,
    sync::{Arc, OnceLock},
    time::Duration,
};

use accession_shared::{database::Database, storage::StorageId, write::Progress};
use parking_lot::Mutex;
use tokio::time::{Instant, timeout_at};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::{Result, UploadError};
use crate::records::{
    State, Upload,
    leases::{self, Fence, Release, Taken},
};

/// How often a holder looks for requests to stop from other replicas.
const BEAT: Duration = Duration::from_millis(200);
const RENEW_EVERY: Duration = Duration::from_secs(1);
const WAIT_POLL: Duration = Duration::from_millis(50);

pub(super) struct Leases {
    database: Database,
    /// This process, in the records.
    holder: Uuid,
    /// The uploads that a task here holds, or is about to. Tasks of one process queue here.
    slots: Mutex<HashMap<StorageId, Arc<Slot>>>,
    shutdown: CancellationToken,
}

struct Slot {
    stop: CancellationToken,
    vacated: CancellationToken,
    taken: OnceLock<Fence>,
}

/// Frees the slot when dropped.
struct Occupant {
    leases: Arc<Leases>,
    id: StorageId,
    slot: Arc<Slot>,
}

impl Drop for Occupant {
    fn drop(&mut self) {
        self.leases.slots.lock().remove(&self.id);
        self.slot.vacated.cancel();
    }
}

/// A lease that is dropped without a release or a last commit is released by the next beat, or runs out.
pub(super) struct Lease {
    occupant: Occupant,
    pub(super) fence: Fence,
    /// As it was when the lease was taken.
    pub(super) upload: Upload,
    pub(super) progress: Progress,
}

pub(super) enum Acquired {
    Lease(Box<Lease>),
    /// Finished or failed: nobody writes to it any more.
    Closed(Box<Upload>),
}

impl Lease {
    /// Cancelled when someone else wants the upload, when the lease is lost, and at shutdown.
    pub(super) fn stop(&self) -> &CancellationToken {
        &self.occupant.slot.stop
    }

    pub(super) async fn release(self, how: Release) {
        self.occupant.leases.release(self.fence, how).await;
    }
}

impl Leases {
    pub(super) fn start(database: Database, shutdown: CancellationToken) -> Arc<Self> {
        let leases = Arc::new(Self { database, holder: Uuid::new_v4(), slots: Mutex::default(), shutdown });
        // Not ended by shutdown: writers need their leases to store what they have.
        tokio::spawn(leases.clone().keep_beating());
        leases
    }

    /// Asks the holder to stop, and waits for the lease.
    pub(super) async fn take_over(self: &Arc<Self>, id: StorageId, patience: Duration) -> Result<Acquired> {
        let deadline = Instant::now() + patience;
        let occupant = loop {
            match self.occupy(id) {
                Ok(occupant) => break occupant,
                Err(other) => {
                    other.stop.cancel();
                    timeout_at(deadline, other.vacated.cancelled()).await.map_err(|_| UploadError::Busy)?;
                }
            }
        };
        loop {
            let taken = leases::take(&mut self.database.writer().await?, id, self.holder).await?;
            if let Some(taken) = taken {
                return Ok(Acquired::Lease(occupant.with(taken)));
            }
            let found = Upload::load(&mut self.database.reader().await?, id).await?;
            match found.filter(|upload| !upload.is_gone()).ok_or(UploadError::NotFound)? {
                upload if upload.state != State::Open => return Ok(Acquired::Closed(upload.into())),
                _ if Instant::now() >= deadline => return Err(UploadError::Busy),
                _ if self.shutdown.is_cancelled() => return Err(UploadError::ShuttingDown),
                _ => leases::request_stop(&mut self.database.writer().await?, id).await?,
            }
            tokio::time::sleep(WAIT_POLL).await;
        }
    }

    /// The lease, if it can be had without disturbing anyone.
    pub(super) async fn take_if_free(self: &Arc<Self>, id: StorageId) -> Result<Option<Box<Lease>>> {
        let Ok(occupant) = self.occupy(id) else { return Ok(None) };
        let taken = leases::take(&mut self.database.writer().await?, id, self.holder).await?;
        Ok(taken.map(|taken| occupant.with(taken)))
    }

    /// Whether a task here has the upload, or is taking it.
    pub(super) fn is_busy(&self, id: StorageId) -> bool {
        self.slots.lock().contains_key(&id)
    }

    fn occupy(self: &Arc<Self>, id: StorageId) -> std::result::Result<Occupant, Arc<Slot>> {
        let mut slots = self.slots.lock();
        if let Some(other) = slots.get(&id) {
            return Err(other.clone());
        }
        let slot = Arc::new(Slot {
            stop: self.shutdown.child_token(),
            vacated: CancellationToken::new(),
            taken: OnceLock::new(),
        });
        slots.insert(id, slot.clone());
        Ok(Occupant { leases: self.clone(), id, slot })
    }

    async fn release(&self, fence: Fence, how: Release) {
        if let Err(error) =
            async { leases::release(&mut self.database.writer().await?, fence, how).await }.await
        {
            tracing::warn!(%error, "a lease is left to run out");
        }
    }

    async fn keep_beating(self: Arc<Self>) {
        let mut renewed = Instant::now();
        loop {
            tokio::time::sleep(BEAT).await;
            let slots: Vec<_> = self.slots.lock().values().cloned().collect();
            if slots.is_empty() {
                continue;
            }
            let renew = renewed.elapsed() >= RENEW_EVERY;
            match self.beat(slots, renew).await {
                Ok(()) if renew => renewed = Instant::now(),
                Ok(()) => {}
                Err(error) => tracing::warn!(%error, "cannot renew leases"),
            }
        }
    }

    async fn beat(&self, slots: Vec<Arc<Slot>>, renew: bool) -> accession_shared::database::Result<()> {
        // Listed before the query: a lease taken while it runs might be missing from its answer.
        let taken: Vec<_> = slots.iter().filter_map(|slot| Some((slot, *slot.taken.get()?))).collect();
        if renew {
            leases::renew(&mut self.database.writer().await?, self.holder).await?;
        }
        let held = leases::held_by(&mut self.database.reader().await?, self.holder).await?;
        let held: HashMap<_, _> =
            held.into_iter().map(|(fence, asked_to_stop)| (fence.upload, (fence, asked_to_stop))).collect();
        for (slot, fence) in taken {
            if held.get(&fence.upload) != Some(&(fence, false)) {
                slot.stop.cancel();
            }
        }
        for (fence, _) in held.into_values() {
            if !self.is_busy(fence.upload) {
                self.release(fence, Release { may_write_late: true, lifetime: None }).await;
            }
        }
        Ok(())
    }
}

impl Occupant {
    fn with(self, Taken { fence, upload, progress }: Taken) -> Box<Lease> {
        let _ = self.slot.taken.set(fence);
        Box::new(Lease { occupant: self, fence, upload, progress })
    }
}

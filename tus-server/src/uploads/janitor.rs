//! Work that no request is waiting for. Every replica runs it; the records keep them apart.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use accession_shared::error_chain;
use futures_util::{StreamExt, stream};

use super::{
    Result, UploadError, Uploads,
    assemblies::{MOST_ASSEMBLIES, Turn, caller_of},
};
use crate::{
    hooks::{Cause, Subject},
    metrics::METRICS,
    records::{
        Upload, chores,
        leases::{self, Release},
        sources, wake_ups,
    },
    settings::HookEvent,
};

const BATCH: u32 = 64;
const PARALLEL_SWEEPS: usize = 8;
/// When a sweep that a replica took, and did not get done, is due again.
const RETRY: Duration = Duration::from_secs(10);
const OVERDUE: Duration = Duration::from_secs(60);

pub(super) fn start(uploads: &Arc<Uploads>) {
    let platform = &uploads.platform;
    platform.repeat("expire uploads", uploads, None, Uploads::expire_due);
    platform.repeat("sweep storage", uploads, None, Uploads::sweep_due);
    platform.repeat("finish uploads", uploads, None, Uploads::finish_due);
    let finals_may_be_ready = Some(uploads.finals_may_be_ready.clone());
    platform.repeat("assemble finals", uploads, finals_may_be_ready, Uploads::assemble_due);
    platform.repeat("count the quota", uploads, None, Uploads::recount_due);
    platform.repeat("follow the clock", uploads, None, Uploads::follow_clock);
}

impl Uploads {
    /// Without the database the last figures stand, and its failure is counted.
    pub(crate) async fn measure_backlog(&self) {
        let metrics = &*METRICS;
        if let Ok(Some(backlog)) =
            async { chores::backlog(&mut self.database.reader().await?, OVERDUE).await }.await
        {
            metrics.overdue_expiry.set(backlog.to_expire);
            metrics.overdue_sweep.set(backlog.to_sweep);
            metrics.hook_backlog.set(backlog.events);
            metrics.hook_set_aside.set(backlog.events_set_aside);
        }
    }

    async fn expire_due(self: Arc<Self>) -> Result<bool> {
        let mut transaction = self.database.begin().await?;
        let expired = chores::expire(&mut transaction, BATCH).await?;
        // When a claim runs out the file lives on in its submission, so that is no termination.
        let ended = || expired.iter().filter(|upload| upload.claimable_until.is_none());
        for upload in ended().filter(|_| self.hooks.is_on()) {
            let subject = Subject::of(upload, sources::ids(&mut transaction, upload.storage_id).await?);
            if let Some(event) = self.hooks.event(HookEvent::PostTerminate, &subject, &Cause::default()) {
                event.insert(&mut transaction).await?;
            }
        }
        transaction.commit().await?;
        for upload in ended() {
            METRICS.expired.inc();
            tracing::info!(upload = upload.id, "upload expired");
            self.wake_finals(upload);
        }
        Ok(expired.len() == BATCH as usize)
    }

    async fn sweep_due(self: Arc<Self>) -> Result<bool> {
        let due = chores::take_unswept(&mut self.database.writer().await?, BATCH, RETRY).await?;
        let is_more_due = due.len() == BATCH as usize;
        let sweep = |upload: Upload| {
            let uploads = self.clone();
            async move { uploads.sweep(&upload).await }
        };
        let outcomes: Vec<_> = stream::iter(due).map(sweep).buffer_unordered(PARALLEL_SWEEPS).collect().await;
        outcomes.into_iter().collect::<Result<()>>().map(|()| is_more_due)
    }

    async fn finish_due(self: Arc<Self>) -> Result<bool> {
        let due = chores::take_unfinished(&mut self.database.writer().await?, BATCH).await?;
        let is_more_due = due.len() == BATCH as usize;
        for upload in due {
            let uploads = self.clone();
            self.platform.tasks.spawn(async move {
                let id = upload.id.clone();
                if let Err(error) = uploads.finish_unasked(upload).await {
                    tracing::warn!(upload = id, error = error_chain(&error), "cannot finish an upload");
                }
            });
        }
        Ok(is_more_due)
    }

    async fn finish_unasked(self: Arc<Self>, upload: Upload) -> Result<()> {
        match self.leases.take_if_free(upload.storage_id).await? {
            Some(lease) if lease.upload.is_finishing() => {
                drop(self.finish_committed(lease, Cause::default()).await?)
            }
            Some(lease) => lease.release(Release::default()).await,
            None => {}
        }
        Ok(())
    }

    /// Takes no more finals than have a turn, so those that wait for one cost nothing.
    async fn assemble_due(self: Arc<Self>) -> Result<bool> {
        let is_more_due = self.deliver_wake_ups().await?;
        for _ in 0..MOST_ASSEMBLIES {
            let Some(passed_over) = self.assemblies.callers_at_their_share() else { break };
            let Some(whole) = chores::take_final(&mut self.database.writer().await?, &passed_over).await?
            else {
                break;
            };
            // If it rests, or a request was quicker, the final comes again later.
            if !self.assemblies.is_resting(whole.storage_id)
                && let Some(turn) = self.assemblies.try_turn(&caller_of(&whole))
            {
                self.platform.tasks.spawn(self.clone().assemble_unasked(turn, whole));
            }
        }
        Ok(is_more_due)
    }

    async fn deliver_wake_ups(&self) -> Result<bool> {
        if !wake_ups::any(&mut self.database.reader().await?).await? {
            return Ok(false);
        }
        let mut transaction = self.database.begin().await?;
        let has_more = wake_ups::deliver(&mut transaction, BATCH).await?;
        transaction.commit().await?;
        Ok(has_more)
    }

    async fn assemble_unasked(self: Arc<Self>, turn: Turn, whole: Upload) {
        let (id, storage_id, started) = (whole.id.clone(), whole.storage_id, Instant::now());
        let work = async {
            match self.sleep_if_waiting(&whole).await? {
                true => Ok(true),
                false => {
                    self.clone().assemble(turn, whole, Cause::default()).await.map(|done| done.is_some())
                }
            }
        };
        match work.await {
            // Only after a success: a final that has failed quickly is due again at once.
            Ok(true) => self.finals_may_be_ready.notify_one(),
            Ok(false) => {}
            Err(error) => {
                if matches!(error, UploadError::StorageFull(_)) {
                    self.assemblies.note_failure(storage_id, started.elapsed());
                }
                tracing::warn!(upload = id, error = error_chain(&error), "cannot finish an upload");
            }
        }
    }

    /// The database's clock steps back when it is corrected, or when a standby takes over.
    async fn follow_clock(self: Arc<Self>) -> Result<bool> {
        let db = &mut self.database.writer().await?;
        leases::rewind(db).await?;
        chores::rewind_finishes(db).await?;
        Ok(false)
    }
}

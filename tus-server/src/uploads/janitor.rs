//! Work that no request is waiting for. Every replica runs it; the records keep them apart.

use std::{sync::Arc, time::Duration};

use accession_shared::error_chain;
use futures_util::{StreamExt, stream};

use super::{Result, Uploads};
use crate::{
    hooks::{Cause, Subject},
    metrics::METRICS,
    records::{Kind, Upload, chores, leases::Release, sources},
    settings::HookEvent,
};

const BATCH: u32 = 64;
const PARALLEL_SWEEPS: usize = 8;
/// When work that a replica took, and did not get done, is due again.
const RETRY: Duration = Duration::from_secs(10);
const OVERDUE: Duration = Duration::from_secs(60);

pub(super) fn start(uploads: &Arc<Uploads>) {
    let platform = &uploads.platform;
    platform.repeat("expire uploads", uploads, None, Uploads::expire_due);
    platform.repeat("sweep storage", uploads, None, Uploads::sweep_due);
    platform.repeat(
        "finish uploads",
        uploads,
        Some(uploads.finals_may_be_ready.clone()),
        Uploads::finish_due,
    );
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
        }
    }

    async fn expire_due(self: Arc<Self>) -> Result<bool> {
        let mut transaction = self.database.transaction().await?;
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
            self.wake_finals(upload).await;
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
        let due = chores::take_unfinished(&mut self.database.writer().await?, BATCH, RETRY).await?;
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
        if upload.kind == Kind::Final {
            return self.assemble(upload, Cause::default()).await.map(drop);
        }
        match self.leases.take_if_free(upload.storage_id).await? {
            Some(lease) if lease.upload.is_finishing() => {
                drop(self.finish_committed(lease, Cause::default()).await?)
            }
            Some(lease) => lease.release(Release::default()).await,
            None => {}
        }
        Ok(())
    }
}

//! Ending uploads, and freeing what they stored.

use std::{sync::Arc, time::Duration};

use super::{Result, UploadError, Uploads, lease::Acquired};
use crate::{
    hooks::{Cause, ReplyChanges, Subject},
    metrics::METRICS,
    records::{Kind, State, Upload, chores, sources, wake_ups},
    settings::HookEvent,
};

/// How long a request waits for the space to be freed. The janitor does what is left.
const SWEEP_WAIT: Duration = Duration::from_secs(2);
/// The longest that a write of an overtaken or failed writer is expected to be under way.
const LATE_WRITES: Duration = Duration::from_secs(3600);
/// A claimed upload's record outlives its claim by this many milliseconds, so that an API that was
/// down, and never heard the reply, can still learn which object is its to free.
const CLAIM_MEMORY: i64 = 7 * 86_400_000;

impl Uploads {
    pub(crate) async fn terminate(self: &Arc<Self>, upload: &Upload, cause: &Cause) -> Result<ReplyChanges> {
        let reply = self.hooks.ask(HookEvent::PreTerminate, &self.subject(upload).await?, cause).await?;
        if reply.reject_termination {
            return Err(UploadError::Rejected {
                action: "the termination was rejected",
                changes: reply.changes.into(),
            });
        }
        self.remove(upload, cause).await?;
        Ok(reply.changes)
    }

    /// Terminates without asking a hook.
    pub(crate) async fn remove(self: &Arc<Self>, upload: &Upload, cause: &Cause) -> Result<()> {
        let partials = self.subject(upload).await?.partials;
        // Held until the record says so, which keeps writers away from the storage being swept.
        let _lease: Option<Acquired> = match upload.state {
            State::Open => Some(self.leases.take_over(upload.storage_id, self.settings.lock_timeout).await?),
            _ => None,
        };
        let mut transaction = self.database.begin().await?;
        let upload =
            Upload::terminate(&mut transaction, upload.storage_id).await?.ok_or(UploadError::NotFound)?;
        if let Some(event) =
            self.hooks.event(HookEvent::PostTerminate, &Subject::of(&upload, partials), cause)
        {
            event.insert(&mut transaction).await?;
        }
        transaction.commit().await?;
        METRICS.terminated.inc();
        self.hooks.deliver_stored();
        self.wake_finals(&upload);

        let uploads = self.clone();
        let _ =
            tokio::time::timeout(SWEEP_WAIT, self.detach(async move { uploads.sweep(&upload).await })).await;
        Ok(())
    }

    /// If a final still needs the partial, puts its sweep off until that final ends, and says so.
    async fn keep_for_finals(&self, partial: &Upload) -> Result<bool> {
        let mut transaction = self.database.begin().await?;
        wake_ups::clear_sweep_timer(&mut transaction, partial.storage_id).await?;
        let is_needed = sources::is_needed(&mut transaction, partial.storage_id).await?;
        if is_needed {
            transaction.commit().await?;
        }
        Ok(is_needed)
    }

    /// Frees all that a closed upload no longer needs, and then its record if it is terminated.
    /// A claimed object is the API's, and is never touched.
    pub(super) async fn sweep(&self, upload: &Upload) -> Result<()> {
        let keeps_object = upload.state == State::Finished || upload.claimable_until.is_some();
        if !keeps_object
            && upload.kind == Kind::Partial
            && upload.object.is_some()
            && self.keep_for_finals(upload).await?
        {
            return Ok(());
        }
        let keep = upload.object.as_ref().filter(|_| keeps_object).map(|object| &*object.key);
        let swept =
            self.platform.storage.sweep_pieces(upload.storage_id, keep, upload.multipart_id.as_deref());
        for key in swept.await.map_err(UploadError::Storage)? {
            self.dispose_of(upload, &key).await?;
        }

        let db = &mut self.database.writer().await?;
        if chores::sweep_again_for_late_writes(db, upload, LATE_WRITES.min(self.settings.expire_after))
            .await?
        {
            return Ok(());
        }
        let remember_until =
            upload.claimable_until.map(|until| until + CLAIM_MEMORY).filter(|until| *until > upload.read_at);
        match (&upload.state, remember_until) {
            (State::Terminated, None) => chores::forget(db, upload.storage_id).await?,
            (State::Terminated, until) => chores::set_sweep(db, upload, until).await?,
            _ => chores::set_sweep(db, upload, None).await?,
        }
        Ok(())
    }
}

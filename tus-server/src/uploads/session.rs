//! One lease holder's writing, from opening the writer to giving the lease back.

use std::{sync::Arc, time::Duration};

use accession_shared::{
    digest::ChecksumAlgorithm,
    storage::StorageError,
    write::{Length, Plan, WriteError, Writer},
};

use super::{Outcome, Result, UploadError, Uploads, lease::Lease};
use crate::{
    hooks::{Cause, Subject},
    metrics::METRICS,
    records::{
        ExpectedDigests, Kind, UploadLedger, WriteTerms,
        leases::{self, Release},
        losses::LOST,
    },
    settings::HookEvent,
};

/// How long a writer that was asked to stop gets for storing what it has.
const STORE_AFTER_STOP: Duration = Duration::from_secs(10);

pub(super) struct Session<'a> {
    uploads: &'a Arc<Uploads>,
    pub(super) lease: Box<Lease>,
    ledger: Arc<UploadLedger>,
    length: Length,
    pub(super) subject: Subject,
    cause: Cause,
}

impl<'a> Session<'a> {
    /// `awaits_completion`: an IETF client has said that this request is not its last.
    pub(super) fn new(
        uploads: &'a Arc<Uploads>,
        lease: Box<Lease>,
        length: Length,
        awaits_completion: bool,
        subject: Subject,
        cause: Cause,
    ) -> Self {
        let settings = &uploads.settings;
        let known_length = matches!(length, Length::Exactly(_)).then(|| length.limit());
        let subject = Subject { length: known_length, ..subject };
        let (hooks, event_subject, event_cause) = (uploads.hooks.clone(), subject.clone(), cause.clone());
        let terms = WriteTerms {
            length: known_length,
            lifetime: settings.expire_after,
            finished_lifetime: match lease.upload.kind {
                Kind::Partial => Some(settings.expire_after),
                _ => settings.expire_finished,
            },
            awaits_completion,
            finish_event: Box::new(move |object| {
                hooks.event(HookEvent::PostFinish, &event_subject.finished(object), &event_cause)
            }),
        };
        let ledger =
            Arc::new(UploadLedger::new(uploads.database.clone(), lease.fence, lease.upload.clone(), terms));
        Self { uploads, lease, ledger, length, subject, cause }
    }

    pub(super) async fn writer(
        &self,
        checksums: Vec<ChecksumAlgorithm>,
    ) -> std::result::Result<Writer, WriteError> {
        let platform = &self.uploads.platform;
        let plan = Plan {
            id: self.lease.fence.upload,
            epoch: self.lease.fence.epoch,
            progress: self.lease.progress.clone(),
            length: self.length,
            checksums,
            lock_timeout: self.uploads.settings.lock_timeout,
        };
        Writer::open(&platform.storage, &platform.memory, self.ledger.clone(), plan).await
    }

    /// Runs `work`, but not for long after a request to stop: stalled storage must not keep the lease.
    pub(super) async fn until_stopped<T>(
        &self,
        work: impl Future<Output = std::result::Result<T, WriteError>>,
    ) -> std::result::Result<T, WriteError> {
        let too_late = async {
            self.lease.stop().cancelled().await;
            tokio::time::sleep(STORE_AFTER_STOP).await;
        };
        tokio::select! {
            outcome = work => outcome,
            () = too_late => Err(WriteError::Fenced),
        }
    }

    /// Keeps what the writer has, for a later request to go on from.
    pub(super) async fn suspend(self, writer: Writer) -> Result<Outcome> {
        match self.until_stopped(writer.suspend()).await {
            Ok(()) => Ok(self.ledger.upload().into()),
            Err(error) => Err(self.broken(error).await),
        }
    }

    /// Has a final assembled from its first byte again.
    pub(super) async fn start_over(self) -> Result<()> {
        tracing::warn!(
            upload = self.lease.upload.id,
            "a final has taken damaged bytes, and is assembled anew"
        );
        match self.ledger.start_over().await {
            Ok(()) => Ok(()),
            Err(error) => Err(self.broken(error).await),
        }
    }

    /// Drops what the writer has not committed.
    pub(super) async fn discard(self, writer: Writer) {
        let has_received = writer.offset() > self.lease.upload.offset;
        let settled = self.until_stopped(async { Ok(writer.discard().await) }).await;
        let lifetime = has_received.then_some(self.uploads.settings.expire_after);
        self.lease.release(Release { may_write_late: !settled.unwrap_or(false), lifetime }).await;
    }

    /// Completes the object. It does not stop when asked: whoever asked would only have to start again.
    /// If the `pre-finish` hook fails, the last commit stands, as after a crash.
    pub(super) async fn finish(self, mut writer: Writer) -> Result<Outcome> {
        let expected = &self.lease.upload.expected;
        if *expected != ExpectedDigests::default()
            && let Some(algorithm) = expected.mismatch(&writer.digests().await)
        {
            writer.discard().await;
            return Err(self.refuse(UploadError::DigestMismatch(algorithm)).await);
        }
        let assembled = match writer.assemble().await {
            Ok(assembled) => assembled,
            Err(error) => return Err(self.broken(error).await),
        };
        let subject = self.subject.finished(assembled.object());
        let reply = match self.uploads.hooks.ask(HookEvent::PreFinish, &subject, &self.cause).await {
            Ok(reply) => reply,
            Err(error) => {
                assembled.discard().await;
                self.leave_unapproved().await?;
                return Err(error.into());
            }
        };
        let object = match assembled.commit().await {
            Ok(object) => object,
            Err(error) => return Err(self.broken(error).await),
        };
        let Self { uploads, lease, ledger, .. } = self;
        drop(lease);
        let upload = ledger.upload();
        METRICS.finished.inc();
        tracing::info!(
            upload = upload.id,
            size = object.size,
            sha256 = object.digests.sha256,
            "upload finished"
        );
        uploads.wake_finals(&upload);
        uploads.hooks.deliver_stored();
        Ok(Outcome { upload, changes: reply.changes })
    }

    async fn leave_unapproved(self) -> Result<()> {
        let db = &mut self.uploads.database.writer().await?;
        Ok(leases::release_unapproved(db, self.lease.fence, self.uploads.settings.expire_after).await?)
    }

    /// Finishes an upload whose bytes are all committed.
    pub(super) async fn finish_committed(self) -> Result<Outcome> {
        match self.writer(Vec::new()).await {
            Ok(writer) => self.finish(writer).await,
            Err(error) => Err(self.broken(error).await),
        }
    }

    /// Ends the upload for good because of what it holds, and frees its space.
    pub(super) async fn refuse(self, error: UploadError) -> UploadError {
        match self.fail(&error.to_string(), true).await {
            Ok(()) => error,
            Err(error) => error,
        }
    }

    /// Gives the lease back after a failed write, and returns what to tell the client.
    pub(super) async fn broken(self, error: WriteError) -> UploadError {
        if let WriteError::Storage(error @ StorageError::Missing(_)) = &error {
            // Only the true holder can tell: to an overtaken one, its successor's tidying looks like a loss.
            // What is left stays until the upload expires, in case the bytes turn up again.
            let id = self.lease.upload.id.clone();
            return match self.fail(LOST, false).await {
                Ok(()) => {
                    error.report_loss("an upload", Some(&id));
                    UploadError::lost()
                }
                Err(error) => error,
            };
        }
        self.lease
            .release(Release { may_write_late: !matches!(error, WriteError::Locked), lifetime: None })
            .await;
        error.into()
    }

    async fn fail(self, cause: &str, sweep: bool) -> Result<()> {
        let (uploads, lifetime) = (self.uploads, self.uploads.settings.expire_after);
        if !leases::fail(&mut uploads.database.writer().await?, self.lease.fence, cause, lifetime, sweep)
            .await?
        {
            return Err(UploadError::Interrupted);
        }
        METRICS.failed.inc();
        tracing::warn!(upload = self.lease.upload.id, cause, "upload failed");
        uploads.wake_finals(&self.lease.upload);
        Ok(())
    }
}

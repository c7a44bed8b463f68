//! The `post-receive` hook: tells the receiver how far a request has come, and lets it stop the upload.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use bytes::Bytes;
use futures_util::{Stream, TryStreamExt};
use tokio_util::{sync::CancellationToken, task::AbortOnDropHandle};

use super::Uploads;
use crate::{
    hooks::{Cause, ReplyChanges, Subject},
    records::{State, Upload},
    settings::HookEvent,
};

/// Does nothing unless the event is enabled.
pub(super) struct ProgressHook(Option<(Arc<Reporter>, AbortOnDropHandle<()>)>);

struct Reporter {
    uploads: Arc<Uploads>,
    subject: Subject,
    cause: Cause,
    received: AtomicU64,
    reported: AtomicU64,
    stopped: OnceLock<ReplyChanges>,
}

impl ProgressHook {
    pub(super) fn start(
        uploads: &Arc<Uploads>,
        subject: &Subject,
        cause: &Cause,
        stop: &CancellationToken,
    ) -> Self {
        let Some(interval) = uploads.hooks.progress_interval() else { return Self(None) };
        let reporter = Arc::new(Reporter {
            uploads: uploads.clone(),
            subject: subject.clone(),
            cause: cause.clone(),
            received: subject.offset.into(),
            reported: subject.offset.into(),
            stopped: OnceLock::new(),
        });
        let (reporting, stop) = (reporter.clone(), stop.clone());
        let task = tokio::spawn(async move {
            while reporting.stopped.get().is_none() {
                tokio::time::sleep(interval).await;
                reporting.report().await;
            }
            stop.cancel();
        });
        Self(Some((reporter, AbortOnDropHandle::new(task))))
    }

    pub(super) fn count<E>(
        &self,
        bytes: impl Stream<Item = Result<Bytes, E>>,
    ) -> impl Stream<Item = Result<Bytes, E>> {
        bytes.inspect_ok(|bytes| {
            if let Some((reporter, _)) = &self.0 {
                reporter.received.fetch_add(bytes.len() as u64, Relaxed);
            }
        })
    }

    /// Returns the receiver's reply if it has stopped the upload. Otherwise the last bytes are reported
    /// in the background, so that an upload sent in short requests can be stopped too.
    pub(super) fn finish(self, upload: &Upload) -> Option<ReplyChanges> {
        let (reporter, _) = self.0?;
        if let Some(changes) = reporter.stopped.get() {
            return Some(changes.clone());
        }
        let upload = upload.clone();
        tokio::spawn(async move {
            reporter.report().await;
            let Reporter { uploads, cause, stopped, .. } = &*reporter;
            if stopped.get().is_some() && uploads.reload(&upload).await?.state == State::Open {
                uploads.remove(&upload, cause).await?;
            }
            super::Result::Ok(())
        });
        None
    }
}

impl Reporter {
    async fn report(&self) {
        let offset = self.received.load(Relaxed).min(self.subject.length.unwrap_or(u64::MAX));
        if self.reported.swap(offset, Relaxed) == offset {
            return;
        }
        let subject = Subject { offset, ..self.subject.clone() };
        if let Ok(reply) = self.uploads.hooks.ask(HookEvent::PostReceive, &subject, &self.cause).await
            && reply.stop_upload
        {
            let _ = self.stopped.set(reply.changes);
        }
    }
}

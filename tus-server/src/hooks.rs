//! HTTP hooks in tusd's format.
//!
//! `pre-*` events block their request, and `post-receive` is sent at most once. The other `post-*`
//! events are stored with their cause and delivered at least once, in no promised order, unless they
//! use up their tries.

mod delivery;
mod receiver;
mod reply;
mod request;

use std::{sync::Arc, time::Duration};

use accession_shared::{Platform, database::Database, storage::Storage};
use tokio::sync::Notify;

use crate::{
    metrics::METRICS,
    records::events::Event,
    settings::{HookEvent, HookSettings},
};
pub(crate) use receiver::HookError;
use receiver::Receiver;
pub(crate) use reply::{HookReply, ReplyChanges};
pub(crate) use request::{Cause, Subject};

#[derive(Clone)]
pub(crate) struct Hooks {
    receiver: Option<Arc<Receiver>>,
    storage: Storage,
    stored: Arc<Notify>,
}

impl Hooks {
    pub(crate) fn start(
        platform: &Platform,
        database: &Database,
        settings: HookSettings,
    ) -> anyhow::Result<Self> {
        let receiver =
            settings.hooks_http.clone().map(|url| Receiver::new(url, settings)).transpose()?.map(Arc::new);
        let stored = Arc::new(Notify::new());
        if let Some(receiver) = &receiver {
            let delivery =
                delivery::run(database.clone(), receiver.clone(), stored.clone(), platform.shutdown.clone());
            platform.tasks.spawn(delivery);
        }
        Ok(Self { receiver, storage: platform.storage.clone(), stored })
    }

    fn receiver_of(&self, event: HookEvent) -> Option<&Receiver> {
        self.receiver.as_deref().filter(|receiver| receiver.settings.is_enabled(event))
    }

    pub(crate) fn is_on(&self) -> bool {
        self.receiver.is_some()
    }

    /// The time between `post-receive` events, if they are wanted.
    pub(crate) fn progress_interval(&self) -> Option<Duration> {
        self.receiver_of(HookEvent::PostReceive).map(|receiver| receiver.settings.progress_hooks_interval)
    }

    /// Sends an event now. One that is not enabled gets the empty reply.
    pub(crate) async fn ask(
        &self,
        event: HookEvent,
        subject: &Subject,
        cause: &Cause,
    ) -> Result<HookReply, HookError> {
        let Some(receiver) = self.receiver_of(event) else { return Ok(HookReply::default()) };
        let body = request::body(event, subject, cause, &self.storage);
        // The next progress event makes a failed one worthless.
        let retries = if event == HookEvent::PostReceive { 0 } else { receiver.settings.hooks_http_retry };
        let reply = receiver.ask(&body, retries).await;
        reply.inspect_err(|error| {
            METRICS.hook_failures.inc();
            tracing::warn!(?event, upload = subject.id, %error, "a hook failed");
        })
    }

    /// An event to store, if it is enabled. Call [`Self::deliver_stored`] after the commit.
    pub(crate) fn event(&self, event: HookEvent, subject: &Subject, cause: &Cause) -> Option<Event> {
        self.receiver_of(event)?;
        Some(Event { body: request::body(event, subject, cause, &self.storage) })
    }

    pub(crate) fn deliver_stored(&self) {
        self.stored.notify_one();
    }
}

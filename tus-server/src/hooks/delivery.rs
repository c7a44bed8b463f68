//! Delivers stored events until their receiver acknowledges them, or their tries are used up.

use std::{sync::Arc, time::Duration};

use accession_shared::database::{Database, Result};
use tokio::{sync::Notify, task::JoinSet, time::Instant};
use tokio_util::sync::CancellationToken;

use super::receiver::Receiver;
use crate::{
    metrics::METRICS,
    records::events::{self, DueEvent},
};

const PARALLEL: usize = 16;
const POLL: Duration = Duration::from_secs(1);
/// Other replicas keep off an event for this long, renewed while its request runs. So a crash
/// delays an event by seconds, however long the hook timeout is.
const HOLD: Duration = Duration::from_secs(5);
/// The pause doubles up to this. After `QUICK_ATTEMPTS`, about two hours, it is `SLOW_PAUSE`.
const QUICK_PAUSE: Duration = Duration::from_secs(15);
const QUICK_ATTEMPTS: u32 = 500;
const SLOW_PAUSE: Duration = Duration::from_secs(300);
const REWIND_EVERY: Duration = Duration::from_secs(10);

pub(super) async fn run(
    database: Database,
    receiver: Arc<Receiver>,
    stored: Arc<Notify>,
    shutdown: CancellationToken,
) {
    let mut running = JoinSet::new();
    let mut rewind_at = Instant::now();
    loop {
        if Instant::now() >= rewind_at {
            rewind_at = Instant::now() + REWIND_EVERY;
            if let Err(error) = rewind(&database, &receiver).await {
                tracing::warn!(%error, "cannot check the times of stored hook events");
            }
        }
        while running.try_join_next().is_some() {}
        let room = (PARALLEL - running.len()) as u32;
        match async { events::take_due(&mut database.writer().await?, room, HOLD).await }.await {
            Ok(due) => due
                .into_iter()
                .for_each(|event| drop(running.spawn(deliver(database.clone(), receiver.clone(), event)))),
            Err(error) => tracing::warn!(%error, "cannot read stored hook events"),
        }
        tokio::select! {
            () = shutdown.cancelled() => break,
            () = stored.notified() => {}
            Some(_) = running.join_next() => {}
            () = tokio::time::sleep(POLL) => {}
        }
    }
    // What does not end in time stays stored, for the next start or another replica.
    let _ = tokio::time::timeout(POLL, running.join_all()).await;
}

/// Keeps a clock that has stepped back from holding events up for as long as its step.
async fn rewind(database: &Database, receiver: &Receiver) -> Result<()> {
    let settings = &receiver.settings;
    // An older replica keeps `post-finish` back for as long as `pre-finish` may take.
    let quick = QUICK_PAUSE.max(settings.hooks_http_backoff).max(settings.hooks_http_timeout);
    let db = &mut database.writer().await?;
    events::rewind(db, QUICK_ATTEMPTS, quick).await?;
    events::rewind(db, u32::MAX, quick.max(SLOW_PAUSE)).await
}

async fn deliver(database: Database, receiver: Arc<Receiver>, event: DueEvent) -> Result<()> {
    let mut sending = std::pin::pin!(receiver.send(&event.body));
    let sent = loop {
        match tokio::time::timeout(HOLD / 2, &mut sending).await {
            Ok(sent) => break sent,
            Err(_) => events::schedule(&mut database.writer().await?, event.id, HOLD).await?,
        }
    };
    let Err(error) = sent else { return events::remove(&mut database.writer().await?, event.id).await };
    METRICS.hook_failures.inc();
    if receiver.settings.hooks_http_tries.is_some_and(|tries| event.attempts >= tries) {
        let mut transaction = database.begin().await?;
        events::set_aside(&mut transaction, &event, &error.to_string()).await?;
        transaction.commit().await?;
        tracing::error!(event = %event.id, attempts = event.attempts, %error, "a hook failed, and is set aside");
        return Ok(());
    }
    let pause = pause(receiver.settings.hooks_http_backoff, event.attempts);
    tracing::warn!(event = %event.id, attempts = event.attempts, %error, ?pause, "a hook failed, and will be repeated");
    events::schedule(&mut database.writer().await?, event.id, pause).await
}

fn pause(first: Duration, attempts: u32) -> Duration {
    match attempts {
        ..QUICK_ATTEMPTS => (first * 2u32.pow(attempts.clamp(1, 16) - 1)).min(QUICK_PAUSE.max(first)),
        _ => SLOW_PAUSE,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_receiver_that_was_down_for_an_hour_is_tried_within_15_s() {
        let (mut waited, mut attempts) = (Duration::ZERO, 0);
        while waited < Duration::from_secs(3600) {
            attempts += 1;
            waited += pause(Duration::from_secs(1), attempts);
        }
        assert_eq!(pause(Duration::from_secs(1), 1), Duration::from_secs(1));
        assert_eq!(pause(Duration::from_secs(1), attempts + 1), Duration::from_secs(15));
    }
}

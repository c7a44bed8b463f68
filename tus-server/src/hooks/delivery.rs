//! Delivers stored events until their receiver acknowledges them.

use std::{sync::Arc, time::Duration};

use accession_shared::database::{Database, Result};
use tokio::{sync::Notify, task::JoinSet};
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

pub(super) async fn run(
    database: Database,
    receiver: Arc<Receiver>,
    stored: Arc<Notify>,
    shutdown: CancellationToken,
) {
    let mut running = JoinSet::new();
    loop {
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

async fn deliver(database: Database, receiver: Arc<Receiver>, event: DueEvent) -> Result<()> {
    let mut sending = std::pin::pin!(receiver.send(&event.body));
    let sent = loop {
        match tokio::time::timeout(HOLD / 2, &mut sending).await {
            Ok(sent) => break sent,
            Err(_) => events::schedule(&mut database.writer().await?, event.id, HOLD).await?,
        }
    };
    match sent {
        Ok(_) => events::remove(&mut database.writer().await?, event.id).await,
        Err(error) => {
            METRICS.hook_failures.inc();
            let pause = pause(receiver.settings.hooks_http_backoff, event.attempts);
            tracing::warn!(event = %event.id, attempts = event.attempts, %error, ?pause, "a hook failed, and will be repeated");
            events::schedule(&mut database.writer().await?, event.id, pause).await
        }
    }
}

/// Doubles up to 15 s. After about two hours of that, the receiver is tried every five minutes.
fn pause(first: Duration, attempts: u32) -> Duration {
    match attempts {
        ..500 => (first * 2u32.pow(attempts.clamp(1, 16) - 1)).min(Duration::from_secs(15).max(first)),
        _ => Duration::from_secs(300),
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

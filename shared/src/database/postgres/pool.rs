//! The connections that are kept open. `sqlx`'s pool knows one host, and not whether it is the primary.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{sleep, timeout},
};

use super::{
    connect::Connector,
    link::{Link, Unusable},
};
use crate::database::{CONNECT_TIMEOUT, DatabaseError, Result};

const CONNECTIONS: usize = 10;
/// A restart may have closed an idle connection. One that was in use a moment ago needs no check.
const CHECK_IF_IDLE_FOR: Duration = Duration::from_millis(100);
/// Reads alone would never show that a server has been made read-only.
const CHECK_EVERY: Duration = Duration::from_secs(1);
/// After this long without an answer, the address may lead to another machine by now.
const CHECK_TIMEOUT: Duration = Duration::from_secs(2);
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

pub(in crate::database) struct Pool {
    connector: Connector,
    /// Each with the time when it came back.
    idle: Mutex<Vec<(Link, Instant)>>,
    /// One for each connection that may be lent. Callers queue here, in order.
    permits: Arc<Semaphore>,
}

/// A connection that has been taken out of the pool. Dropping this closes it.
pub(super) struct Loan {
    pub(super) link: Link,
    pool: Arc<Pool>,
    _permit: OwnedSemaphorePermit,
}

impl Pool {
    pub(super) fn new(connector: Connector) -> Arc<Self> {
        Arc::new(Self { connector, idle: Mutex::default(), permits: Arc::new(Semaphore::new(CONNECTIONS)) })
    }

    /// Waits for a server that is restarting, or a standby's promotion while the old primary is down.
    pub(super) async fn take(self: &Arc<Self>) -> Result<Loan> {
        let mut last_refusal = None;
        let taking = async {
            let permit = self.permit().await;
            let mut pause = FIRST_PAUSE;
            loop {
                if let Some(link) = self.idle_link(CHECK_EVERY).await {
                    return Some(self.lend(link, permit));
                }
                match self.connector.connect().await {
                    Ok(link) => return Some(self.lend(link, permit)),
                    Err(refusal) if refusal.is_transient() => last_refusal = Some(refusal),
                    Err(refusal) => {
                        last_refusal = Some(refusal);
                        return None;
                    }
                }
                sleep(pause).await;
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        };
        let loan = timeout(CONNECT_TIMEOUT, taking).await.ok().flatten();
        loan.ok_or_else(|| match last_refusal {
            Some(refusal) => DatabaseError::Failed(refusal.to_string()),
            None => sqlx::Error::PoolTimedOut.into(),
        })
    }

    /// Whether a usable server answers now.
    pub(in crate::database) async fn check(self: &Arc<Self>) -> Result<()> {
        let permit = self.permit().await;
        let link = match self.idle_link(Duration::ZERO).await {
            Some(link) => link,
            None => self
                .connector
                .connect()
                .await
                .map_err(|refusal| DatabaseError::Failed(refusal.to_string()))?,
        };
        self.lend(link, permit).give_back();
        Ok(())
    }

    async fn permit(&self) -> OwnedSemaphorePermit {
        self.permits.clone().acquire_owned().await.expect("the semaphore is never closed")
    }

    fn lend(self: &Arc<Self>, link: Link, permit: OwnedSemaphorePermit) -> Loan {
        Loan { link, pool: self.clone(), _permit: permit }
    }

    async fn idle_link(&self, checked_within: Duration) -> Option<Link> {
        let (mut link, idle_since) = self.idle.lock().pop()?;
        if idle_since.elapsed() < CHECK_IF_IDLE_FOR && link.checked_at.elapsed() < checked_within {
            return Some(link);
        }
        let cause = match timeout(CHECK_TIMEOUT, link.check()).await {
            Ok(Ok(())) => return Some(link),
            Ok(Err(cause)) => cause,
            Err(_) => Unusable::Silent(CHECK_TIMEOUT),
        };
        tracing::info!(%cause, "closing the idle connections to PostgreSQL");
        self.idle.lock().clear();
        None
    }
}

impl Loan {
    pub(super) fn give_back(self) {
        self.pool.idle.lock().push((self.link, Instant::now()));
    }

    /// Closes it, and the idle ones too: they lead to the same server.
    pub(super) fn close_with_idle(self) {
        self.pool.idle.lock().clear();
    }
}

//! What all actions work with: the configuration, the database and the memory for messages.

use std::sync::Arc;

use accession_shared::{
    Platform,
    database::{Connection, Database, Snapshot, Transaction},
};
use tokio::sync::Semaphore;

use super::shares::{Held, MessageMemory, Pool};
use crate::{
    config::Config,
    error::Result,
    model::{Caller, Party, today},
    rules::access::{self, Act},
};

/// How many connections one party may have for reading, and how many for writing. SQLite has four readers,
/// and PostgreSQL ten connections in all.
const CONNECTIONS_PER_PARTY: u32 = 3;

pub(super) struct Repository {
    pub(super) platform: Arc<Platform>,
    pub(super) config: Config,
    /// For work that is nobody's request. A request uses the methods below, and holds one connection at a time.
    pub(super) database: Database,
    pub(super) memory: MessageMemory,
    readers: Pool,
    writers: Pool,
}

impl Repository {
    pub(super) async fn new(platform: Arc<Platform>, config: Config, database: Database) -> Self {
        let memory = MessageMemory::new(platform.memory.set_aside_quarter().await);
        // The database's own pool bounds the total.
        let connections = || Pool::new(Semaphore::MAX_PERMITS, CONNECTIONS_PER_PARTY);
        Self { platform, config, database, memory, readers: connections(), writers: connections() }
    }

    pub(super) async fn reader(&self, party: Party) -> Result<Held<Connection>> {
        Ok(Held { _share: self.readers.take(party, 1).await?, value: self.database.reader().await? })
    }

    pub(super) async fn snapshot(&self, party: Party) -> Result<Held<Snapshot>> {
        Ok(Held { _share: self.readers.take(party, 1).await?, value: self.database.begin_snapshot().await? })
    }

    /// Each statement commits by itself.
    pub(super) async fn writer(&self, party: Party) -> Result<Held<Connection>> {
        Ok(Held { _share: self.writers.take(party, 1).await?, value: self.database.writer().await? })
    }

    pub(super) async fn begin(&self, party: Party) -> Result<Held<Transaction>> {
        Ok(Held { _share: self.writers.take(party, 1).await?, value: self.database.begin().await? })
    }

    /// `--max-size`.
    pub(super) fn max_size(&self) -> u64 {
        self.platform.settings.max_size
    }
}

impl Held<Transaction> {
    pub(super) async fn commit(self) -> Result<()> {
        Ok(self.value.commit().await?)
    }
}

impl Held<Snapshot> {
    pub(super) async fn end(self) -> Result<()> {
        Ok(self.value.end().await?)
    }
}

/// Fails unless the caller may do this today.
pub(super) fn require(caller: &Caller, act: Act) -> Result<()> {
    access::decide(caller, act, today())
}

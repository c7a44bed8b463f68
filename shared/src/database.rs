//! One way to speak to SQLite and PostgreSQL.
//!
//! Statements are written once for both, with `$1` placeholders and a few markers. `{now}` is the
//! database's clock in Unix milliseconds. Where the database has row locks, `{locked}` locks the selected
//! rows in their order, and `{skip_locked}` leaves out those that it cannot lock at once.
//! `{position}(text, part)` is where `part` begins, from 1, or else 0.
//! Flags and times are `BIGINT`; ids and JSON are `TEXT`.

mod connection;
mod group;
mod migrations;
mod open;
mod postgres;
mod row;
mod sqlite;
mod statement;
mod transaction;

use std::{sync::Arc, time::Duration};

pub use connection::Connection;
use connection::Route;
use group::Group;
pub use migrations::{Migration, Schema};
pub use row::Row;
pub use statement::{Parameter, Statement, sql};
pub use transaction::{Snapshot, Transaction};

pub use crate::settings::DatabaseUrl;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const STATEMENT_TIMEOUT: Duration = Duration::from_secs(30);

pub type Result<T> = std::result::Result<T, DatabaseError>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum DatabaseError {
    /// The database did not do what was asked, or did it without our hearing so.
    #[error("database: {0}")]
    Failed(String),
    #[error("the database's disk is full: {0}")]
    Full(String),
}

impl From<sqlx::Error> for DatabaseError {
    fn from(error: sqlx::Error) -> Self {
        const DISK_FULL: &str = "53100";
        match &error {
            sqlx::Error::PoolTimedOut => Self::Failed("no connection could be had in time".into()),
            sqlx::Error::Database(said) if said.code().as_deref() == Some(DISK_FULL) => {
                Self::Full(said.to_string())
            }
            _ => Self::Failed(crate::error_chain(&error)),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Sqlite,
    Postgres,
}

#[derive(Clone)]
pub struct Database(Pools);

#[derive(Clone)]
enum Pools {
    Postgres(Arc<postgres::Pool>),
    Sqlite {
        readers: Arc<sqlite::Pool>,
        /// A single connection: writers then queue in order instead of sleeping on SQLite's lock.
        /// So never ask for a second writer while holding one.
        writer: Arc<sqlite::Pool>,
        group: Group,
    },
}

impl Database {
    pub async fn reader(&self) -> Result<Connection> {
        Ok(Connection(match &self.0 {
            Pools::Postgres(pool) => Route::Postgres(timed("acquire", postgres::Session::take(pool)).await?),
            Pools::Sqlite { readers, .. } => {
                Route::Sqlite(timed("acquire", sqlite::Session::take(readers)).await?)
            }
        }))
    }

    /// A connection on which each statement commits by itself.
    pub async fn writer(&self) -> Result<Connection> {
        match &self.0 {
            Pools::Postgres(_) => self.reader().await,
            Pools::Sqlite { group, .. } => Ok(Connection(Route::Grouped(group.clone()))),
        }
    }

    pub async fn begin(&self) -> Result<Transaction> {
        let begun = match &self.0 {
            Pools::Postgres(_) => self.writer().await?.begin(postgres::BEGIN).await,
            // A deferred transaction that reads and then writes can fail at once with "busy".
            Pools::Sqlite { writer, .. } => {
                let session = timed("acquire", sqlite::Session::take(writer)).await?;
                Connection(Route::Sqlite(session)).begin("BEGIN IMMEDIATE").await
            }
        };
        begun.map(Transaction)
    }

    pub async fn begin_snapshot(&self) -> Result<Snapshot> {
        let begin = match self.0 {
            Pools::Postgres(_) => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            Pools::Sqlite { .. } => "BEGIN",
        };
        self.reader().await?.begin(begin).await.map(Snapshot)
    }

    /// A transaction, undone unless [`Connection::commit`] is called.
    #[deprecated(note = "use `begin`")]
    pub async fn transaction(&self) -> Result<Connection> {
        Ok(self.begin().await?.0)
    }

    /// A connection whose reads all see the same moment. End it with [`Connection::commit`].
    #[deprecated(note = "use `begin_snapshot`")]
    pub async fn snapshot(&self) -> Result<Connection> {
        Ok(self.begin_snapshot().await?.0)
    }

    /// Fails if the database does not answer, or is a standby or read-only.
    pub async fn check(&self) -> Result<()> {
        let ping = async {
            match &self.0 {
                Pools::Postgres(pool) => timed("acquire", pool.check()).await,
                Pools::Sqlite { .. } => self.reader().await?.all(sql("SELECT 1")).await.map(drop),
            }
        };
        tokio::time::timeout(Duration::from_secs(3), ping)
            .await
            .unwrap_or_else(|_| Err(DatabaseError::Failed("no answer within 3 s".into())))
    }
}

async fn timed<T>(operation: &'static str, call: impl Future<Output = Result<T>>) -> Result<T> {
    let started = std::time::Instant::now();
    let outcome = call.await;
    crate::metrics::SHARED.database.note(operation, started, outcome.is_err());
    outcome
}

async fn in_time<T>(statement: impl Future<Output = T>) -> Result<T> {
    let answer = tokio::time::timeout(STATEMENT_TIMEOUT, statement).await;
    answer.map_err(|_| DatabaseError::Failed(format!("no answer within {STATEMENT_TIMEOUT:?}")))
}

//! One way to speak to SQLite and PostgreSQL.
//!
//! Statements are written once for both, with `$1` placeholders and two markers: `{now}` is the
//! database's clock in Unix milliseconds, and `{skip_locked}` locks the selected rows where
//! the database has row locks. Flags and times are `BIGINT`; ids and JSON are `TEXT`.

mod connection;
mod open;
mod statement;

use std::time::Duration;

use sqlx::AnyPool;

pub use connection::Connection;
pub use open::{DatabaseUrl, Migration, Schema};
pub use statement::{Parameter, Row, Statement, sql};

pub type Result<T> = std::result::Result<T, DatabaseError>;

/// The database did not do what was asked, or did it without our hearing so.
#[derive(Clone, Debug, thiserror::Error)]
#[error("database: {0}")]
pub struct DatabaseError(pub String);

impl From<sqlx::Error> for DatabaseError {
    fn from(error: sqlx::Error) -> Self {
        match error {
            sqlx::Error::PoolTimedOut => Self("no connection could be had in time".into()),
            error => Self(crate::error_chain(&error)),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Dialect {
    Sqlite,
    Postgres,
}

#[derive(Clone)]
pub struct Database {
    dialect: Dialect,
    readers: AnyPool,
    /// For SQLite a single connection: writers then queue in order instead of sleeping on its lock.
    /// So never ask for a second writer while holding one.
    writers: AnyPool,
}

impl Database {
    pub async fn reader(&self) -> Result<Connection> {
        Connection::take(&self.readers, self.dialect).await
    }

    /// A connection on which each statement commits by itself.
    pub async fn writer(&self) -> Result<Connection> {
        Connection::take(&self.writers, self.dialect).await
    }

    /// A transaction, undone unless [`Connection::commit`] is called.
    pub async fn transaction(&self) -> Result<Connection> {
        let begin = match self.dialect {
            // A deferred transaction that reads and then writes can fail at once with "busy".
            Dialect::Sqlite => "BEGIN IMMEDIATE",
            Dialect::Postgres => "BEGIN",
        };
        self.writer().await?.begin(begin).await
    }

    /// A connection whose reads all see the same moment. End it with [`Connection::commit`].
    pub async fn snapshot(&self) -> Result<Connection> {
        let begin = match self.dialect {
            Dialect::Sqlite => "BEGIN",
            Dialect::Postgres => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
        };
        self.reader().await?.begin(begin).await
    }

    pub async fn check(&self) -> Result<()> {
        let ping = async { self.reader().await?.all(sql("SELECT 1")).await.map(drop) };
        tokio::time::timeout(Duration::from_secs(3), ping)
            .await
            .unwrap_or_else(|_| Err(DatabaseError("no answer within 3 s".into())))
    }
}

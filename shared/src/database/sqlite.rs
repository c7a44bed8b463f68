//! Connections to SQLite.
//!
//! They go through `rusqlite`, so that a group of statements and its commit take one change of threads.

use std::{path::Path, sync::Arc};

use parking_lot::Mutex;
use rusqlite::{OpenFlags, types::Value};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{
    CONNECT_TIMEOUT, DatabaseError, Dialect, Parameter, Result, Row, Statement, connection::Answer, in_time,
};
use crate::lane::Lane;

const CACHED_STATEMENTS: usize = 128;

pub(super) struct Pool {
    idle: Mutex<Vec<Lane<rusqlite::Connection>>>,
    places: Arc<Semaphore>,
}

impl Pool {
    /// All connections are opened now, so that a later lack of file descriptors cannot stop commits.
    pub(super) fn open(path: &Path, size: usize, pragmas: &str) -> Result<Arc<Self>> {
        let connect = |_| {
            let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            let connection = rusqlite::Connection::open_with_flags(path, flags)?;
            connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
            connection.execute_batch(pragmas)?;
            // The log's file is opened by the first read.
            connection.query_row("PRAGMA schema_version", [], |_| Ok(()))?;
            Ok(Lane::new(connection))
        };
        let idle = Mutex::new((0..size).map(connect).collect::<Result<_>>()?);
        Ok(Arc::new(Self { idle, places: Arc::new(Semaphore::new(size)) }))
    }
}

pub(super) struct Session {
    lane: Lane<rusqlite::Connection>,
    pool: Arc<Pool>,
    pub(super) in_transaction: bool,
    _place: OwnedSemaphorePermit,
}

impl Session {
    pub(super) async fn take(pool: &Arc<Pool>) -> Result<Self> {
        let place = tokio::time::timeout(CONNECT_TIMEOUT, pool.places.clone().acquire_owned()).await;
        let Ok(Ok(place)) = place else { return Err(sqlx::Error::PoolTimedOut.into()) };
        let lane = pool.idle.lock().pop().expect("each place has a connection");
        Ok(Self { lane, pool: pool.clone(), in_transaction: false, _place: place })
    }

    pub(super) async fn run(&self, statement: Statement) -> Result<Answer> {
        self.with(move |connection| run(connection, &statement)).await?
    }

    pub(super) async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&rusqlite::Connection) -> T + Send + 'static,
    ) -> Result<T> {
        in_time(self.lane.ask(|connection| work(connection))).await
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.in_transaction {
            // The next holder's statements queue behind this.
            self.lane.push(|connection| roll_back(connection));
        }
        self.pool.idle.lock().push(self.lane.clone());
    }
}

/// It fails only if an error has ended the transaction already.
pub(super) fn roll_back(connection: &rusqlite::Connection) {
    let _ = connection.execute_batch("ROLLBACK");
}

/// Runs the statement to its end, as SQLite commits a `RETURNING` statement only then.
pub(super) fn run(connection: &rusqlite::Connection, statement: &Statement) -> Result<Answer> {
    let mut prepared = connection.prepare_cached(&statement.text(Dialect::Sqlite))?;
    for (parameter, number) in statement.parameters.iter().zip(1..=prepared.parameter_count()) {
        match parameter {
            Parameter::Integer(value) => prepared.raw_bind_parameter(number, value),
            Parameter::Text(value) => prepared.raw_bind_parameter(number, value),
            Parameter::Bytes(value) => prepared.raw_bind_parameter(number, value),
        }?;
    }
    let names: Arc<[String]> = prepared.column_names().into_iter().map(Into::into).collect();
    let read = |row: &rusqlite::Row| {
        let values = (0..names.len()).map(|column| row.get::<_, Value>(column));
        Ok(Row::sqlite(names.clone(), values.collect::<rusqlite::Result<_>>()?))
    };
    let rows = prepared.raw_query().mapped(read).collect::<rusqlite::Result<_>>()?;
    Ok(Answer { rows, changed: if prepared.readonly() { 0 } else { connection.changes() } })
}

impl From<rusqlite::Error> for DatabaseError {
    fn from(error: rusqlite::Error) -> Self {
        Self(error.to_string())
    }
}

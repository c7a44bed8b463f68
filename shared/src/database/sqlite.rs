//! Connections to SQLite.
//!
//! They go through `rusqlite`, so that a group of statements and its commit take one change of threads.

use std::{
    path::Path,
    sync::{Arc, mpsc},
    thread,
};

use parking_lot::Mutex;
use rusqlite::{OpenFlags, types::Value};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::{
    CONNECT_TIMEOUT, DatabaseError, Dialect, Parameter, Result, Row, Statement, connection::Answer, in_time,
    sql,
};

const CACHED_STATEMENTS: usize = 128;

/// Sends work to the thread that owns a connection. Each connection has a thread of its own, since a
/// slow disk can tie up all of Tokio's blocking threads.
type Jobs = mpsc::Sender<Box<dyn FnOnce(&rusqlite::Connection) + Send>>;

pub(super) struct Pool {
    idle: Mutex<Vec<Jobs>>,
    /// One permit for each idle connection. Callers queue here, in order.
    permits: Arc<Semaphore>,
}

impl Pool {
    /// All connections are opened now, so that a later lack of file descriptors cannot stop commits.
    pub(super) fn open(path: &Path, size: usize, pragmas: &str) -> anyhow::Result<Arc<Self>> {
        let connect = |_| {
            let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
            let connection = rusqlite::Connection::open_with_flags(path, flags)?;
            connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
            connection.execute_batch(pragmas)?;
            // The log's file is opened by the first read.
            connection.query_row("PRAGMA schema_version", [], |_| Ok(()))?;
            let (jobs, queue): (Jobs, _) = mpsc::channel();
            let work = move || queue.into_iter().for_each(|job| job(&connection));
            thread::Builder::new().name("sqlite".into()).spawn(work)?;
            Ok(jobs)
        };
        let idle = Mutex::new((0..size).map(connect).collect::<anyhow::Result<_>>()?);
        Ok(Arc::new(Self { idle, permits: Arc::new(Semaphore::new(size)) }))
    }
}

/// A connection that has been taken out of the pool. Dropping this puts it back.
struct Loan {
    jobs: Jobs,
    pool: Arc<Pool>,
    /// Released after the connection is back among the idle ones, which wakes the next caller.
    _permit: OwnedSemaphorePermit,
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.pool.idle.lock().push(self.jobs.clone());
    }
}

/// One caller's use of a connection. An open transaction is undone when it is dropped.
pub(super) struct Session {
    /// Each queued job holds it too, so that nobody else gets a connection that is busy with an abandoned statement.
    loan: Arc<Loan>,
    in_transaction: bool,
}

impl Session {
    pub(super) async fn take(pool: &Arc<Pool>) -> Result<Self> {
        let permit = tokio::time::timeout(CONNECT_TIMEOUT, pool.permits.clone().acquire_owned()).await;
        let Ok(Ok(permit)) = permit else { return Err(sqlx::Error::PoolTimedOut.into()) };
        let jobs = pool.idle.lock().pop().expect("each permit has a connection");
        Ok(Self { loan: Arc::new(Loan { jobs, pool: pool.clone(), _permit: permit }), in_transaction: false })
    }

    pub(super) async fn begin(&mut self, statement: &'static str) -> Result<()> {
        // Set first: a caller that gives up while waiting must not leave a transaction open.
        self.in_transaction = true;
        self.run(sql(statement)).await.map(drop)
    }

    pub(super) fn in_transaction(&self) -> bool {
        self.in_transaction
    }

    pub(super) async fn commit(&mut self) -> Result<()> {
        self.run(sql("COMMIT")).await?;
        self.in_transaction = false;
        Ok(())
    }

    pub(super) async fn run(&self, statement: Statement) -> Result<Answer> {
        self.with(move |connection| run(connection, &statement)).await?
    }

    pub(super) async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&rusqlite::Connection) -> T + Send + 'static,
    ) -> Result<T> {
        let (answer, answered) = oneshot::channel();
        self.queue(|connection| drop(answer.send(work(connection))));
        in_time(answered).await?.map_err(|_| DatabaseError::Failed("a connection has stopped".into()))
    }

    fn queue(&self, job: impl FnOnce(&rusqlite::Connection) + Send + 'static) {
        let loan = self.loan.clone();
        let _ = self.loan.jobs.send(Box::new(|connection| {
            job(connection);
            drop(loan);
        }));
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.in_transaction {
            self.queue(roll_back);
        }
    }
}

/// It fails if an error has ended the transaction already. Otherwise the next writer notices.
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
    let names: Arc<[String]> = prepared.column_names().map(Into::into).collect();
    let read = |row: &rusqlite::Row| {
        let values = (0..names.len()).map(|column| row.get::<_, Value>(column));
        Ok(Row::sqlite(names.clone(), values.collect::<rusqlite::Result<_>>()?))
    };
    let rows = prepared.raw_query().mapped(read).collect::<rusqlite::Result<_>>()?;
    Ok(Answer { rows, changed: if prepared.readonly() { 0 } else { connection.changes() } })
}

impl From<rusqlite::Error> for DatabaseError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(rusqlite::ErrorCode::DiskFull) => Self::Full(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn an_abandoned_statement_holds_up_nobody() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let pool = Pool::open(file.path(), 2, "").unwrap();
        let (_never, stuck) = mpsc::channel::<()>();
        let session = Session::take(&pool).await.unwrap();
        assert!(session.with(move |_| stuck.recv()).now_or_never().is_none());
        drop(session);

        let next = Session::take(&pool).await.unwrap();
        assert_eq!(next.run(sql("SELECT 1")).await.unwrap().rows.len(), 1);
    }
}

//! Connections to PostgreSQL.

use std::{sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use sqlx::{
    Any, AnyPool, AssertSqlSafe, Connection, Either, Executor,
    any::{AnyConnectOptions, AnyPoolOptions},
    pool::PoolConnection,
};

use super::{
    CONNECT_TIMEOUT, Dialect, Parameter, Result, Row, STATEMENT_TIMEOUT, Statement, connection::Answer,
    in_time,
};

const CONNECTIONS: u32 = 10;

pub(super) fn pool(options: AnyConnectOptions, idle_transaction_limit: Duration) -> AnyPool {
    let idle = idle_transaction_limit.as_millis();
    let session: Arc<str> =
        format!("SET idle_in_transaction_session_timeout = {idle}; SET lock_timeout = '10s'").into();
    AnyPoolOptions::new()
        .max_connections(CONNECTIONS)
        .acquire_timeout(CONNECT_TIMEOUT)
        .max_lifetime(None)
        .idle_timeout(None)
        .after_connect(move |connection, _| {
            let session = AssertSqlSafe(session.clone());
            Box::pin(async move { sqlx::raw_sql(session).execute(connection).await.map(drop) })
        })
        // A ping finds connections that a restart closed; one in use a moment ago needs none.
        .test_before_acquire(false)
        .before_acquire(|connection, state| {
            Box::pin(async move {
                if state.idle_for > Duration::from_millis(100) {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
        .connect_lazy_with(options)
}

pub(super) struct Session {
    /// Absent only while being dropped.
    connection: Option<PoolConnection<Any>>,
    pub(super) in_transaction: bool,
}

impl Session {
    pub(super) async fn take(pool: &AnyPool) -> Result<Self> {
        Ok(Self { connection: Some(pool.acquire().await?), in_transaction: false })
    }

    pub(super) async fn run(&mut self, statement: Statement) -> Result<Answer> {
        let connection = self.connection.as_mut().expect("taken only on drop");
        let query = sqlx::query(AssertSqlSafe(statement.text(Dialect::Postgres)));
        let query = statement.parameters.into_iter().fold(query, |query, value| match value {
            Parameter::Integer(value) => query.bind(value),
            Parameter::Text(value) => query.bind(value),
            Parameter::Bytes(value) => query.bind(value),
        });
        let answer = connection.fetch_many(query).try_fold(Answer::default(), async |mut answer, step| {
            match step {
                Either::Left(done) => answer.changed += done.rows_affected(),
                Either::Right(row) => answer.rows.push(Row::postgres(row)),
            }
            Ok(answer)
        });
        Ok(in_time(answer).await.inspect_err(|_| connection.close_on_drop())??)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        let (true, Some(mut connection)) = (self.in_transaction, self.connection.take()) else { return };
        tokio::spawn(async move {
            let rollback = sqlx::query("ROLLBACK").execute(&mut *connection);
            if !matches!(tokio::time::timeout(STATEMENT_TIMEOUT, rollback).await, Ok(Ok(_))) {
                connection.close_on_drop();
            }
        });
    }
}

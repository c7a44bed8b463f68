//! A pooled connection, with a deadline on every statement.

use std::time::Duration;

use sqlx::{Any, AnyPool, pool::PoolConnection};

use super::{DatabaseError, Dialect, Parameter, Result, Row, Statement, sql};

const STATEMENT_TIMEOUT: Duration = Duration::from_secs(30);
/// Well below both databases' limits.
const PARAMETERS_PER_STATEMENT: usize = 4000;

pub struct Connection {
    /// Absent only while being dropped.
    pooled: Option<PoolConnection<Any>>,
    dialect: Dialect,
    in_transaction: bool,
}

impl Connection {
    pub(super) async fn take(pool: &AnyPool, dialect: Dialect) -> Result<Self> {
        Ok(Self { pooled: Some(pool.acquire().await?), dialect, in_transaction: false })
    }

    pub(super) async fn begin(mut self, statement: &'static str) -> Result<Self> {
        // Set first: a caller that gives up while waiting must not leave a transaction open.
        self.in_transaction = true;
        self.execute(sql(statement)).await?;
        Ok(self)
    }

    pub async fn commit(mut self) -> Result<()> {
        self.execute(sql("COMMIT")).await?;
        self.in_transaction = false;
        Ok(())
    }

    /// Returns how many rows were changed.
    pub async fn execute(&mut self, statement: Statement) -> Result<u64> {
        let query = statement.into_query(self.dialect);
        let outcome = tokio::time::timeout(STATEMENT_TIMEOUT, query.execute(&mut **self.pooled())).await;
        Ok(self.answer(outcome)?.rows_affected())
    }

    pub async fn all(&mut self, statement: Statement) -> Result<Vec<Row>> {
        let query = statement.into_query(self.dialect);
        let outcome = tokio::time::timeout(STATEMENT_TIMEOUT, query.fetch_all(&mut **self.pooled())).await;
        Ok(self.answer(outcome)?.into_iter().map(Row).collect())
    }

    /// Runs the statement to its end, as SQLite commits a `RETURNING` statement only then.
    pub async fn optional(&mut self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.all(statement).await?.into_iter().next())
    }

    pub async fn one(&mut self, statement: Statement) -> Result<Row> {
        self.optional(statement).await?.ok_or_else(|| DatabaseError("an expected row is missing".into()))
    }

    /// Runs `template` with `{rows}` standing for a `VALUES` list, in as few statements as fit.
    pub async fn with_rows<const COLUMNS: usize>(
        &mut self,
        template: &'static str,
        rows: Vec<[Parameter; COLUMNS]>,
    ) -> Result<Vec<Row>> {
        let mut answers = Vec::new();
        for chunk in rows.chunks(PARAMETERS_PER_STATEMENT / COLUMNS) {
            answers.extend(self.all(Statement::with_rows(template, chunk)).await?);
        }
        Ok(answers)
    }

    fn pooled(&mut self) -> &mut PoolConnection<Any> {
        self.pooled.as_mut().expect("taken only on drop")
    }

    fn answer<T>(&mut self, outcome: std::result::Result<sqlx::Result<T>, impl Sized>) -> Result<T> {
        match outcome {
            Ok(answer) => Ok(answer?),
            Err(_) => {
                self.pooled().close_on_drop();
                Err(DatabaseError(format!("no answer within {STATEMENT_TIMEOUT:?}")))
            }
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let (true, Some(mut pooled)) = (self.in_transaction, self.pooled.take()) else { return };
        tokio::spawn(async move {
            let rollback = sqlx::query("ROLLBACK").execute(&mut *pooled);
            if !matches!(tokio::time::timeout(STATEMENT_TIMEOUT, rollback).await, Ok(Ok(_))) {
                pooled.close_on_drop();
            }
        });
    }
}

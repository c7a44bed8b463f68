//! One caller's use of a connection.

use std::sync::Arc;

use futures_util::TryStreamExt;
use sqlx::{
    AssertSqlSafe, Connection, Either, Executor, PgConnection,
    any::AnyRow,
    postgres::{PgDatabaseError, PgSeverity},
};
use tokio::time::timeout;

use super::{
    BEGIN,
    link::{Link, Unusable},
    pool::{Loan, Pool},
};
use crate::database::{
    DatabaseError, Dialect, Parameter, Result, Row, STATEMENT_TIMEOUT, Statement, connection::Answer, in_time,
};

/// An open transaction is undone when this is dropped.
pub(in crate::database) struct Session {
    /// Absent once the connection has been closed.
    loan: Option<Loan>,
    transaction: Option<BegunBy>,
    /// The last statement failed, or its caller stopped waiting for it.
    unfinished: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum BegunBy {
    Caller,
    /// Around a single statement, which through a pooler has its settings only so.
    Session,
}

impl Session {
    pub(in crate::database) async fn take(pool: &Arc<Pool>) -> Result<Self> {
        Ok(Self { loan: Some(pool.take().await?), transaction: None, unfinished: false })
    }

    pub(in crate::database) async fn begin(&mut self, statement: &'static str) -> Result<()> {
        self.begin_as(BegunBy::Caller, statement).await
    }

    pub(in crate::database) fn in_transaction(&self) -> bool {
        self.transaction == Some(BegunBy::Caller)
    }

    pub(in crate::database) async fn commit(&mut self) -> Result<()> {
        // PostgreSQL would roll back, and report no error.
        if self.unfinished {
            return Err(DatabaseError::Failed("a statement of the transaction has failed".into()));
        }
        self.end("COMMIT").await
    }

    pub(in crate::database) async fn run(&mut self, statement: Statement) -> Result<Answer> {
        let pooled = self.loan.as_ref().is_some_and(|loan| loan.link.pooled);
        if self.in_transaction() || !pooled {
            return self.send(statement).await;
        }
        if self.transaction.is_some() {
            self.end("ROLLBACK").await?;
        }
        self.begin_as(BegunBy::Session, BEGIN).await?;
        let answer = self.send(statement).await?;
        self.commit().await?;
        Ok(answer)
    }

    async fn begin_as(&mut self, owner: BegunBy, statement: &'static str) -> Result<()> {
        // Set first: a caller that gives up while waiting must not leave a transaction open.
        self.transaction = Some(owner);
        let outcome = in_time(self.start()?.begin(statement)).await;
        self.finish(outcome)
    }

    async fn end(&mut self, statement: &'static str) -> Result<()> {
        let outcome = in_time(self.start()?.execute(statement)).await;
        self.finish(outcome.map(|ended| ended.map_err(Unusable::Driver)))?;
        self.transaction = None;
        Ok(())
    }

    async fn send(&mut self, statement: Statement) -> Result<Answer> {
        let link = self.start()?;
        let outcome = in_time(fetch(&mut link.connection, statement, !link.pooled)).await;
        self.finish(outcome.map(|fetched| fetched.map_err(Unusable::Driver)))
    }

    fn start(&mut self) -> Result<&mut Link> {
        self.unfinished = true;
        let loan =
            self.loan.as_mut().ok_or_else(|| DatabaseError::Failed("the connection was lost".into()))?;
        Ok(&mut loan.link)
    }

    /// Closes the connection if the fault is not the statement's. The outer error is a timeout.
    fn finish<T>(&mut self, outcome: Result<std::result::Result<T, Unusable>>) -> Result<T> {
        let error = match outcome {
            Ok(Ok(value)) => {
                self.unfinished = false;
                return Ok(value);
            }
            Ok(Err(Unusable::Driver(error))) if spares_the_connection(&error) => return Err(error.into()),
            Ok(Err(cause)) => DatabaseError::Failed(cause.to_string()),
            Err(timed_out) => timed_out,
        };
        if let Some(loan) = self.loan.take() {
            loan.close_with_idle();
        }
        Err(error)
    }
}

fn spares_the_connection(error: &sqlx::Error) -> bool {
    const READ_ONLY: &str = "25006";
    const CONNECTION_EXCEPTIONS: &str = "08";
    let said = error.as_database_error().and_then(|said| said.try_downcast_ref::<PgDatabaseError>());
    said.is_some_and(|said| {
        let code = said.code();
        said.severity() == PgSeverity::Error && code != READ_ONLY && !code.starts_with(CONNECTION_EXCEPTIONS)
    })
}

async fn fetch(
    connection: &mut PgConnection,
    statement: Statement,
    keep_prepared: bool,
) -> sqlx::Result<Answer> {
    let query = sqlx::query(AssertSqlSafe(statement.text(Dialect::Postgres))).persistent(keep_prepared);
    let query = statement.parameters.into_iter().fold(query, |query, value| match value {
        Parameter::Integer(value) => query.bind(value),
        Parameter::Text(value) => query.bind(value),
        Parameter::Bytes(value) => query.bind(value),
    });
    let (mut steps, mut answer) = (connection.fetch_many(query), Answer::default());
    while let Some(step) = steps.try_next().await? {
        match step {
            Either::Left(done) => answer.changed += done.rows_affected(),
            Either::Right(row) => answer.rows.push(Row::postgres(AnyRow::try_from(&row)?)),
        }
    }
    Ok(answer)
}

impl Drop for Session {
    fn drop(&mut self) {
        let Some(mut loan) = self.loan.take() else { return };
        let in_transaction = self.transaction.is_some();
        if !in_transaction && !self.unfinished {
            return loan.give_back();
        }
        tokio::spawn(async move {
            // Both first read what is left of the last answer.
            let tidy = async {
                match in_transaction {
                    true => loan.link.execute("ROLLBACK").await,
                    false => loan.link.connection.ping().await,
                }
            };
            if let Ok(Ok(())) = timeout(STATEMENT_TIMEOUT, tidy).await {
                loan.give_back();
            }
        });
    }
}

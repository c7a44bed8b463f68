//! What the services run their statements on.

use super::{DatabaseError, Parameter, Result, Row, Statement, group::Group, postgres, sql, sqlite, timed};

/// Well below both databases' limits.
const PARAMETERS_PER_STATEMENT: usize = 4000;

pub struct Connection(pub(super) Route);

pub(super) enum Route {
    Postgres(postgres::Session),
    Sqlite(sqlite::Session),
    Grouped(Group),
}

#[derive(Default)]
pub(super) struct Answer {
    pub(super) rows: Vec<Row>,
    pub(super) changed: u64,
}

impl Connection {
    pub(super) async fn begin(mut self, statement: &'static str) -> Result<Self> {
        match &mut self.0 {
            Route::Postgres(session) => observed(statement, session.begin(statement)).await?,
            Route::Sqlite(session) => observed(statement, session.begin(statement)).await?,
            Route::Grouped(_) => unreachable!("a transaction is begun on a connection of its own"),
        }
        Ok(self)
    }

    pub async fn commit(mut self) -> Result<()> {
        match &mut self.0 {
            Route::Postgres(session) if session.in_transaction() => {
                observed("COMMIT", session.commit()).await
            }
            Route::Sqlite(session) if session.in_transaction() => observed("COMMIT", session.commit()).await,
            _ => Ok(()),
        }
    }

    /// Returns how many rows were changed.
    pub async fn execute(&mut self, statement: Statement) -> Result<u64> {
        Ok(self.run(statement).await?.changed)
    }

    pub async fn all(&mut self, statement: Statement) -> Result<Vec<Row>> {
        Ok(self.run(statement).await?.rows)
    }

    pub async fn optional(&mut self, statement: Statement) -> Result<Option<Row>> {
        Ok(self.all(statement).await?.into_iter().next())
    }

    pub async fn one(&mut self, statement: Statement) -> Result<Row> {
        self.optional(statement)
            .await?
            .ok_or_else(|| DatabaseError::Failed("an expected row is missing".into()))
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

    async fn run(&mut self, statement: Statement) -> Result<Answer> {
        statement.trace();
        let answer = async {
            match &mut self.0 {
                Route::Postgres(session) => session.run(statement).await,
                Route::Sqlite(session) => session.run(statement).await,
                Route::Grouped(group) => group.run(statement).await,
            }
        };
        timed("statement", answer).await
    }
}

/// Logs and times a step of a transaction like any other statement.
async fn observed(statement: &'static str, step: impl Future<Output = Result<()>>) -> Result<()> {
    sql(statement).trace();
    timed("statement", step).await
}

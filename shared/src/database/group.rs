//! Group commit for SQLite: statements that would each commit by themselves share a transaction, and
//! so one sync, when they wait for the writer at the same time. A lone statement waits for nobody.

use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::{
    DatabaseError, Result, Statement,
    connection::Answer,
    in_time, sql,
    sqlite::{Pool, Session, roll_back, run},
};

/// Bounds how long the first of a group waits for the last.
const LARGEST_GROUP: usize = 64;

type Request = (Statement, oneshot::Sender<Result<Answer>>);

#[derive(Clone)]
pub(super) struct Group(mpsc::UnboundedSender<Request>);

impl Group {
    pub(super) fn start(writer: Arc<Pool>) -> Self {
        let (sender, mut queue) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            while let Some(first) = queue.recv().await {
                let session = Session::take(&writer).await;
                let waiting = [first].into_iter().chain(std::iter::from_fn(|| queue.try_recv().ok()));
                // Left out, like a request that gave up waiting for a connection of its own.
                let wanted = waiting.filter(|(_, reply): &Request| !reply.is_closed());
                let group = wanted.take(LARGEST_GROUP).collect();
                match session {
                    Ok(session) => drop(session.with(|connection| commit(connection, group)).await),
                    Err(error) => fail(group, &error),
                }
            }
        });
        Self(sender)
    }

    /// Answers once the statement is committed.
    pub(super) async fn run(&self, statement: Statement) -> Result<Answer> {
        let (reply, replied) = oneshot::channel();
        let _ = self.0.send((statement, reply));
        in_time(replied)
            .await?
            .unwrap_or_else(|_| Err(DatabaseError::Failed("the writer has stopped".into())))
    }
}

fn commit(connection: &rusqlite::Connection, group: Vec<Request>) {
    if group.len() > 1 {
        match together(connection, &group) {
            Ok(Some(answers)) => {
                return group
                    .into_iter()
                    .zip(answers)
                    .for_each(|((_, reply), answer)| drop(reply.send(Ok(answer))));
            }
            // One by one, only the culprit fails.
            Ok(None) => roll_back(connection),
            Err(error) => {
                roll_back(connection);
                return fail(group, &error);
            }
        }
    }
    // After a failed rollback these would be answered, and never committed.
    if !connection.is_autocommit() {
        roll_back(connection);
        return fail(group, &DatabaseError::Failed("an earlier transaction was left open".into()));
    }
    for (statement, reply) in group {
        let _ = reply.send(run(connection, &statement));
    }
}

/// `None` if one of the statements failed.
fn together(connection: &rusqlite::Connection, group: &[Request]) -> Result<Option<Vec<Answer>>> {
    run(connection, &sql("BEGIN IMMEDIATE"))?;
    let answers = group.iter().map(|(statement, _)| run(connection, statement).ok()).collect::<Option<_>>();
    if answers.is_some() {
        run(connection, &sql("COMMIT"))?;
    }
    Ok(answers)
}

fn fail(group: Vec<Request>, error: &DatabaseError) {
    group.into_iter().for_each(|(_, reply)| drop(reply.send(Err(error.clone()))));
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test]
    async fn a_failing_statement_costs_its_group_nothing_and_none_runs_twice() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let pool = Pool::open(file.path(), 1, "CREATE TABLE numbers (n BIGINT UNIQUE)").unwrap();
        let group = Group::start(pool.clone());
        let insert = |n: i64| group.run(sql("INSERT INTO numbers VALUES ($1) RETURNING n").bind(n));
        let returned =
            |answer: Result<Answer>| answer.ok().map(|answer| answer.rows[0].get::<i64>("n").unwrap());

        for (numbers, expected) in
            [([1, 2, 3], [Some(1), Some(2), Some(3)]), ([4, 2, 5], [Some(4), None, Some(5)])]
        {
            let answers = join_all(numbers.map(insert)).await;
            assert_eq!(answers.into_iter().map(returned).collect::<Vec<_>>(), expected);
        }
        let other_process = rusqlite::Connection::open(file.path()).unwrap();
        assert_eq!(run(&other_process, &sql("SELECT n FROM numbers")).unwrap().rows.len(), 5);
    }
}

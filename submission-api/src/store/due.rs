//! Tables that serve as queues: a row with a time in some column is a job that is due then.

use std::time::Duration;

use accession_shared::database::{Statement, sql};

pub(super) struct Queue {
    pub(super) table: &'static str,
    pub(super) key: &'static str,
    pub(super) due_at: &'static str,
    /// When a job that was taken is due again, unless it has been struck off by then.
    pub(super) pause: Duration,
}

impl Queue {
    /// Takes the jobs that have been due longest. No other replica gets them before the pause is over.
    /// `also_set` is empty, or more assignments after a comma.
    pub(super) fn take(&self, most: u32, also_set: &'static str, returning: &'static str) -> Statement {
        let Self { table, key, due_at, pause } = *self;
        let update = [table, "SET", due_at, "= {now} + $2", also_set, "WHERE", key, "IN ("];
        let select = ["SELECT", key, "FROM", table, "WHERE", due_at, "<= {now} ORDER BY", due_at];
        let end = ["LIMIT $1 {skip_locked}) RETURNING", returning];
        update.into_iter().chain(select).chain(end).fold(sql("UPDATE"), Statement::and).bind(most).bind(pause)
    }
}

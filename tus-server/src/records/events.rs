//! Hook requests, stored with the change that causes them until their receiver acknowledges them,
//! or they are set aside.

use std::time::Duration;

use accession_shared::database::{Connection, Result, Row, Transaction, sql};
use uuid::Uuid;

pub(crate) struct Event {
    pub(crate) body: String,
}

pub(crate) struct DueEvent {
    pub(crate) id: Uuid,
    pub(crate) body: String,
    pub(crate) attempts: u32,
}

pub(crate) struct SetAside {
    pub(crate) id: Uuid,
    pub(crate) body: String,
    pub(crate) attempts: u32,
    pub(crate) failure: String,
    pub(crate) at: i64,
}

impl Event {
    pub(crate) async fn insert(&self, transaction: &mut Transaction) -> Result<()> {
        let insert = sql("INSERT INTO tus_events (id, body, due_at) VALUES ($1, $2, {now})");
        transaction.execute(insert.bind(Uuid::new_v4()).bind(&self.body)).await.map(drop)
    }
}

/// Takes events that are due, and keeps other replicas off them for `hold`.
pub(crate) async fn take_due(db: &mut Connection, most: u32, hold: Duration) -> Result<Vec<DueEvent>> {
    let update = sql("UPDATE tus_events SET due_at = {now} + $2, attempts = attempts + 1
        WHERE id IN (SELECT id FROM tus_events WHERE due_at <= {now} ORDER BY due_at LIMIT $1 {skip_locked})
        RETURNING id, body, attempts");
    let rows = db.all(update.bind(most).bind(hold)).await?;
    rows.iter()
        .map(|row| {
            Ok(DueEvent { id: row.get("id")?, body: row.get("body")?, attempts: row.get("attempts")? })
        })
        .collect()
}

pub(crate) async fn schedule(db: &mut Connection, id: Uuid, delay: Duration) -> Result<()> {
    db.execute(sql("UPDATE tus_events SET due_at = {now} + $2 WHERE id = $1").bind(id).bind(delay))
        .await
        .map(drop)
}

pub(crate) async fn remove(db: &mut Connection, id: Uuid) -> Result<()> {
    db.execute(sql("DELETE FROM tus_events WHERE id = $1").bind(id)).await.map(drop)
}

/// An event with fewer than `attempts` that lies further ahead than `longest_pause` was scheduled
/// before the clock stepped back.
pub(crate) async fn rewind(db: &mut Connection, attempts: u32, longest_pause: Duration) -> Result<()> {
    let update = sql("UPDATE tus_events SET due_at = {now}
        WHERE id IN (SELECT id FROM tus_events WHERE due_at > {now} + $2 AND attempts < $1 {skip_locked})");
    db.execute(update.bind(attempts).bind(longest_pause + super::CLOCK_SLACK)).await.map(drop)
}

/// To a table of its own, where a replica that does not know of the limit leaves it alone.
pub(crate) async fn set_aside(transaction: &mut Transaction, event: &DueEvent, failure: &str) -> Result<()> {
    if transaction.execute(sql("DELETE FROM tus_events WHERE id = $1").bind(event.id)).await? == 1 {
        let insert = sql("INSERT INTO tus_events_set_aside (id, body, attempts, failure, set_aside_at)
            VALUES ($1, $2, $3, $4, {now})");
        transaction
            .execute(insert.bind(event.id).bind(&event.body).bind(event.attempts).bind(failure))
            .await?;
    }
    Ok(())
}

/// A page of the events that are set aside, in the order of their ids.
pub(crate) async fn list_set_aside(db: &mut Connection, after: Uuid, most: u32) -> Result<Vec<SetAside>> {
    let select = sql("SELECT id, body, attempts, failure, set_aside_at FROM tus_events_set_aside
        WHERE id > $1 ORDER BY id LIMIT $2");
    let read = |row: &Row| {
        Ok(SetAside {
            id: row.get("id")?,
            body: row.get("body")?,
            attempts: row.get("attempts")?,
            failure: row.get("failure")?,
            at: row.get("set_aside_at")?,
        })
    };
    db.all(select.bind(after).bind(most)).await?.iter().map(read).collect()
}

/// Removes events that are set aside, and returns the ids and bodies of those that were.
pub(crate) async fn take_set_aside(
    transaction: &mut Transaction,
    ids: &[Uuid],
) -> Result<Vec<(Uuid, String)>> {
    let delete = "DELETE FROM tus_events_set_aside WHERE id IN (VALUES {rows}) RETURNING id, body";
    let rows = transaction.with_rows(delete, ids.iter().map(|id| [(*id).into()]).collect()).await?;
    rows.iter().map(|row| Ok((row.get("id")?, row.get("body")?))).collect()
}

/// Stores events again, due now and with all their tries.
pub(crate) async fn requeue(transaction: &mut Transaction, events: &[(Uuid, String)]) -> Result<()> {
    let insert = "INSERT INTO tus_events (id, body, due_at)
        SELECT column1, column2, {now} FROM (VALUES {rows}) AS replayed";
    let rows = events.iter().map(|(id, body)| [(*id).into(), body.into()]).collect();
    transaction.with_rows(insert, rows).await.map(drop)
}

//! Hook requests, stored with the change that causes them until their receiver acknowledges them.

use std::time::Duration;

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

pub(crate) struct Event {
    pub(crate) id: Uuid,
    pub(crate) body: String,
    /// How long to keep it back at first.
    pub(crate) delay: Duration,
}

pub(crate) struct DueEvent {
    pub(crate) id: Uuid,
    pub(crate) body: String,
    pub(crate) attempts: u32,
}

impl Event {
    pub(crate) async fn insert(&self, db: &mut Connection) -> Result<()> {
        let insert = sql("INSERT INTO tus_events (id, body, due_at) VALUES ($1, $2, {now} + $3)");
        db.execute(insert.bind(self.id).bind(&self.body).bind(self.delay)).await.map(drop)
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

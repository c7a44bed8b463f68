//! Files that the API writes itself. Each is noted before its first byte, so that a crash leaks nothing.

use std::time::Duration;

use accession_shared::{
    database::{Connection, Result, sql},
    storage::StorageId,
};
use uuid::Uuid;

use super::objects;

/// A batch that is not renewed for this long counts as abandoned.
pub(crate) const LIFETIME: Duration = Duration::from_secs(20);

pub(crate) async fn begin(db: &mut Connection, batch: Uuid, id: StorageId) -> Result<()> {
    let insert = sql("INSERT INTO api_writes (storage_id, batch, sweep_at) VALUES ($1, $2, {now} + $3)");
    db.execute(insert.bind(id).bind(batch).bind(LIFETIME)).await.map(drop)
}

pub(crate) async fn sweep_after(db: &mut Connection, batch: Uuid, delay: Duration) -> Result<()> {
    let update = sql("UPDATE api_writes SET sweep_at = {now} + $2 WHERE batch = $1 AND sweeps = 0");
    db.execute(update.bind(batch).bind(delay)).await.map(drop)
}

/// Makes a written file an object that bitstreams can refer to. False if a sweep has begun to remove it.
pub(crate) async fn keep(transaction: &mut Connection, id: StorageId, key: &str) -> Result<bool> {
    let update = sql("UPDATE api_writes SET object_key = $2 WHERE storage_id = $1 AND sweeps = 0");
    objects::record(transaction, key, 0).await?;
    Ok(transaction.execute(update.bind(id).bind(key)).await? == 1)
}

pub(crate) struct DueWrite {
    pub(crate) id: StorageId,
    pub(crate) kept: Option<String>,
    /// Counting the one that is due.
    pub(crate) sweeps: u32,
}

/// Those that are not forgotten come again after `pause`.
pub(crate) async fn take_due(db: &mut Connection, most: u32, pause: Duration) -> Result<Vec<DueWrite>> {
    let update = sql("UPDATE api_writes SET sweeps = sweeps + 1, sweep_at = {now} + $2 WHERE storage_id IN (
            SELECT storage_id FROM api_writes WHERE sweep_at <= {now} ORDER BY sweep_at LIMIT $1 {skip_locked})
        RETURNING *");
    let rows = db.all(update.bind(most).bind(pause)).await?;
    rows.iter()
        .map(|row| {
            Ok(DueWrite {
                id: row.get("storage_id")?,
                kept: row.optional("object_key")?,
                sweeps: row.get("sweeps")?,
            })
        })
        .collect()
}

pub(crate) async fn forget(db: &mut Connection, id: StorageId) -> Result<()> {
    db.execute(sql("DELETE FROM api_writes WHERE storage_id = $1").bind(id)).await.map(drop)
}

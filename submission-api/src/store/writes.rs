//! Files that the API writes itself. Each is noted before its first byte, so that a crash leaks nothing.

use std::time::Duration;

use accession_shared::{
    database::{Connection, Result, Transaction, sql},
    storage::StorageId,
};
use uuid::Uuid;

use super::due::Queue;

/// A batch that is not renewed for this long counts as abandoned. Macros, as SQL is fixed at compile time.
macro_rules! lifetime_ms {
    () => {
        60_000
    };
}

/// A row that was renewed more recently than this is not written again.
macro_rules! renewal_pause_ms {
    () => {
        5_000
    };
}

const LIFETIME: Duration = Duration::from_millis(lifetime_ms!());
const QUEUE: Queue = Queue { table: "api_writes", key: "storage_id", due_at: "sweep_at", pause: LIFETIME };

pub(crate) async fn begin(db: &mut Connection, batch: Uuid, id: StorageId) -> Result<()> {
    let insert = sql("INSERT INTO api_writes (storage_id, batch, sweep_at) VALUES ($1, $2, {now} + $3)");
    db.execute(insert.bind(id).bind(batch).bind(LIFETIME)).await.map(drop)
}

/// Call before it is completed.
pub(crate) async fn note_multipart(db: &mut Connection, id: StorageId, multipart_id: &str) -> Result<()> {
    let insert = sql("INSERT INTO api_multiparts (storage_id, multipart_id)
        SELECT storage_id, $2 FROM api_writes WHERE storage_id = $1");
    db.execute(insert.bind(id).bind(multipart_id)).await.map(drop)
}

/// Rows that are locked are being kept, and need no renewal.
pub(crate) async fn renew(db: &mut Connection, batches: Vec<Uuid>) -> Result<()> {
    let update = concat!(
        "UPDATE api_writes SET sweep_at = {now} + ", lifetime_ms!(),
        " WHERE storage_id IN (SELECT storage_id FROM api_writes WHERE batch IN (VALUES {rows}) AND sweeps = 0
        AND sweep_at < {now} + ", lifetime_ms!(), " - ", renewal_pause_ms!(), " {skip_locked})"
    );
    db.with_rows(update, batches.into_iter().map(|batch| [batch.into()]).collect()).await.map(drop)
}

pub(crate) async fn end(db: &mut Connection, batch: Uuid) -> Result<()> {
    db.execute(sql("UPDATE api_writes SET sweep_at = {now} WHERE batch = $1 AND sweeps = 0").bind(batch))
        .await
        .map(drop)
}

/// Makes written files objects that bitstreams can refer to. False if a sweep has begun to remove one.
pub(crate) async fn keep(transaction: &mut Transaction, written: &[(StorageId, String)]) -> Result<bool> {
    // Due for collection at once: the patch that fetched a file may also have removed it.
    let insert = "INSERT INTO api_objects (object_key, keep_until, collect_at) VALUES {rows}";
    let rows = written.iter().map(|(_, key)| [key.into(), 0i64.into(), 0i64.into()]);
    transaction.with_rows(insert, rows.collect()).await?;
    let update = "UPDATE api_writes SET object_key = kept.column2 FROM (VALUES {rows}) AS kept
        WHERE storage_id = kept.column1 AND sweeps = 0 RETURNING storage_id";
    let kept = transaction
        .with_rows(update, written.iter().map(|(id, key)| [(*id).into(), key.into()]).collect())
        .await?;
    Ok(kept.len() == written.len())
}

pub(crate) struct DueWrite {
    pub(crate) id: StorageId,
    pub(crate) kept: Option<String>,
    pub(crate) multipart_id: Option<String>,
    /// Counting the one that is due.
    pub(crate) sweeps: u32,
}

/// Those that are not forgotten come again, once late writes can be expected to have landed.
pub(crate) async fn take_due(db: &mut Connection, most: u32) -> Result<Vec<DueWrite>> {
    let returning = "storage_id, object_key, sweeps,
        (SELECT multipart_id FROM api_multiparts WHERE storage_id = api_writes.storage_id) AS multipart_id";
    let rows = db.all(QUEUE.take(most, ", sweeps = sweeps + 1", returning)).await?;
    rows.iter()
        .map(|row| {
            Ok(DueWrite {
                id: row.get("storage_id")?,
                kept: row.optional("object_key")?,
                multipart_id: row.optional("multipart_id")?,
                sweeps: row.get("sweeps")?,
            })
        })
        .collect()
}

pub(crate) async fn forget(db: &mut Connection, id: StorageId) -> Result<()> {
    db.execute(sql("DELETE FROM api_writes WHERE storage_id = $1").bind(id)).await.map(drop)
}

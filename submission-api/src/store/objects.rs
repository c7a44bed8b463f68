//! Which objects in storage are ours, and when each may be deleted: only once no bitstream refers
//! to it and it can no longer be attached. Attaching and marking for deletion lock the same row.

use std::{collections::BTreeSet, time::Duration};

use accession_shared::{
    database::{Connection, Parameter, Result, Transaction, sql},
    storage_binding::{SAMPLES, Sample},
};

use super::{attachments::REPORT_AFTER, due::Queue};

const QUEUE: Queue =
    Queue { table: "api_objects", key: "object_key", due_at: "collect_at", pause: Duration::from_secs(10) };

fn rows<'a>(keys: impl IntoIterator<Item = &'a String>) -> Vec<[Parameter; 1]> {
    keys.into_iter().map(|key| [key.into()]).collect()
}

/// For a claimed object.
pub(crate) async fn record(db: &mut Connection, key: &str, keep_until: i64) -> Result<()> {
    let insert = sql("INSERT INTO api_objects (object_key, keep_until, collect_at, attachment, report_at)
        VALUES ($1, $2, $2, 'pending', {now} + $3) ON CONFLICT DO NOTHING");
    db.execute(insert.bind(key).bind(keep_until).bind(REPORT_AFTER)).await.map(drop)
}

/// The next keys in order.
pub(crate) async fn keys_after(db: &mut Connection, last: &str, most: u32) -> Result<Vec<String>> {
    let select = sql("SELECT object_key FROM api_objects WHERE object_key > $1 ORDER BY object_key LIMIT $2");
    db.all(select.bind(last).bind(most)).await?.iter().map(|row| row.get("object_key")).collect()
}

/// Objects by which the database recognises its storage.
pub(crate) async fn samples(db: &mut Connection) -> Result<Vec<Sample>> {
    let select = sql("SELECT object_key FROM api_objects WHERE deleting = 0 LIMIT $1");
    db.all(select.bind(SAMPLES)).await?.iter().map(|row| row.get("object_key").map(Sample::Object)).collect()
}

/// Call once in a transaction, before it adds bitstreams that refer to the claimed objects `attached`.
/// `released` are the objects of the bitstreams that it deletes. False if one of `attached` is past its time.
pub(crate) async fn exchange(
    transaction: &mut Transaction,
    attached: &BTreeSet<String>,
    released: &BTreeSet<String>,
) -> Result<bool> {
    // Drafts can share objects. With all rows locked at once and in order, no two wait for each other.
    let lock = "SELECT 1 FROM api_objects WHERE object_key IN (VALUES {rows}) ORDER BY object_key {locked}";
    transaction.with_rows(lock, rows(attached.union(released))).await?;

    let attach = "UPDATE api_objects SET collect_at = NULL, attachment = 'attached',
            report_at = CASE attachment WHEN 'pending' THEN NULL WHEN 'refused' THEN {now} ELSE report_at END
        WHERE object_key IN (VALUES {rows}) AND deleting = 0 AND keep_until > {now} RETURNING object_key";
    if transaction.with_rows(attach, rows(attached)).await?.len() < attached.len() {
        return Ok(false);
    }
    let release = "UPDATE api_objects SET collect_at = keep_until WHERE object_key IN (VALUES {rows})";
    transaction.with_rows(release, rows(released)).await?;
    Ok(true)
}

/// Looks at objects that are due, and marks the unused ones for deletion. Returns how many it looked at,
/// and the keys of those that it marked. They come again later until they are forgotten.
pub(crate) async fn mark_unused(transaction: &mut Transaction, most: u32) -> Result<(usize, Vec<String>)> {
    let due = transaction.all(QUEUE.take(most, "", "object_key")).await?;
    let due = due.iter().map(|row| row.get("object_key")).collect::<Result<Vec<String>>>()?;
    let due_rows = rows(&due);

    // A statement of its own, so that it sees every bitstream committed before the locks were ours.
    let mark = "UPDATE api_objects SET deleting = 1 WHERE object_key IN (VALUES {rows})
        AND NOT EXISTS (SELECT 1 FROM api_bitstreams WHERE api_bitstreams.object_key = api_objects.object_key)
        RETURNING object_key";
    let unused = transaction.with_rows(mark, due_rows.clone()).await?;
    let keep =
        "UPDATE api_objects SET collect_at = NULL WHERE object_key IN (VALUES {rows}) AND deleting = 0";
    transaction.with_rows(keep, due_rows).await?;
    Ok((due.len(), unused.iter().map(|row| row.get("object_key")).collect::<Result<_>>()?))
}

pub(crate) async fn forget(db: &mut Connection, key: &str) -> Result<()> {
    db.execute(sql("DELETE FROM api_objects WHERE object_key = $1 AND deleting = 1").bind(key))
        .await
        .map(drop)
}

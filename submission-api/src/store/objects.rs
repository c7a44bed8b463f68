//! Which objects in storage are ours, and when each may be deleted: only once no bitstream refers
//! to it and it can no longer be attached. Attaching and marking for deletion lock the same row.

use std::{collections::BTreeSet, time::Duration};

use accession_shared::database::{Connection, Parameter, Result, Transaction, sql};
use accession_shared::storage_binding::{SAMPLES, Sample};

use super::attachments::REPORT_AFTER;

fn rows<'a>(keys: impl IntoIterator<Item = &'a str>) -> Vec<[Parameter; 1]> {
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

/// False if one of them is past its time.
pub(super) async fn lock_for_attaching(transaction: &mut Transaction, keys: BTreeSet<&str>) -> Result<bool> {
    let update = "UPDATE api_objects SET collect_at = NULL, attachment = 'attached',
            report_at = CASE attachment WHEN 'pending' THEN NULL WHEN 'refused' THEN {now} ELSE report_at END
        WHERE object_key IN (VALUES {rows}) AND deleting = 0 AND keep_until > {now} RETURNING object_key";
    let wanted = keys.len();
    Ok(transaction.with_rows(update, rows(keys)).await?.len() == wanted)
}

/// Call in the transaction that deletes bitstreams which refer to these.
pub(super) async fn let_go(transaction: &mut Transaction, keys: BTreeSet<&str>) -> Result<()> {
    let update = "UPDATE api_objects SET collect_at = keep_until WHERE object_key IN (VALUES {rows})";
    transaction.with_rows(update, rows(keys)).await.map(drop)
}

/// Marks unused objects for deletion, and returns their keys and whether more may be due.
/// Those that are not forgotten come again after `pause`.
pub(crate) async fn mark_unused(
    transaction: &mut Transaction,
    most: u32,
    pause: Duration,
) -> Result<(Vec<String>, bool)> {
    let lock = sql("UPDATE api_objects SET collect_at = {now} + $2 WHERE object_key IN (
            SELECT object_key FROM api_objects WHERE collect_at <= {now} ORDER BY collect_at LIMIT $1 {skip_locked})
        RETURNING object_key");
    let due: Vec<String> = transaction
        .all(lock.bind(most).bind(pause))
        .await?
        .iter()
        .map(|row| row.get("object_key"))
        .collect::<Result<_>>()?;
    let due_rows = rows(due.iter().map(|key| &**key));

    // A statement of its own, so that it sees every bitstream committed before the locks were ours.
    let mark = "UPDATE api_objects SET deleting = 1 WHERE object_key IN (VALUES {rows})
        AND NOT EXISTS (SELECT 1 FROM api_bitstreams WHERE api_bitstreams.object_key = api_objects.object_key)
        RETURNING object_key";
    let unused = transaction.with_rows(mark, due_rows.clone()).await?;
    let keep =
        "UPDATE api_objects SET collect_at = NULL WHERE object_key IN (VALUES {rows}) AND deleting = 0";
    transaction.with_rows(keep, due_rows).await?;
    Ok((unused.iter().map(|row| row.get("object_key")).collect::<Result<_>>()?, due.len() == most as usize))
}

pub(crate) async fn forget(db: &mut Connection, key: &str) -> Result<()> {
    db.execute(sql("DELETE FROM api_objects WHERE object_key = $1 AND deleting = 1").bind(key))
        .await
        .map(drop)
}

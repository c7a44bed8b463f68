//! Waiting without a timer: a final waits for its partials, and a deleted partial's sweep for its finals.
//!
//! A trigger notes each partial's and each final's end in `tus_wake_ups`, so no crash loses one. To
//! fall asleep, clear the timer first, and then look in the same transaction whether the wait is still
//! called for. A wake-up has then either been seen, or waits for the row and sets the timer again.

use accession_shared::{
    database::{Connection, Parameter, Result, Transaction, sql},
    storage::StorageId,
};

pub(crate) async fn clear_finish_timer(transaction: &mut Transaction, whole: StorageId) -> Result<()> {
    let update = sql("UPDATE tus_uploads SET finish_at = NULL WHERE storage_id = $1");
    transaction.execute(update.bind(whole)).await.map(drop)
}

pub(crate) async fn clear_sweep_timer(transaction: &mut Transaction, partial: StorageId) -> Result<()> {
    let update = sql("UPDATE tus_uploads SET sweep_at = NULL WHERE storage_id = $1");
    transaction.execute(update.bind(partial)).await.map(drop)
}

pub(crate) async fn any(db: &mut Connection) -> Result<bool> {
    Ok(db.optional(sql("SELECT 1 FROM tus_wake_ups LIMIT 1")).await?.is_some())
}

/// Makes due what has waited for the oldest notes. Returns whether there may be more.
pub(crate) async fn deliver(transaction: &mut Transaction, most: u32) -> Result<bool> {
    let take = sql("DELETE FROM tus_wake_ups
        WHERE id IN (SELECT id FROM tus_wake_ups ORDER BY id LIMIT $1 {skip_locked}) RETURNING source, reason");
    let notes = transaction.all(take.bind(most)).await?;
    let (mut ended, mut released) = (Vec::new(), Vec::new());
    for note in &notes {
        let partial = [Parameter::from(note.get::<StorageId>("source")?)];
        match &*note.get::<String>("reason")? {
            "ended" => ended.push(partial),
            _ => released.push(partial),
        }
    }

    // A final sleeps on until one partial has ended unfinished, or none is open.
    let wake_broken = "UPDATE tus_uploads SET finish_at = {now} WHERE state = 'open' AND storage_id IN (
        SELECT upload FROM (VALUES {rows}) AS ended JOIN tus_sources ON source = ended.column1
        WHERE NOT EXISTS (SELECT 1 FROM tus_uploads WHERE storage_id = ended.column1 AND object_key IS NOT NULL))";
    transaction.with_rows(wake_broken, ended.clone()).await?;
    // From the back, where an open partial is found soonest.
    let wake_ready = "UPDATE tus_uploads AS whole SET finish_at = {now}
        WHERE state = 'open' AND storage_id IN (SELECT upload FROM tus_sources WHERE source IN (VALUES {rows}))
          AND (SELECT 1 FROM tus_sources JOIN tus_uploads AS piece ON piece.storage_id = source
               WHERE upload = whole.storage_id AND piece.state = 'open' ORDER BY place DESC LIMIT 1) IS NULL";
    transaction.with_rows(wake_ready, ended).await?;
    let wake_sweeps = "UPDATE tus_uploads SET sweep_at = {now} WHERE storage_id IN (VALUES {rows}) AND state = 'terminated'";
    transaction.with_rows(wake_sweeps, released).await?;
    Ok(notes.len() == most as usize)
}

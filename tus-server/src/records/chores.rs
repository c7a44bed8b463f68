//! Work that is due without a request: expiring, finishing and sweeping. Any replica may take it.

use std::time::Duration;

use accession_shared::{
    database::{Connection, Result, sql},
    storage::StorageId,
};

use super::{State, Upload, upload::COLUMNS};

/// When an upload that a replica took to finish, and did not get done, is due again.
const FINISH_RETRY: Duration = Duration::from_secs(10);

/// Terminates uploads that are past their time and that nobody is writing to.
pub(crate) async fn expire(db: &mut Connection, most: u32) -> Result<Vec<Upload>> {
    let update = sql("UPDATE tus_uploads
        SET state = 'terminated', unsettled = CASE WHEN holder IS NULL THEN unsettled ELSE 1 END, holder = NULL,
            tail = NULL, expires_at = NULL, finish_at = NULL, sweep_at = {now}
        WHERE storage_id IN (
            SELECT storage_id FROM tus_uploads
            WHERE expires_at <= {now} AND (holder IS NULL OR lease_until <= {now}) LIMIT $1 {skip_locked})
        RETURNING");
    db.all(update.and(COLUMNS).bind(most)).await?.iter().map(Upload::read).collect()
}

/// Takes uploads, other than finals, that may be ready to finish.
pub(crate) async fn take_unfinished(db: &mut Connection, most: u32) -> Result<Vec<Upload>> {
    let update = sql("UPDATE tus_uploads SET finish_at = {now} + $2
        WHERE storage_id IN (
            SELECT storage_id FROM tus_uploads
            WHERE finish_at <= {now} AND kind <> 'final' AND (holder IS NULL OR lease_until <= {now})
            ORDER BY finish_at LIMIT $1 {skip_locked})
        RETURNING");
    db.all(update.and(COLUMNS).bind(most).bind(FINISH_RETRY)).await?.iter().map(Upload::read).collect()
}

/// Takes the final that has been due longest, of those that are not these callers'.
pub(crate) async fn take_final(db: &mut Connection, passed_over: &[String]) -> Result<Option<Upload>> {
    let update = sql("UPDATE tus_uploads SET finish_at = {now} + $2
        WHERE storage_id = (
            SELECT storage_id FROM tus_uploads
            WHERE finish_at <= {now} AND kind = 'final' AND (holder IS NULL OR lease_until <= {now})
              AND $1 NOT LIKE '% ' || COALESCE(caller, owner) || ' %'
            ORDER BY finish_at LIMIT 1 {skip_locked})
        RETURNING");
    let listed = format!(" {} ", passed_over.join(" "));
    Upload::read_optional(db.optional(update.and(COLUMNS).bind(&listed).bind(FINISH_RETRY)).await?)
}

/// A time of finishing that lies further ahead than any pause was set before the clock stepped back.
pub(crate) async fn rewind_finishes(db: &mut Connection) -> Result<()> {
    let update = sql("UPDATE tus_uploads SET finish_at = {now} WHERE storage_id IN (
        SELECT storage_id FROM tus_uploads
        WHERE finish_at > {now} + $1 AND unapproved_since IS NULL {skip_locked})");
    db.execute(update.bind(2 * FINISH_RETRY)).await.map(drop)
}

/// Takes uploads whose storage needs sweeping. Each is due again after `pause`.
pub(crate) async fn take_unswept(db: &mut Connection, most: u32, pause: Duration) -> Result<Vec<Upload>> {
    let update = sql("UPDATE tus_uploads SET sweep_at = {now} + $2
        WHERE storage_id IN (
            SELECT storage_id FROM tus_uploads WHERE sweep_at <= {now} ORDER BY sweep_at LIMIT $1 {skip_locked})
        RETURNING");
    db.all(update.and(COLUMNS).bind(most).bind(pause)).await?.iter().map(Upload::read).collect()
}

/// If a late write may still land, has the upload swept once more after `delay`, and says so.
/// `unsettled` then goes from 1 to that time, so that a sweep in between does not count as the last.
pub(crate) async fn sweep_again_for_late_writes(
    db: &mut Connection,
    upload: &Upload,
    delay: Duration,
) -> Result<bool> {
    let update = sql("UPDATE tus_uploads
        SET unsettled = CASE WHEN unsettled = 1 THEN {now} + $3 ELSE unsettled END,
            sweep_at = CASE WHEN unsettled = 1 THEN {now} + $3 ELSE unsettled END
        WHERE storage_id = $1 AND (unsettled = 1 OR unsettled > $4) AND (state <> 'terminated' OR $2 = 1)");
    let update = update.bind(upload.storage_id).bind(upload.state == State::Terminated);
    Ok(db.execute(update.bind(delay).bind(upload.read_at)).await? == 1)
}

/// Sets the next sweep, unless the upload has been terminated since it was read, and so needs one now.
pub(crate) async fn set_sweep(db: &mut Connection, upload: &Upload, at: Option<i64>) -> Result<()> {
    let update = sql(
        "UPDATE tus_uploads SET sweep_at = $3 WHERE storage_id = $1 AND (state <> 'terminated' OR $2 = 1)",
    );
    db.execute(update.bind(upload.storage_id).bind(upload.state == State::Terminated).bind(at))
        .await
        .map(drop)
}

pub(crate) async fn forget(db: &mut Connection, id: StorageId) -> Result<()> {
    db.execute(sql("DELETE FROM tus_uploads WHERE storage_id = $1").bind(id)).await.map(drop)
}

/// Work that has piled up, for all replicas together.
pub(crate) struct Backlog {
    pub(crate) to_expire: i64,
    pub(crate) to_sweep: i64,
    pub(crate) events: i64,
    pub(crate) events_set_aside: i64,
}

/// Uploads count once they have been due for `grace`.
pub(crate) async fn backlog(db: &mut Connection, grace: Duration) -> Result<Option<Backlog>> {
    let select = sql("SELECT
        (SELECT COUNT(*) FROM tus_uploads
            WHERE expires_at <= {now} - $1 AND (holder IS NULL OR lease_until <= {now})) AS to_expire,
        (SELECT COUNT(*) FROM tus_uploads WHERE sweep_at <= {now} - $1)
            + (SELECT COUNT(*) FROM tus_leftovers WHERE found_at <= {now} - $1) AS to_sweep,
        (SELECT COUNT(*) FROM tus_events) AS events,
        (SELECT COUNT(*) FROM tus_events_set_aside) AS events_set_aside");
    let Some(row) = db.optional(select.bind(grace)).await? else { return Ok(None) };
    let (to_expire, to_sweep) = (row.get("to_expire")?, row.get("to_sweep")?);
    let (events, events_set_aside) = (row.get("events")?, row.get("events_set_aside")?);
    Ok(Some(Backlog { to_expire, to_sweep, events, events_set_aside }))
}

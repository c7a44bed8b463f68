//! Who may write to an upload. Each taking raises the epoch, and every change that a writer makes
//! names its epoch, so a writer that was overtaken changes nothing.

use std::time::Duration;

use accession_shared::{
    database::{Connection, Result, sql},
    storage::StorageId,
    write::Progress,
};
use uuid::Uuid;

use super::{Upload, upload::COLUMNS};

const LIFETIME: Duration = Duration::from_secs(5);
/// The bounds of the pause before the `pre-finish` hook is asked about a final again.
const SHORTEST_ASK_PAUSE: Duration = Duration::from_secs(10);
const LONGEST_ASK_PAUSE: Duration = Duration::from_secs(3600);

/// One taking of one upload's lease.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fence {
    pub(crate) upload: StorageId,
    pub(crate) epoch: i64,
}

pub(crate) struct Taken {
    pub(crate) fence: Fence,
    pub(crate) upload: Upload,
    pub(crate) progress: Progress,
}

/// `None` unless the upload is open and no other process has a live lease on it.
pub(crate) async fn take(db: &mut Connection, id: StorageId, holder: Uuid) -> Result<Option<Taken>> {
    let update = sql("UPDATE tus_uploads
        SET epoch = epoch + 1, revision = 0, reserved = 0, stop_requested = 0,
            unsettled = CASE WHEN holder IS NULL THEN unsettled ELSE 1 END,
            finish_at = CASE WHEN finish_at IS NULL THEN NULL ELSE {now} END,
            holder = $2, lease_until = {now} + $3
        WHERE storage_id = $1 AND state = 'open' AND (holder IS NULL OR holder = $2 OR lease_until <= {now})
        RETURNING epoch, next_part, parts_end, tail,");
    let Some(row) = db.optional(update.and(COLUMNS).bind(id).bind(holder).bind(LIFETIME)).await? else {
        return Ok(None);
    };
    let upload = Upload::read(&row)?;
    let progress = Progress {
        digest: row.get("digest_state")?,
        multipart_id: upload.multipart_id.clone(),
        next_part: row.get("next_part")?,
        parts_end: row.get("parts_end")?,
        tail: row.optional::<Vec<u8>>("tail")?.unwrap_or_default().into(),
    };
    Ok(Some(Taken { fence: Fence { upload: id, epoch: row.get("epoch")? }, upload, progress }))
}

pub(crate) async fn request_stop(db: &mut Connection, id: StorageId) -> Result<()> {
    let update = "UPDATE tus_uploads SET stop_requested = 1
        WHERE storage_id = $1 AND holder IS NOT NULL AND stop_requested = 0";
    db.execute(sql(update).bind(id)).await.map(drop)
}

/// Renews all of one process's leases. A locked row is skipped, so that it cannot hold up the rest.
pub(crate) async fn renew(db: &mut Connection, holder: Uuid) -> Result<()> {
    let update = "UPDATE tus_uploads SET lease_until = {now} + $2
        WHERE storage_id IN (SELECT storage_id FROM tus_uploads WHERE holder = $1 {skip_locked})";
    db.execute(sql(update).bind(holder).bind(LIFETIME)).await.map(drop)
}

/// A lease that lasts longer than any is given for was renewed before the clock stepped back. It is
/// shortened and not broken, as its holder may be alive.
pub(crate) async fn rewind(db: &mut Connection) -> Result<()> {
    let update = "UPDATE tus_uploads SET lease_until = {now} + $1 WHERE storage_id IN (
        SELECT storage_id FROM tus_uploads
        WHERE holder IS NOT NULL AND lease_until > {now} + $2 {skip_locked})";
    db.execute(sql(update).bind(LIFETIME).bind(LIFETIME + super::CLOCK_SLACK)).await.map(drop)
}

/// One process's leases, each with whether it has been asked to stop.
pub(crate) async fn held_by(db: &mut Connection, holder: Uuid) -> Result<Vec<(Fence, bool)>> {
    let select = sql("SELECT storage_id, epoch, stop_requested FROM tus_uploads WHERE holder = $1");
    let rows = db.all(select.bind(holder)).await?;
    rows.iter()
        .map(|row| {
            Ok((
                Fence { upload: row.get("storage_id")?, epoch: row.get("epoch")? },
                row.get("stop_requested")?,
            ))
        })
        .collect()
}

pub(crate) async fn set_length(db: &mut Connection, fence: Fence, length: u64) -> Result<()> {
    let update = sql("UPDATE tus_uploads SET length = $3 WHERE storage_id = $1 AND epoch = $2");
    db.execute(update.bind(fence.upload).bind(fence.epoch).bind(length)).await.map(drop)
}

/// How a writer that did not end with a commit leaves the upload.
#[derive(Clone, Copy, Default)]
pub(crate) struct Release {
    /// One of its writes may still reach storage.
    pub(crate) may_write_late: bool,
    /// It received bytes, so the upload now has this long to live.
    pub(crate) lifetime: Option<Duration>,
}

pub(crate) async fn release(db: &mut Connection, fence: Fence, how: Release) -> Result<()> {
    let update = sql("UPDATE tus_uploads
        SET holder = NULL, unsettled = CASE WHEN $3 = 1 THEN 1 ELSE unsettled END,
            expires_at = CASE WHEN expires_at IS NULL THEN NULL ELSE COALESCE({now} + $4, expires_at) END
        WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL");
    db.execute(update.bind(fence.upload).bind(fence.epoch).bind(how.may_write_late).bind(how.lifetime))
        .await
        .map(drop)
}

/// Gives the lease back after a failed `pre-finish` hook. The upload then waits `lifetime` for its client
/// to try again. No client resumes a final, so that is tried unasked, with pauses that double.
pub(crate) async fn release_unapproved(db: &mut Connection, fence: Fence, lifetime: Duration) -> Result<()> {
    let update = sql("UPDATE tus_uploads
        SET holder = NULL, unapproved_since = COALESCE(unapproved_since, {now}),
            expires_at = $3 + CASE WHEN kind = 'final' THEN COALESCE(unapproved_since, {now}) ELSE {now} END,
            finish_at = {now} + CASE WHEN kind <> 'final' THEN NULL
                                     WHEN {now} - unapproved_since > $5 THEN $5
                                     WHEN {now} - unapproved_since > $4 THEN {now} - unapproved_since ELSE $4 END
        WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL");
    let update = update.bind(fence.upload).bind(fence.epoch).bind(lifetime);
    db.execute(update.bind(SHORTEST_ASK_PAUSE).bind(LONGEST_ASK_PAUSE)).await.map(drop)
}

/// Ends the upload for good, unless the lease has been lost. It answers 410 for `lifetime`.
pub(crate) async fn fail(
    db: &mut Connection,
    fence: Fence,
    cause: &str,
    lifetime: Duration,
    sweep: bool,
) -> Result<bool> {
    let update = sql("UPDATE tus_uploads
        SET state = 'failed', failure = $3, holder = NULL, unsettled = 1, finish_at = NULL, expires_at = {now} + $4,
            sweep_at = {now} + $5
        WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL");
    let update =
        update.bind(fence.upload).bind(fence.epoch).bind(cause).bind(lifetime).bind(sweep.then_some(0i64));
    Ok(db.execute(update).await? == 1)
}

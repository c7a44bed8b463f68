//! How much each person has in uploads not yet attached, at a cost that does not grow with their number.
//!
//! `tus_usage` holds the sum of a person's rows in `tus_charges`. Whenever an upload changes in a way
//! that may change its charge, a trigger notes it in `tus_recounts`. Whoever needs the sum first counts
//! the noted uploads again. So writers never wait for the person's row, and none can forget the sum.

use std::collections::BTreeSet;

use accession_shared::{
    database::{Connection, Parameter, Result, Row, Transaction, sql},
    storage::StorageId,
};
use uuid::Uuid;

use super::leases::Fence;

const RECOUNTS_AT_ONCE: u32 = 500;

/// Charges those of `{rows}` that count: an upload that is open or finished, until it is claimed, and
/// again if the API has not attached it. A final that counts, and has a length, does so in place of its
/// partials. Otherwise a partial counts itself, even after its termination while a final keeps it.
const CHARGE: &str = "INSERT INTO tus_charges (upload, size)
    SELECT storage_id, CASE WHEN holder IS NOT NULL AND reserved > COALESCE(length, committed) THEN reserved
                            ELSE COALESCE(length, committed) END
    FROM tus_uploads AS own
    WHERE storage_id IN (VALUES {rows}) AND (claimable_until IS NULL OR counted_until IS NOT NULL)
      AND (state IN ('open', 'finished') OR counted_until IS NOT NULL OR (object_key IS NOT NULL AND EXISTS (
        SELECT 1 FROM tus_sources JOIN tus_uploads AS whole ON whole.storage_id = tus_sources.upload
        WHERE source = own.storage_id AND whole.state = 'open')))
      AND (kind <> 'partial' OR NOT EXISTS (
        SELECT 1 FROM tus_sources JOIN tus_uploads AS whole ON whole.storage_id = tus_sources.upload
        WHERE source = own.storage_id AND whole.length IS NOT NULL AND (whole.counted_until IS NOT NULL
          OR (whole.state IN ('open', 'finished') AND whole.claimable_until IS NULL))))
    RETURNING size";

/// Switches the triggers on for good, and notes the uploads that exist. Where no quota was ever set,
/// uploads cost nothing more.
pub(crate) async fn start_counting(db: &mut Connection) -> Result<()> {
    db.execute(sql("INSERT INTO tus_quota_in_use (id) VALUES (1) ON CONFLICT DO NOTHING")).await.map(drop)
}

/// The bytes that count against a person's quota. Others who ask wait until this transaction ends.
pub(crate) async fn lock_usage(transaction: &mut Transaction, person: Uuid) -> Result<u64> {
    loop {
        let Recounted { used, has_more } = recount(transaction, person).await?;
        if !has_more {
            return Ok(used);
        }
    }
}

pub(crate) struct Recounted {
    used: u64,
    pub(crate) has_more: bool,
}

/// Counts a batch of the person's noted uploads again, and locks the person's row.
pub(crate) async fn recount(transaction: &mut Transaction, person: Uuid) -> Result<Recounted> {
    let lock = sql("INSERT INTO tus_usage (person, used) VALUES ($1, 0)
        ON CONFLICT (person) DO UPDATE SET used = tus_usage.used RETURNING used");
    let before: u64 = transaction.one(lock.bind(person)).await?.get("used")?;

    let take = sql("DELETE FROM tus_recounts
        WHERE id IN (SELECT id FROM tus_recounts WHERE person = $1 LIMIT $2) RETURNING upload");
    let noted = transaction.all(take.bind(person).bind(RECOUNTS_AT_ONCE)).await?;
    let uploads = noted.iter().map(|row| row.get("upload")).collect::<Result<BTreeSet<String>>>()?;
    let uploads: Vec<[Parameter; 1]> = uploads.iter().map(|upload| [upload.into()]).collect();

    let discharge = "DELETE FROM tus_charges WHERE upload IN (VALUES {rows}) RETURNING size";
    let dropped = total(&transaction.with_rows(discharge, uploads.clone()).await?)?;
    let added = total(&transaction.with_rows(CHARGE, uploads).await?)?;
    let used = before.saturating_sub(dropped).saturating_add(added);
    if used != before {
        let update = sql("UPDATE tus_usage SET used = $2 WHERE person = $1");
        transaction.execute(update.bind(person).bind(used)).await?;
    }
    Ok(Recounted { used, has_more: noted.len() == RECOUNTS_AT_ONCE as usize })
}

fn total(charges: &[Row]) -> Result<u64> {
    charges.iter().try_fold(0u64, |sum, charge| Ok(sum.saturating_add(charge.get("size")?)))
}

pub(crate) async fn people_to_recount(db: &mut Connection, most: u32) -> Result<Vec<Uuid>> {
    let rows = db.all(sql("SELECT DISTINCT person FROM tus_recounts LIMIT $1").bind(most)).await?;
    rows.iter().map(|row| row.get("person")).collect()
}

/// Counts an upload of unknown length as `size` for as long as this lease lasts.
pub(crate) async fn reserve(db: &mut Connection, fence: Fence, size: u64) -> Result<()> {
    let update = sql("UPDATE tus_uploads SET reserved = $3 WHERE storage_id = $1 AND epoch = $2");
    db.execute(update.bind(fence.upload).bind(fence.epoch).bind(size)).await.map(drop)
}

/// Counts claimed uploads again for as long as they can be attached: the API keeps them until then.
pub(crate) async fn note_refused(db: &mut Connection, uploads: Vec<StorageId>) -> Result<()> {
    let update = "UPDATE tus_uploads SET counted_until = claimable_until
        WHERE storage_id IN (VALUES {rows}) AND was_attached = 0 AND claimable_until > {now}";
    db.with_rows(update, uploads.into_iter().map(|id| [id.into()]).collect()).await.map(drop)
}

pub(crate) async fn note_attached(db: &mut Connection, uploads: Vec<StorageId>) -> Result<()> {
    let update = "UPDATE tus_uploads SET was_attached = 1, counted_until = NULL
        WHERE storage_id IN (VALUES {rows}) AND claimable_until IS NOT NULL";
    db.with_rows(update, uploads.into_iter().map(|id| [id.into()]).collect()).await.map(drop)
}

/// Stops counting refused uploads whose claim has run out. Returns whether there may be more.
pub(crate) async fn release_refused(db: &mut Connection, most: u32) -> Result<bool> {
    let update = sql("UPDATE tus_uploads SET counted_until = NULL WHERE storage_id IN (
        SELECT storage_id FROM tus_uploads WHERE counted_until <= {now} LIMIT $1 {skip_locked})");
    Ok(db.execute(update.bind(most)).await? == u64::from(most))
}

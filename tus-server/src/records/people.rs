//! What the tus server knows about a person: void tokens, and space used.

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

use super::leases::Fence;

/// The person's tokens below this generation are void.
pub(crate) async fn generation(db: &mut Connection, person: Uuid) -> Result<i64> {
    let row = db.optional(sql("SELECT generation FROM tus_people WHERE person = $1").bind(person)).await?;
    row.map_or(Ok(0), |row| row.get("generation"))
}

/// Never lowers the generation. It also locks the person's row until the transaction ends.
pub(crate) async fn raise_generation(db: &mut Connection, person: Uuid, generation: i64) -> Result<()> {
    let upsert =
        sql("INSERT INTO tus_people (person, generation) VALUES ($1, $2) ON CONFLICT (person) DO UPDATE
        SET generation = CASE WHEN tus_people.generation > $2 THEN tus_people.generation ELSE $2 END");
    db.execute(upsert.bind(person).bind(generation)).await.map(drop)
}

/// The bytes that count against a person's quota. Others who ask wait until this transaction ends.
/// A partial that a final names is counted in the final. While the final has no length it counts
/// itself, even after its termination.
pub(crate) async fn lock_usage(transaction: &mut Connection, person: Uuid) -> Result<u64> {
    raise_generation(transaction, person, 0).await?;
    let select = sql("SELECT CAST(COALESCE(SUM(
            CASE WHEN holder IS NOT NULL AND reserved > COALESCE(length, committed) THEN reserved
                 ELSE COALESCE(length, committed) END), 0) AS BIGINT) AS used
        FROM tus_uploads AS own
        WHERE owner = $1 AND claimable_until IS NULL
          AND (state IN ('open', 'finished') OR (object_key IS NOT NULL AND EXISTS (
            SELECT 1 FROM tus_sources JOIN tus_uploads AS whole ON whole.storage_id = tus_sources.upload
            WHERE source = own.storage_id AND whole.state = 'open')))
          AND NOT EXISTS (
            SELECT 1 FROM tus_sources JOIN tus_uploads AS whole ON whole.storage_id = tus_sources.upload
            WHERE source = own.storage_id AND whole.length IS NOT NULL
              AND (whole.state IN ('open', 'finished') OR whole.claimable_until IS NOT NULL))");
    transaction.one(select.bind(person)).await?.get("used")
}

/// Counts an upload of unknown length as `size` for as long as this lease lasts.
pub(crate) async fn reserve(db: &mut Connection, fence: Fence, size: u64) -> Result<()> {
    let update = sql("UPDATE tus_uploads SET reserved = $3 WHERE storage_id = $1 AND epoch = $2");
    db.execute(update.bind(fence.upload).bind(fence.epoch).bind(size)).await.map(drop)
}

//! The partials that a final is made of.

use accession_shared::{
    database::{Connection, Result, sql},
    storage::StorageId,
};

use super::{Upload, upload::COLUMNS};

pub(crate) async fn insert(db: &mut Connection, whole: StorageId, partials: &[Upload]) -> Result<()> {
    let row = |(partial, place): (&Upload, u32)| {
        [whole.into(), place.into(), partial.storage_id.into(), (&partial.id).into()]
    };
    let insert = "INSERT INTO tus_sources (upload, place, source, source_id) VALUES {rows}";
    db.with_rows(insert, partials.iter().zip(0..).map(row).collect()).await.map(drop)
}

/// In order; `None` where the partial's record is gone.
pub(crate) async fn load(db: &mut Connection, whole: StorageId) -> Result<Vec<Option<Upload>>> {
    let select = sql("SELECT").and(COLUMNS).and(
        "FROM tus_sources LEFT JOIN tus_uploads ON storage_id = source WHERE upload = $1 ORDER BY place",
    );
    let rows = db.all(select.bind(whole)).await?;
    rows.iter()
        .map(|row| row.optional::<StorageId>("storage_id")?.map(|_| Upload::read(row)).transpose())
        .collect()
}

pub(crate) async fn ids(db: &mut Connection, whole: StorageId) -> Result<Vec<String>> {
    let rows =
        db.all(sql("SELECT source_id FROM tus_sources WHERE upload = $1 ORDER BY place").bind(whole)).await?;
    rows.iter().map(|row| row.get("source_id")).collect()
}

/// Whether a final still has to read this partial.
pub(crate) async fn is_needed(db: &mut Connection, partial: StorageId) -> Result<bool> {
    let select = sql("SELECT 1 FROM tus_sources JOIN tus_uploads ON storage_id = upload
        WHERE source = $1 AND state = 'open' LIMIT 1");
    Ok(db.optional(select.bind(partial)).await?.is_some())
}

/// Has the finals that wait for this partial looked at again. Returns whether there are any.
pub(crate) async fn wake_finals(db: &mut Connection, partial: StorageId) -> Result<bool> {
    let update = sql("UPDATE tus_uploads SET finish_at = {now}
        WHERE state = 'open' AND storage_id IN (SELECT upload FROM tus_sources WHERE source = $1)");
    Ok(db.execute(update.bind(partial)).await? > 0)
}

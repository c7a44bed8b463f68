//! Uploads by which the database recognises its storage.

use accession_shared::{
    database::{Connection, Result, Row, sql},
    storage_binding::{SAMPLES, Sample},
};

/// The newest, as those are the least likely to have been moved away by a hook. Once the storage's id
/// is on record the order no longer matters, and sorting would slow every start.
pub(crate) async fn take(db: &mut Connection) -> Result<Vec<Sample>> {
    let is_bound = db.optional(sql("SELECT 1 FROM tus_storage")).await?.is_some();
    let select = sql("SELECT storage_id, object_key, multipart_id, parts_end FROM tus_uploads
        WHERE committed > 0 AND state IN ('open', 'finished')");
    let select = select.and(if is_bound { "LIMIT $1" } else { "ORDER BY created_at DESC LIMIT $1" });
    db.all(select.bind(SAMPLES)).await?.iter().map(read).collect()
}

fn read(row: &Row) -> Result<Sample> {
    if let Some(key) = row.optional("object_key")? {
        return Ok(Sample::Object(key));
    }
    let has_parts = row.get::<u64>("parts_end")? > 0;
    let multipart_id = row.optional("multipart_id")?.filter(|_| has_parts);
    Ok(Sample::Unfinished { id: row.get("storage_id")?, multipart_id })
}

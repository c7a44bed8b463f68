//! The partials that a final is made of. There may be a thousand, so their metadata is never read.

use std::collections::HashMap;

use accession_shared::{
    database::{Connection, Result, Row, Transaction, sql},
    storage::{StorageId, StoredObject},
};
use uuid::Uuid;

use super::upload::read_object;

/// An upload that a new final names.
#[derive(Clone)]
pub(crate) struct Named {
    pub(crate) storage_id: StorageId,
    pub(crate) id: String,
    pub(crate) owner: Uuid,
    pub(crate) is_partial: bool,
    pub(crate) failure: Option<String>,
    pub(crate) length: Option<u64>,
    pub(crate) offset: u64,
    pub(crate) created_at: i64,
}

/// A partial of a final that is on record.
pub(crate) struct Source {
    pub(crate) is_open: bool,
    pub(crate) length: Option<u64>,
    pub(crate) offset: u64,
    /// Set once finished, and kept after termination.
    pub(crate) object: Option<StoredObject>,
}

/// Those of the uploads that are neither terminated nor past their time, by id.
pub(crate) async fn find_named(db: &mut Connection, ids: Vec<&str>) -> Result<HashMap<String, Named>> {
    let select = "SELECT storage_id, id, owner, kind, failure, length, committed, created_at FROM tus_uploads
        WHERE id IN (VALUES {rows}) AND state <> 'terminated'
          AND (expires_at IS NULL OR expires_at > {now} OR (holder IS NOT NULL AND lease_until > {now}))";
    let read = |row: &Row| {
        let named = Named {
            storage_id: row.get("storage_id")?,
            id: row.get("id")?,
            owner: row.get("owner")?,
            is_partial: row.get::<String>("kind")? == "partial",
            failure: row.optional("failure")?,
            length: row.optional("length")?,
            offset: row.get("committed")?,
            created_at: row.get("created_at")?,
        };
        Ok((named.id.clone(), named))
    };
    db.with_rows(select, ids.into_iter().map(|id| [id.into()]).collect()).await?.iter().map(read).collect()
}

pub(crate) async fn insert(
    transaction: &mut Transaction,
    whole: StorageId,
    partials: &[Named],
) -> Result<()> {
    let row = |(partial, place): (&Named, u32)| {
        [whole.into(), place.into(), partial.storage_id.into(), (&partial.id).into()]
    };
    let insert = "INSERT INTO tus_sources (upload, place, source, source_id) VALUES {rows}";
    transaction.with_rows(insert, partials.iter().zip(0..).map(row).collect()).await.map(drop)
}

/// In order; `None` where the partial's record is gone.
pub(crate) async fn load(db: &mut Connection, whole: StorageId) -> Result<Vec<Option<Source>>> {
    let select = sql("SELECT state, length, committed, digest_state, object_key
        FROM tus_sources LEFT JOIN tus_uploads ON storage_id = source WHERE upload = $1 ORDER BY place");
    let read = |row: &Row| {
        let Some(state) = row.optional::<String>("state")? else { return Ok(None) };
        Ok(Some(Source {
            is_open: state == "open",
            length: row.optional("length")?,
            offset: row.get("committed")?,
            object: read_object(row)?,
        }))
    };
    db.all(select.bind(whole)).await?.iter().map(read).collect()
}

pub(crate) async fn ids(db: &mut Connection, whole: StorageId) -> Result<Vec<String>> {
    let rows =
        db.all(sql("SELECT source_id FROM tus_sources WHERE upload = $1 ORDER BY place").bind(whole)).await?;
    rows.iter().map(|row| row.get("source_id")).collect()
}

pub(crate) async fn any_is_terminated(db: &mut Connection, whole: StorageId) -> Result<bool> {
    let select = sql("SELECT 1 FROM tus_sources LEFT JOIN tus_uploads ON storage_id = source
        WHERE upload = $1 AND (state IS NULL OR state = 'terminated') LIMIT 1");
    Ok(db.optional(select.bind(whole)).await?.is_some())
}

/// Whether a final still has to read this partial.
pub(crate) async fn is_needed(db: &mut Connection, partial: StorageId) -> Result<bool> {
    let select = sql("SELECT 1 FROM tus_sources JOIN tus_uploads ON storage_id = upload
        WHERE source = $1 AND state = 'open' LIMIT 1");
    Ok(db.optional(select.bind(partial)).await?.is_some())
}

//! From rows to files.

use std::sync::Arc;

use accession_shared::{
    database::{Connection, Result, Row, sql},
    digest::Digests,
};
use uuid::Uuid;

use crate::model::{Bitstream, FileEntry, FileOutline};

/// How large a file's metadata and conditions may be together, to come with a page of files.
macro_rules! is_small {
    () => {
        "octet_length(metadata) + octet_length(conditions) <= 2048"
    };
}

/// The start of a statement for [`read_entry`]. Metadata and conditions come only if they are small, which
/// bounds the size of a page.
macro_rules! select_entries {
    () => {
        concat!("SELECT id, bundle, place, sequence, section, upload, format, object_key, size, md5, sha256, created_at,
            CAST(octet_length(metadata) + octet_length(conditions) AS BIGINT) AS bytes,
            CASE WHEN ", is_small!(), " THEN metadata END AS metadata,
            CASE WHEN ", is_small!(), " THEN conditions END AS conditions
        FROM api_bitstreams")
    };
}

pub(super) const SELECT_ENTRIES: &str = select_entries!();
pub(super) const SELECT_ENTRIES_BY_ID: &str = concat!(select_entries!(), " WHERE id IN (VALUES {rows})");

pub(crate) async fn entry(db: &mut Connection, id: Uuid) -> Result<Option<FileEntry>> {
    db.optional(sql(SELECT_ENTRIES).and("WHERE id = $1").bind(id)).await?.as_ref().map(read_entry).transpose()
}

/// The whole file, however much metadata it has.
pub(crate) async fn load(db: &mut Connection, id: Uuid) -> Result<Option<Bitstream>> {
    let select =
        sql("SELECT id, bundle, place, sequence, section, upload, format, object_key, size, md5, sha256,
        created_at, metadata, conditions FROM api_bitstreams WHERE id = $1");
    Ok(db.optional(select.bind(id)).await?.as_ref().map(read_if_whole).transpose()?.flatten())
}

pub(super) fn read_entry(row: &Row) -> Result<FileEntry> {
    Ok(FileEntry {
        id: row.get("id")?,
        bundle: row.get("bundle")?,
        format: row.get("format")?,
        bytes: row.get("bytes")?,
        whole: read_if_whole(row)?.map(Arc::new),
    })
}

fn read_if_whole(row: &Row) -> Result<Option<Bitstream>> {
    let Some(metadata) = row.optional_json("metadata")? else { return Ok(None) };
    Ok(Some(Bitstream {
        id: row.get("id")?,
        bundle: row.get("bundle")?,
        position: row.get("place")?,
        sequence: row.get("sequence")?,
        section: row.optional("section")?,
        upload: row.optional("upload")?,
        format: row.get("format")?,
        metadata,
        conditions: row.json("conditions")?,
        object_key: row.optional("object_key")?,
        size: row.get("size")?,
        digests: Digests { md5: row.get("md5")?, sha256: row.get("sha256")? },
        created_at: row.get("created_at")?,
    }))
}

pub(super) fn outline(row: &Row) -> Result<FileOutline> {
    Ok(FileOutline { id: row.get("id")?, position: row.get("place")?, section: row.optional("section")? })
}

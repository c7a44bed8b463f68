//! The index of a draft's files: which have errors or warnings, and which folder each is in.

use accession_shared::database::{Connection, Result, Transaction, sql};
use uuid::Uuid;

pub(crate) struct IndexEntry {
    pub(crate) file: Uuid,
    pub(crate) bundle: Uuid,
    pub(crate) has_error: bool,
    pub(crate) has_warning: bool,
    pub(crate) folder: String,
}

pub(crate) async fn save(db: &mut Transaction, entries: &[IndexEntry]) -> Result<()> {
    let upsert = "INSERT INTO api_file_index (file, bundle, has_error, has_warning, folder) VALUES {rows}
        ON CONFLICT (file) DO UPDATE
        SET has_error = excluded.has_error, has_warning = excluded.has_warning, folder = excluded.folder";
    let row = |entry: &IndexEntry| {
        let IndexEntry { file, bundle, has_error, has_warning, ref folder } = *entry;
        [file.into(), bundle.into(), has_error.into(), has_warning.into(), folder.into()]
    };
    db.with_rows(upsert, entries.iter().map(row).collect()).await.map(drop)
}

/// Some of the bundle's files that have errors, and some that have warnings: up to `most` of each.
pub(crate) async fn noteworthy(db: &mut Connection, bundle: Uuid, most: u32) -> Result<Vec<Uuid>> {
    let select = sql(
        "SELECT file FROM (SELECT file FROM api_file_index WHERE bundle = $1 AND has_error = 1 LIMIT $2) AS errors
        UNION
        SELECT file FROM (SELECT file FROM api_file_index WHERE bundle = $1 AND has_warning = 1 LIMIT $2) AS warnings",
    );
    db.all(select.bind(bundle).bind(most)).await?.iter().map(|row| row.get("file")).collect()
}

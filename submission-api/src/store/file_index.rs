//! The index of an item's files: which have errors or warnings, and where each is in the tree.

use accession_shared::database::{Connection, Parameter, Result, Transaction, sql};
use uuid::Uuid;

use super::files::id_rows;
use crate::model::IndexEntry;

/// A file that has an entry already stays verified, or not.
pub(crate) async fn save(db: &mut Transaction, entries: &[IndexEntry]) -> Result<()> {
    let upsert = "INSERT INTO api_file_index
            (file, bundle, has_error, has_warning, folder, folder_key, name_key, search, size, access_key, access)
        VALUES {rows}
        ON CONFLICT (file) DO UPDATE
        SET has_error = excluded.has_error, has_warning = excluded.has_warning, folder = excluded.folder,
            folder_key = excluded.folder_key, name_key = excluded.name_key, search = excluded.search,
            size = excluded.size, access_key = excluded.access_key, access = excluded.access";
    let row = |entry: &IndexEntry| {
        [
            entry.file.into(),
            entry.bundle.into(),
            entry.has_error.into(),
            entry.has_warning.into(),
            (&entry.folder).into(),
            (&entry.folder_key).into(),
            (&entry.name_key).into(),
            (&entry.search).into(),
            entry.size.into(),
            (&entry.access_key).into(),
            Parameter::json(&entry.access),
        ]
    };
    db.with_rows(upsert, entries.iter().map(row).collect()).await.map(drop)
}

/// Returns whether that is news of any of them.
pub(crate) async fn set_verified(db: &mut Transaction, files: &[Uuid]) -> Result<bool> {
    let update = "UPDATE api_file_index SET verified = 1
        WHERE file IN (VALUES {rows}) AND verified <> 1 RETURNING file";
    Ok(!db.with_rows(update, id_rows(files)).await?.is_empty())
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

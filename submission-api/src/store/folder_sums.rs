//! The sums of the index of files, by folder and access. Take files out before their entries change or go,
//! and add them afterwards.

use accession_shared::database::{Result, Transaction, sql};
use uuid::Uuid;

use super::files::id_rows;

macro_rules! count_entries {
    ($sign:literal) => {
        concat!(
            "INSERT INTO api_folder_sums AS sums (bundle, folder_key, access_key, folder, access, files, bytes, verified)
            SELECT bundle, folder_key, access_key, MIN(folder), MIN(access), ",
            $sign, "COUNT(*), ", $sign, "SUM(size), ", $sign, "SUM(verified)
            FROM api_file_index WHERE file IN (VALUES {rows}) GROUP BY bundle, folder_key, access_key
            ON CONFLICT (bundle, folder_key, access_key) DO UPDATE
            SET files = sums.files + excluded.files, bytes = sums.bytes + excluded.bytes,
                verified = sums.verified + excluded.verified"
        )
    };
}

pub(crate) async fn add(db: &mut Transaction, files: &[Uuid]) -> Result<()> {
    db.with_rows(count_entries!("+"), id_rows(files)).await.map(drop)
}

pub(crate) async fn take_out(db: &mut Transaction, files: &[Uuid]) -> Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    db.with_rows(count_entries!("-"), id_rows(files)).await?;
    // Only this transaction's own can be seen.
    db.execute(sql("DELETE FROM api_folder_sums WHERE files = 0")).await.map(drop)
}

pub(crate) async fn clear(db: &mut Transaction, bundle: Uuid) -> Result<()> {
    db.execute(sql("DELETE FROM api_folder_sums WHERE bundle = $1").bind(bundle)).await.map(drop)
}

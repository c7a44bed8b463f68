//! Going through a bundle's files with their folders, and nothing else of them.

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

use super::read;
use crate::model::FileOutline;

/// A folder's path may have 4 KiB.
const PAGE: u32 = 1024;

/// Of the files of `bundle` that `is_wanted` picks by their id and folder, in its order. Call it under the
/// item's lock, with the index of files current.
pub(crate) async fn outlines_by_folder(
    db: &mut Connection,
    bundle: Uuid,
    mut is_wanted: impl FnMut(Uuid, &str) -> bool,
) -> Result<Vec<FileOutline>> {
    let (mut wanted, mut after) = (Vec::new(), i64::MIN);
    loop {
        // With a join, a planner may choose to read the whole index for each page.
        let select = sql("SELECT id, place, section,
                (SELECT folder FROM api_file_index WHERE file = api_bitstreams.id) AS folder
            FROM api_bitstreams WHERE bundle = $1 AND place > $2 ORDER BY place LIMIT $3");
        let rows = db.all(select.bind(bundle).bind(after).bind(PAGE)).await?;
        for row in &rows {
            let outline = read::outline(row)?;
            after = outline.position;
            if is_wanted(outline.id, &row.get::<String>("folder")?) {
                wanted.push(outline);
            }
        }
        if rows.len() < PAGE as usize {
            return Ok(wanted);
        }
    }
}

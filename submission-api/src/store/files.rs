//! Files, by their id or a page at a time. No statement here returns all of an item's.

mod cursor;
mod in_folders;
mod read;
mod selection;

use std::collections::HashMap;

use accession_shared::database::{Connection, Parameter, Result, Transaction, sql};
use uuid::Uuid;

use crate::model::{Bitstream, CC_LICENSE, FileOutline, Format, Item, LICENSE, Licenses};
pub(crate) use cursor::{Cursor, Walk};
pub(crate) use in_folders::outlines_by_folder;
pub(crate) use read::{entry, load};
pub(crate) use selection::{Sections, Selection};

/// Rows that are light enough to be fetched this many at a time.
const LIGHT_PAGE: u32 = 4096;

pub(super) fn id_rows(ids: &[Uuid]) -> Vec<[Parameter; 1]> {
    ids.iter().map(|id| [(*id).into()]).collect()
}

/// A licence's content.
pub(crate) async fn text(db: &mut Connection, id: Uuid) -> Result<Option<String>> {
    let row = db.optional(sql("SELECT text FROM api_bitstreams WHERE id = $1").bind(id)).await?;
    row.map(|row| row.get("text")).transpose()
}

pub(crate) async fn any_in(db: &mut Connection, bundle: Uuid) -> Result<bool> {
    let select = sql("SELECT 1 FROM api_bitstreams WHERE bundle = $1 ORDER BY place LIMIT 1");
    Ok(db.optional(select.bind(bundle)).await?.is_some())
}

/// The item of each of `files` that exists.
pub(crate) async fn owners(db: &mut Connection, files: &[Uuid]) -> Result<HashMap<Uuid, Uuid>> {
    let select =
        "SELECT api_bitstreams.id, item FROM api_bitstreams JOIN api_bundles ON api_bundles.id = bundle
        WHERE api_bitstreams.id IN (VALUES {rows})";
    let rows = db.with_rows(select, id_rows(files)).await?;
    rows.iter().map(|row| Ok((row.get("id")?, row.get("item")?))).collect()
}

/// The files of `item` that the tus `uploads` have become.
pub(crate) async fn by_uploads(db: &mut Connection, item: &Item, uploads: &[&str]) -> Result<Vec<Attached>> {
    // With the bundles in the statement, a planner may choose to read a whole bundle.
    let select = "SELECT id, bundle, upload FROM api_bitstreams WHERE upload IN (VALUES {rows})";
    let mut found = Vec::new();
    for row in db.with_rows(select, uploads.iter().map(|upload| [(*upload).into()]).collect()).await? {
        let bundle = row.get("bundle")?;
        if item.bundle(bundle).is_some() {
            found.push(Attached { upload: row.get("upload")?, file: row.get("id")?, bundle });
        }
    }
    Ok(found)
}

pub(crate) struct Attached {
    pub(crate) upload: String,
    pub(crate) file: Uuid,
    pub(crate) bundle: Uuid,
}

/// Of those of `files` that are in `bundle`, in its order.
pub(crate) async fn outlines(db: &mut Connection, bundle: Uuid, files: &[Uuid]) -> Result<Vec<FileOutline>> {
    let select = "SELECT id, bundle, place, section FROM api_bitstreams WHERE id IN (VALUES {rows})";
    let mut found = Vec::new();
    for row in db.with_rows(select, id_rows(files)).await? {
        if row.get::<Uuid>("bundle")? == bundle {
            found.push(read::outline(&row)?);
        }
    }
    found.sort_unstable_by_key(|file| file.position);
    Ok(found)
}

/// Of all files of `bundle`, in its order. Call it under the item's lock, or in a snapshot.
pub(crate) async fn all_outlines(db: &mut Connection, bundle: Uuid) -> Result<Vec<FileOutline>> {
    let mut all = Vec::<FileOutline>::new();
    loop {
        let after = all.last().map_or(i64::MIN, |last| last.position);
        let select = sql(
            "SELECT id, place, section FROM api_bitstreams WHERE bundle = $1 AND place > $2 ORDER BY place LIMIT $3",
        );
        let rows = db.all(select.bind(bundle).bind(after).bind(LIGHT_PAGE)).await?;
        for row in &rows {
            all.push(read::outline(row)?);
        }
        if rows.len() < LIGHT_PAGE as usize {
            return Ok(all);
        }
    }
}

/// The objects that the files of `bundle` refer to. Call it under the item's lock.
pub(crate) async fn object_keys(db: &mut Transaction, bundle: Uuid) -> Result<Vec<String>> {
    let (mut keys, mut after) = (Vec::new(), i64::MIN);
    loop {
        let select = sql(
            "SELECT place, object_key FROM api_bitstreams WHERE bundle = $1 AND place > $2 ORDER BY place LIMIT $3",
        );
        let rows = db.all(select.bind(bundle).bind(after).bind(LIGHT_PAGE)).await?;
        for row in &rows {
            keys.extend(row.optional::<String>("object_key")?);
            after = row.get("place")?;
        }
        if rows.len() < LIGHT_PAGE as usize {
            return Ok(keys);
        }
    }
}

pub(crate) async fn licenses(db: &mut Connection, item: &Item) -> Result<Licenses> {
    let mut found = Licenses::default();
    if let Some(bundle) = item.bundle_named(LICENSE) {
        let select =
            sql("SELECT id, created_at FROM api_bitstreams WHERE bundle = $1 AND format = $2 ORDER BY place");
        for row in db.all(select.bind(bundle.id).bind(Format::LICENSE)).await? {
            found.deposit.push((row.get("id")?, row.get("created_at")?));
        }
    }
    if let Some(bundle) = item.bundle_named(CC_LICENSE) {
        let select =
            sql("SELECT id FROM api_bitstreams WHERE bundle = $1 AND text IS NOT NULL ORDER BY place");
        for row in db.all(select.bind(bundle.id)).await? {
            found.creative_commons.push(row.get("id")?);
        }
    }
    Ok(found)
}

/// `text` is the content of a file that has no object.
pub(crate) async fn insert(db: &mut Transaction, files: &[Bitstream], text: Option<&str>) -> Result<()> {
    let insert = "INSERT INTO api_bitstreams (id, bundle, place, sequence, section, upload, format, metadata,
        conditions, object_key, text, size, md5, sha256, created_at) VALUES {rows}";
    let row = |file: &Bitstream| {
        [
            file.id.into(),
            file.bundle.into(),
            file.position.into(),
            file.sequence.into(),
            file.section.as_ref().into(),
            file.upload.as_ref().into(),
            file.format.into(),
            Parameter::json(&file.metadata),
            Parameter::json(&file.conditions),
            file.object_key.as_ref().into(),
            text.into(),
            file.size.into(),
            (&file.digests.md5).into(),
            (&file.digests.sha256).into(),
            file.created_at.into(),
        ]
    };
    db.with_rows(insert, files.iter().map(row).collect()).await.map(drop)
}

/// Stores their formats, metadata and conditions.
pub(crate) async fn update(db: &mut Transaction, files: &[Bitstream]) -> Result<()> {
    let update =
        "UPDATE api_bitstreams SET format = new.column2, metadata = new.column3, conditions = new.column4
        FROM (VALUES {rows}) AS new WHERE id = new.column1";
    let row = |file: &Bitstream| {
        [
            file.id.into(),
            file.format.into(),
            Parameter::json(&file.metadata),
            Parameter::json(&file.conditions),
        ]
    };
    db.with_rows(update, files.iter().map(row).collect()).await.map(drop)
}

pub(crate) async fn set_positions(db: &mut Transaction, positions: &[(Uuid, i64)]) -> Result<()> {
    let update =
        "UPDATE api_bitstreams SET place = new.column2 FROM (VALUES {rows}) AS new WHERE id = new.column1";
    let rows = positions.iter().map(|&(id, position)| [id.into(), position.into()]);
    db.with_rows(update, rows.collect()).await.map(drop)
}

pub(crate) async fn delete(db: &mut Transaction, files: &[Uuid]) -> Result<()> {
    db.with_rows("DELETE FROM api_bitstreams WHERE id IN (VALUES {rows})", id_rows(files)).await.map(drop)
}

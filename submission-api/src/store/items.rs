//! Items, with their bundles and bitstreams.
//!
//! An item is loaded, changed in memory, and saved as the difference. So the number of statements
//! does not depend on how many files it has.

mod lists;
mod save;

use std::collections::HashMap;

use accession_shared::{
    database::{Connection, Result, Row, Statement, Transaction, sql},
    digest::Digests,
};
use uuid::Uuid;

use super::paging::{Listing, Page, Query};
use crate::model::{Bitstream, Bundle, Content, Item, Stage};
pub(crate) use lists::{List, list};
pub(crate) use save::{delete, insert, save};

/// What leads to an item.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Item(Uuid),
    Draft(i64),
    Bundle(Uuid),
    Bitstream(Uuid),
}

/// Which of an item's files to load.
#[derive(Clone, Copy)]
pub(crate) enum Files {
    None,
    One(Uuid),
    OfBundle(Uuid),
    All,
}

impl Key {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Item(_) => "item",
            Self::Draft(_) => "workspace item",
            Self::Bundle(_) => "bundle",
            Self::Bitstream(_) => "bitstream",
        }
    }

    fn restrict(self, statement: Statement) -> Statement {
        match self {
            Self::Item(id) => statement.and("WHERE id = $1").bind(id),
            Self::Draft(id) => statement.and("WHERE draft = $1").bind(id),
            Self::Bundle(id) => statement.and("WHERE id = (SELECT item FROM api_bundles WHERE id = $1)").bind(id),
            Self::Bitstream(id) => statement
                .and("WHERE id = (SELECT item FROM api_bundles WHERE id = (SELECT bundle FROM api_bitstreams WHERE id = $1))")
                .bind(id),
        }
    }
}

pub(crate) async fn load(db: &mut Connection, key: Key, files: Files) -> Result<Option<Item>> {
    let rows = db.all(key.restrict(sql("SELECT * FROM api_items"))).await?;
    Ok(complete(db, &rows, files).await?.pop())
}

/// The item of one bitstream, without its own metadata: its provenance grows with its files, and
/// downloading them all must not cost their number squared.
pub(crate) async fn load_for_download(db: &mut Connection, bitstream: Uuid) -> Result<Option<Item>> {
    let select =
        sql("SELECT id, draft, number, handle, collection, submitter, file_count, file_metadata, last_file,
        last_policy, modified_at, '{}' AS metadata FROM api_items");
    let rows = db.all(Key::Bitstream(bitstream).restrict(select)).await?;
    Ok(complete(db, &rows, Files::One(bitstream)).await?.pop())
}

/// Like [`load`], and keeps other changes to the item waiting until the transaction ends.
pub(crate) async fn lock(transaction: &mut Transaction, key: Key, files: Files) -> Result<Option<Item>> {
    let update = key.restrict(sql("UPDATE api_items SET modified_at = modified_at")).and("RETURNING *");
    let rows = transaction.all(update).await?;
    Ok(complete(transaction, &rows, files).await?.pop())
}

/// One page of a bundle's files.
pub(crate) async fn list_files(db: &mut Connection, bundle: Uuid, page: Page) -> Result<Listing<Bitstream>> {
    let query = Query {
        columns: "*",
        from: "FROM api_bitstreams WHERE bundle = $1",
        order: "place",
        filter: bundle.into(),
    };
    page.count_and_read(db, query, read_file).await
}

pub(crate) async fn by_handle(db: &mut Connection, handle: &str) -> Result<Option<Uuid>> {
    let number = handle.rsplit('/').next().and_then(|number| number.parse::<i64>().ok());
    let select = sql("SELECT id FROM api_items WHERE number = $1 AND handle = $2").bind(number).bind(handle);
    db.optional(select).await?.map(|row| row.get("id")).transpose()
}

/// Bitstream and item, for those of `bitstreams` that exist.
pub(crate) async fn owners(db: &mut Connection, bitstreams: &[Uuid]) -> Result<HashMap<Uuid, Uuid>> {
    let select =
        "SELECT api_bitstreams.id, item FROM api_bitstreams JOIN api_bundles ON api_bundles.id = bundle
        WHERE api_bitstreams.id IN (VALUES {rows})";
    let rows = db.with_rows(select, bitstreams.iter().map(|id| [(*id).into()]).collect()).await?;
    rows.iter().map(|row| Ok((row.get("id")?, row.get("item")?))).collect()
}

pub(crate) async fn has_upload(db: &mut Connection, item: Uuid, upload: &str) -> Result<bool> {
    let select = sql(
        "SELECT 1 FROM api_bitstreams JOIN api_bundles ON api_bundles.id = bundle WHERE item = $1 AND upload = $2",
    );
    Ok(db.optional(select.bind(item).bind(upload)).await?.is_some())
}

/// Reads item rows, and adds their bundles and files.
async fn complete(db: &mut Connection, rows: &[Row], files: Files) -> Result<Vec<Item>> {
    let mut items = rows.iter().map(read_item).collect::<Result<Vec<_>>>()?;
    let ids: Vec<_> = items.iter().map(|item| [item.id.into()]).collect();
    let file_rows = match files {
        _ if items.is_empty() => return Ok(items),
        Files::None => Vec::new(),
        Files::One(id) => db.all(sql("SELECT * FROM api_bitstreams WHERE id = $1").bind(id)).await?,
        Files::OfBundle(id) => {
            db.all(sql("SELECT * FROM api_bitstreams WHERE bundle = $1 ORDER BY place").bind(id)).await?
        }
        Files::All => {
            let select = "SELECT * FROM api_bitstreams
                WHERE bundle IN (SELECT id FROM api_bundles WHERE item IN (VALUES {rows})) ORDER BY bundle, place";
            db.with_rows(select, ids.clone()).await?
        }
    };
    let mut files_by_bundle = HashMap::<Uuid, Vec<_>>::new();
    for row in file_rows {
        files_by_bundle.entry(row.get("bundle")?).or_default().push(read_file(&row)?);
    }
    let mut bundles_by_item = HashMap::<Uuid, Vec<_>>::new();
    for row in
        db.with_rows("SELECT * FROM api_bundles WHERE item IN (VALUES {rows}) ORDER BY place", ids).await?
    {
        let id = row.get("id")?;
        bundles_by_item.entry(row.get("item")?).or_default().push(Bundle {
            id,
            place: row.get("place")?,
            metadata: row.json("metadata")?,
            primary: row.optional("primary_file")?,
            files: files_by_bundle.remove(&id).unwrap_or_default(),
        });
    }
    for item in &mut items {
        item.bundles = bundles_by_item.remove(&item.id).unwrap_or_default();
    }
    Ok(items)
}

fn read_item(row: &Row) -> Result<Item> {
    Ok(Item {
        id: row.get("id")?,
        stage: match row.optional("draft")? {
            Some(id) => Stage::Draft(id),
            None => Stage::Archived { number: row.get("number")?, handle: row.get("handle")? },
        },
        collection: row.get("collection")?,
        submitter: row.get("submitter")?,
        metadata: row.json("metadata")?,
        bundles: Vec::new(),
        file_count: row.get("file_count")?,
        file_metadata: row.get("file_metadata")?,
        last_file: row.get("last_file")?,
        last_policy: row.get("last_policy")?,
        modified_at: row.get("modified_at")?,
    })
}

fn read_file(row: &Row) -> Result<Bitstream> {
    Ok(Bitstream {
        id: row.get("id")?,
        place: row.get("place")?,
        sequence: row.get("sequence")?,
        section: row.optional("section")?,
        upload: row.optional("upload")?,
        format: row.get("format")?,
        metadata: row.json("metadata")?,
        conditions: row.json("conditions")?,
        content: match row.optional("object_key")? {
            Some(key) => Content::Object(key),
            None => Content::Text(row.get("text")?),
        },
        size: row.get("size")?,
        digests: Digests { md5: row.get("md5")?, sha256: row.get("sha256")? },
        created_at: row.get("created_at")?,
    })
}

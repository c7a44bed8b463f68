//! Items and their bundles. An item's row in `api_item_states` is made by a trigger.

mod lists;

use accession_shared::database::{
    Connection, DatabaseError, Parameter, Result, Row, Statement, Transaction, sql,
};
use uuid::Uuid;

use super::descriptions;
use crate::model::{Bundle, Item, ItemKey, MetadataValue, Stage};
pub(crate) use lists::{List, list};

const COLUMNS: &str =
    "id, stage, discoverable, draft, number, handle, collection, submitter, default_conditions,
    file_count, file_metadata, last_file, last_policy, modified_at, written_at, files_changed_at, index_basis,
    CAST(COALESCE(octet_length(provenance), 0) AS BIGINT) AS provenance_bytes";
const FROM: &str = "FROM api_items JOIN api_item_states ON item = id";

/// Outside a snapshot or a lock, the bundles may be of a later moment than the rest.
pub(crate) async fn load(db: &mut Connection, key: ItemKey) -> Result<Option<Item>> {
    let select = descriptions::select(COLUMNS).and(FROM);
    let select = match key {
        ItemKey::Item(id) => select.and("WHERE id = $1").bind(id),
        ItemKey::Draft(id) => select.and("WHERE draft = $1").bind(id),
        ItemKey::Bundle(id) => select.and("WHERE id = (SELECT item FROM api_bundles WHERE id = $1)").bind(id),
        ItemKey::Bitstream(id) => select
            .and("WHERE id = (SELECT item FROM api_bundles")
            .and("WHERE id = (SELECT bundle FROM api_bitstreams WHERE id = $1))")
            .bind(id),
    };
    let Some(row) = db.optional(select).await? else { return Ok(None) };
    let mut item = read_item(&row)?;
    let bundles =
        sql("SELECT id, place, metadata, primary_file FROM api_bundles WHERE item = $1 ORDER BY place");
    item.bundles = db.all(bundles.bind(item.id)).await?.iter().map(read_bundle).collect::<Result<_>>()?;
    Ok(Some(item))
}

/// Like [`load`], and keeps other changes to the item waiting until the transaction ends.
pub(crate) async fn lock(transaction: &mut Transaction, id: Uuid) -> Result<Option<Item>> {
    // A statement of its own, so that the next one sees all that the last holder has written.
    transaction.all(sql("SELECT 1 FROM api_items WHERE id = $1 {locked}").bind(id)).await?;
    load(transaction, ItemKey::Item(id)).await
}

/// The item's present [`Item::files_version`]. `None` if it is gone.
pub(crate) async fn files_version(db: &mut Connection, id: Uuid) -> Result<Option<i64>> {
    let select = sql("SELECT modified_at, written_at, files_changed_at").and(FROM).and("WHERE id = $1");
    db.optional(select.bind(id)).await?.as_ref().map(read_files_version).transpose()
}

pub(crate) async fn by_handle(db: &mut Connection, handle: &str) -> Result<Option<Uuid>> {
    let number = handle.rsplit('/').next().and_then(|number| number.parse::<i64>().ok());
    let select = sql("SELECT id FROM api_items WHERE number = $1 AND handle = $2").bind(number).bind(handle);
    db.optional(select).await?.map(|row| row.get("id")).transpose()
}

/// Older releases left it in the metadata, and some of it may still be there.
pub(crate) async fn provenance(db: &mut Connection, item: &Item) -> Result<Vec<MetadataValue>> {
    if item.provenance_bytes == 0 {
        return Ok(Vec::new());
    }
    let row =
        db.optional(sql("SELECT provenance FROM api_item_states WHERE item = $1").bind(item.id)).await?;
    Ok(row.map(|row| row.optional_json("provenance")).transpose()?.flatten().unwrap_or_default())
}

pub(crate) async fn set_provenance(db: &mut Transaction, item: Uuid, values: &[MetadataValue]) -> Result<()> {
    let update = sql("UPDATE api_item_states SET provenance = $2 WHERE item = $1");
    db.execute(update.bind(item).bind(Parameter::json(&values))).await.map(drop)
}

/// Without its metadata and bundles.
pub(crate) async fn insert(db: &mut Transaction, item: &Item) -> Result<()> {
    let insert =
        sql("INSERT INTO api_items (id, draft, number, handle, collection, file_count, file_metadata,
            last_file, last_policy, modified_at, submitter, metadata)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, '{}')");
    db.execute(bind_item(insert, item).bind(item.submitter)).await?;
    count(db, item, 1).await
}

/// Stores all of `new` but its metadata and bundles. `old` is as [`lock`] gave it.
pub(crate) async fn update(db: &mut Transaction, old: &Item, new: &Item) -> Result<()> {
    let stage = match new.stage {
        Stage::Draft(_) => "draft",
        Stage::Published { .. } => "published",
    };
    let state = sql("UPDATE api_item_states
        SET stage = $2, written_at = $3, files_changed_at = $4, index_basis = $5, default_conditions = $6,
            discoverable = $7
        WHERE item = $1")
    .bind(new.id)
    .bind(stage)
    .bind(new.version)
    .bind(new.files_version)
    .bind(new.index_basis.as_ref())
    .bind(Parameter::json(&new.default_conditions))
    .bind(new.is_discoverable);
    db.execute(state).await?;
    let update =
        sql("UPDATE api_items SET draft = $2, number = $3, handle = $4, collection = $5, file_count = $6,
        file_metadata = $7, last_file = $8, last_policy = $9, modified_at = $10 WHERE id = $1");
    db.execute(bind_item(update, new)).await?;
    if old.stage != new.stage {
        count(db, old, -1).await?;
        count(db, new, 1).await?;
    }
    Ok(())
}

/// With its bundles and their files' rows.
pub(crate) async fn delete(db: &mut Transaction, item: &Item) -> Result<()> {
    db.execute(sql("DELETE FROM api_items WHERE id = $1").bind(item.id)).await?;
    count(db, item, -1).await
}

/// Stores the bundles that are new or differ.
pub(crate) async fn save_bundles(db: &mut Transaction, old: &Item, new: &Item) -> Result<()> {
    let changed = new.bundles.iter().filter(|bundle| old.bundle(bundle.id) != Some(bundle));
    let row = |bundle: &Bundle| {
        let metadata = Parameter::json(&bundle.metadata);
        [bundle.id.into(), new.id.into(), bundle.position.into(), metadata, bundle.primary.into()]
    };
    let upsert = "INSERT INTO api_bundles (id, item, place, metadata, primary_file) VALUES {rows}
        ON CONFLICT (id) DO UPDATE SET metadata = excluded.metadata, primary_file = excluded.primary_file";
    db.with_rows(upsert, changed.map(row).collect()).await.map(drop)
}

pub(crate) async fn delete_bundle(db: &mut Transaction, id: Uuid) -> Result<()> {
    db.execute(sql("DELETE FROM api_bundles WHERE id = $1").bind(id)).await.map(drop)
}

/// Keeps the sizes of the lists that the item is in.
async fn count(db: &mut Transaction, item: &Item, amount: i64) -> Result<()> {
    lists::count(db, item, amount).await?;
    match item.stage {
        Stage::Draft(_) => Ok(()),
        Stage::Published { .. } => {
            let update = sql("WITH RECURSIVE above (id) AS (
                    SELECT $1 UNION SELECT parent FROM api_places JOIN above ON api_places.id = above.id)
                UPDATE api_places SET archived = archived + $2 WHERE id IN (SELECT id FROM above)");
            db.execute(update.bind(item.collection).bind(amount)).await.map(drop)
        }
    }
}

fn bind_item(statement: Statement, item: &Item) -> Statement {
    let number = match item.stage {
        Stage::Published { number, .. } => Some(number),
        Stage::Draft(_) => None,
    };
    statement
        .bind(item.id)
        .bind(item.draft_id())
        .bind(number)
        .bind(item.handle())
        .bind(item.collection)
        .bind(item.file_count)
        .bind(item.file_metadata)
        .bind(item.last_file)
        .bind(item.last_condition)
        .bind(item.version)
}

/// False after a change by a replica that does not know `api_item_states`. It may have changed any file.
fn is_state_current(row: &Row) -> Result<bool> {
    Ok(row.get::<i64>("written_at")? == row.get::<i64>("modified_at")?)
}

fn read_files_version(row: &Row) -> Result<i64> {
    row.get(if is_state_current(row)? { "files_changed_at" } else { "modified_at" })
}

fn read_item(row: &Row) -> Result<Item> {
    let stage = match &*row.get::<String>("stage")? {
        "draft" => Stage::Draft(row.get("draft")?),
        "published" => Stage::Published { number: row.get("number")?, handle: row.get("handle")? },
        // A later release's. Who may see such an item is not for this one to guess.
        other => return Err(DatabaseError::Failed(format!("an item has the unknown stage {other:?}"))),
    };
    Ok(Item {
        id: row.get("id")?,
        stage,
        is_discoverable: row.get("discoverable")?,
        collection: row.get("collection")?,
        submitter: row.get("submitter")?,
        description: descriptions::read(row)?,
        provenance_bytes: row.get("provenance_bytes")?,
        bundles: Vec::new(),
        default_conditions: row.json("default_conditions")?,
        file_count: row.get("file_count")?,
        file_metadata: row.get("file_metadata")?,
        last_file: row.get("last_file")?,
        last_condition: row.get("last_policy")?,
        version: row.get("modified_at")?,
        files_version: read_files_version(row)?,
        index_basis: if is_state_current(row)? { row.optional("index_basis")? } else { None },
    })
}

fn read_bundle(row: &Row) -> Result<Bundle> {
    Ok(Bundle {
        id: row.get("id")?,
        position: row.get("place")?,
        metadata: row.json("metadata")?,
        primary: row.optional("primary_file")?,
    })
}

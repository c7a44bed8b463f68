//! Writing an item's changes.

use std::collections::{HashMap, HashSet};

use accession_shared::database::{Parameter, Result, Statement, Transaction, sql};
use uuid::Uuid;

use crate::{
    model::{Bitstream, Bundle, Content, Item, Stage},
    store::objects,
};

pub(crate) async fn insert(db: &mut Transaction, item: &Item) -> Result<()> {
    let insert = sql("INSERT INTO api_items
            (id, draft, number, handle, collection, metadata, file_count, last_file, last_policy, modified_at,
             file_metadata, submitter)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)");
    db.execute(bind_item(insert, item).bind(item.submitter)).await?;
    count(db, item, 1).await
}

/// Stores what differs between `old`, as [`super::lock`] gave it, and `new`. A bundle can be removed
/// only with its files loaded. Returns false if a claimed upload can no longer be attached.
pub(crate) async fn save(db: &mut Transaction, old: &Item, new: &Item) -> Result<bool> {
    let old_files: HashMap<_, _> = old.files().map(|(_, file)| (file.id, file)).collect();
    let new_ids: HashSet<_> = new.files().map(|(_, file)| file.id).collect();
    let changed: Vec<_> = new.files().filter(|(_, file)| old_files.get(&file.id) != Some(file)).collect();
    let removed: Vec<_> = old_files.values().filter(|file| !new_ids.contains(&file.id)).collect();

    let claimed =
        changed.iter().filter(|(_, file)| file.upload.is_some() && !old_files.contains_key(&file.id));
    if !objects::lock_for_attaching(db, claimed.filter_map(|(_, file)| file.object_key()).collect()).await? {
        return Ok(false);
    }
    objects::let_go(db, removed.iter().filter_map(|file| file.object_key()).collect()).await?;
    let delete = "DELETE FROM api_bitstreams WHERE id IN (VALUES {rows})";
    db.with_rows(delete, removed.iter().map(|file| [file.id.into()]).collect()).await?;

    save_bundles(db, old, new).await?;
    let upsert = "INSERT INTO api_bitstreams (id, bundle, place, sequence, section, upload, format, metadata,
            conditions, object_key, text, size, md5, sha256, created_at) VALUES {rows}
        ON CONFLICT (id) DO UPDATE SET place = excluded.place, section = excluded.section, format = excluded.format,
            metadata = excluded.metadata, conditions = excluded.conditions";
    db.with_rows(upsert, changed.iter().map(|(bundle, file)| file_row(bundle.id, file)).collect()).await?;

    let update =
        sql("UPDATE api_items SET draft = $2, number = $3, handle = $4, collection = $5, metadata = $6,
        file_count = $7, last_file = $8, last_policy = $9, modified_at = $10, file_metadata = $11 WHERE id = $1");
    db.execute(bind_item(update, new)).await?;
    if old.stage != new.stage {
        count(db, old, -1).await?;
        count(db, new, 1).await?;
    }
    Ok(true)
}

/// `item` has all its files loaded.
pub(crate) async fn delete(db: &mut Transaction, item: &Item) -> Result<()> {
    objects::let_go(db, item.files().filter_map(|(_, file)| file.object_key()).collect()).await?;
    db.execute(sql("DELETE FROM api_items WHERE id = $1").bind(item.id)).await?;
    count(db, item, -1).await
}

async fn save_bundles(db: &mut Transaction, old: &Item, new: &Item) -> Result<()> {
    let removed = old.bundles.iter().filter(|was| new.bundles.iter().all(|is| is.id != was.id));
    let delete = "DELETE FROM api_bundles WHERE id IN (VALUES {rows})";
    db.with_rows(delete, removed.map(|bundle| [bundle.id.into()]).collect()).await?;

    let is_same =
        |was: &Bundle, is: &Bundle| (was.id, &was.metadata, was.primary) == (is.id, &is.metadata, is.primary);
    let changed = new.bundles.iter().filter(|is| !old.bundles.iter().any(|was| is_same(was, is)));
    let row = |bundle: &Bundle| {
        [
            bundle.id.into(),
            new.id.into(),
            bundle.place.into(),
            Parameter::json(&bundle.metadata),
            bundle.primary.into(),
        ]
    };
    let upsert = "INSERT INTO api_bundles (id, item, place, metadata, primary_file) VALUES {rows}
        ON CONFLICT (id) DO UPDATE SET metadata = excluded.metadata, primary_file = excluded.primary_file";
    db.with_rows(upsert, changed.map(row).collect()).await.map(drop)
}

/// Keeps the sizes of the lists that the item is in.
async fn count(db: &mut Transaction, item: &Item, amount: i64) -> Result<()> {
    super::lists::count(db, item, amount).await?;
    if item.draft_id().is_none() {
        let update = sql("WITH RECURSIVE above (id) AS (
                SELECT $1 UNION SELECT parent FROM api_places JOIN above ON api_places.id = above.id)
            UPDATE api_places SET archived = archived + $2 WHERE id IN (SELECT id FROM above)");
        db.execute(update.bind(item.collection).bind(amount)).await?;
    }
    Ok(())
}

fn bind_item(statement: Statement, item: &Item) -> Statement {
    let (number, handle) = match &item.stage {
        Stage::Archived { number, handle } => (Some(*number), Some(handle)),
        Stage::Draft(_) => (None, None),
    };
    statement
        .bind(item.id)
        .bind(item.draft_id())
        .bind(number)
        .bind(handle)
        .bind(item.collection)
        .bind(Parameter::json(&item.metadata))
        .bind(item.file_count)
        .bind(item.last_file)
        .bind(item.last_policy)
        .bind(item.modified_at)
        .bind(item.file_metadata)
}

fn file_row(bundle: Uuid, file: &Bitstream) -> [Parameter; 15] {
    let text = match &file.content {
        Content::Text(text) => Some(text),
        Content::Object(_) => None,
    };
    [
        file.id.into(),
        bundle.into(),
        file.place.into(),
        file.sequence.into(),
        file.section.as_ref().into(),
        file.upload.as_ref().into(),
        file.format.into(),
        Parameter::json(&file.metadata),
        Parameter::json(&file.conditions),
        file.object_key().into(),
        text.into(),
        file.size.into(),
        (&file.digests.md5).into(),
        (&file.digests.sha256).into(),
        file.created_at.into(),
    ]
}

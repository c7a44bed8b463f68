//! Communities and collections.

use std::collections::{HashMap, HashSet};

use accession_shared::database::{Connection, Parameter, Result, Row, Transaction, sql};
use uuid::Uuid;

use super::{
    counters::Counter,
    paging::{Listing, Page, Query, containing},
};
use crate::model::{Caller, Metadata, Place, PlaceKind};

fn read(row: &Row) -> Result<Place> {
    Ok(Place {
        id: row.get("id")?,
        kind: if row.get::<String>("kind")? == "collection" {
            PlaceKind::Collection
        } else {
            PlaceKind::Community
        },
        handle: row.get("handle")?,
        parent: row.optional("parent")?,
        metadata: row.json("metadata")?,
        submitters: row.optional("submitters")?,
        archived: row.get("archived")?,
    })
}

pub(crate) async fn load(db: &mut Connection, kind: PlaceKind, id: Uuid) -> Result<Option<Place>> {
    let select = sql("SELECT * FROM api_places WHERE id = $1 AND kind = $2").bind(id).bind(kind.name());
    db.optional(select).await?.as_ref().map(read).transpose()
}

pub(crate) async fn load_all(db: &mut Connection, ids: HashSet<Uuid>) -> Result<HashMap<Uuid, Place>> {
    let select = "SELECT * FROM api_places WHERE id IN (VALUES {rows})";
    let rows = db.with_rows(select, ids.into_iter().map(|id| [id.into()]).collect()).await?;
    rows.iter().map(|row| read(row).map(|place| (place.id, place))).collect()
}

pub(crate) async fn by_handle(db: &mut Connection, handle: &str) -> Result<Option<Place>> {
    db.optional(sql("SELECT * FROM api_places WHERE handle = $1").bind(handle))
        .await?
        .as_ref()
        .map(read)
        .transpose()
}

/// Keeps other changes to it waiting until the transaction ends.
pub(crate) async fn lock(transaction: &mut Transaction, id: Uuid) -> Result<Place> {
    read(
        &transaction
            .one(sql("UPDATE api_places SET archived = archived WHERE id = $1 RETURNING *").bind(id))
            .await?,
    )
}

#[derive(Clone, Copy)]
pub(crate) enum List {
    All(PlaceKind),
    Inside(Uuid, PlaceKind),
    Top,
}

pub(crate) async fn list(db: &mut Connection, list: List, page: Page) -> Result<Listing<Place>> {
    let (from, filter) = match list {
        List::All(kind) => ("FROM api_places WHERE kind = $1", kind.name().into()),
        List::Top => {
            ("FROM api_places WHERE kind = $1 AND parent IS NULL", PlaceKind::Community.name().into())
        }
        List::Inside(id, PlaceKind::Community) => {
            ("FROM api_places WHERE parent = $1 AND kind = 'community'", id.into())
        }
        List::Inside(id, PlaceKind::Collection) => {
            ("FROM api_places WHERE parent = $1 AND kind = 'collection'", id.into())
        }
    };
    page.count_and_read(db, Query { columns: "*", from, order: "number", filter }, read).await
}

pub(crate) async fn insert(
    db: &mut Transaction,
    kind: PlaceKind,
    parent: Option<Uuid>,
    metadata: &Metadata,
    handle_prefix: &str,
) -> Result<Place> {
    let number = Counter::Handles.add(db, 1).await?;
    let insert = sql("INSERT INTO api_places (id, kind, number, handle, parent, metadata, folded_name)
        VALUES ($1, $2, $3, $4, $5, $6, $7) RETURNING *")
    .bind(Uuid::new_v4())
    .bind(kind.name())
    .bind(number)
    .bind(&format!("{handle_prefix}/{number}"))
    .bind(parent)
    .bind(Parameter::json(metadata))
    .bind(&folded_name(metadata));
    read(&db.one(insert).await?)
}

pub(crate) async fn describe(db: &mut Connection, place: &Place) -> Result<()> {
    let update = sql("UPDATE api_places SET metadata = $2, folded_name = $3 WHERE id = $1").bind(place.id);
    db.execute(update.bind(Parameter::json(&place.metadata)).bind(&folded_name(&place.metadata)))
        .await
        .map(drop)
}

fn folded_name(metadata: &Metadata) -> String {
    metadata.title().unwrap_or_default().to_lowercase()
}

pub(crate) async fn set_submitters(db: &mut Connection, collection: Uuid, group: Uuid) -> Result<()> {
    db.execute(sql("UPDATE api_places SET submitters = $2 WHERE id = $1").bind(collection).bind(group))
        .await
        .map(drop)
}

/// Whether the group is some collection's submitters.
pub(crate) async fn has_submitters(db: &mut Connection, group: Uuid) -> Result<bool> {
    Ok(db.optional(sql("SELECT 1 FROM api_places WHERE submitters = $1").bind(group)).await?.is_some())
}

/// The collections that the caller may submit to, oldest first, whose names hold `query`.
pub(crate) async fn open_to(db: &mut Connection, caller: &Caller, query: &str) -> Result<Vec<Place>> {
    let select = sql(
        "SELECT * FROM api_places WHERE kind = 'collection' AND folded_name LIKE $1 ESCAPE '!' ORDER BY number",
    );
    let is_open = |row: &Row| {
        caller.is_administrator()
            || matches!(row.optional("submitters"), Ok(Some(group)) if caller.is_in(group))
    };
    db.all(select.bind(containing(query))).await?.iter().filter(|row| is_open(row)).map(read).collect()
}

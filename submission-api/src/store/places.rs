//! Communities and collections.

use accession_shared::database::{Connection, Parameter, Result, Row, sql};
use uuid::Uuid;

use super::counters::Counter;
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

pub(crate) async fn insert(
    db: &mut Connection,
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
    .bind(&metadata.title().unwrap_or_default().to_lowercase());
    read(&db.one(insert).await?)
}

/// False if the collection has a submitters' group already.
pub(crate) async fn set_submitters(db: &mut Connection, collection: Uuid, group: Uuid) -> Result<bool> {
    let update = sql("UPDATE api_places SET submitters = $2 WHERE id = $1 AND submitters IS NULL");
    Ok(db.execute(update.bind(collection).bind(group)).await? == 1)
}

/// The collections that the caller may submit to, oldest first, whose names hold `query`.
pub(crate) async fn open_to(db: &mut Connection, caller: &Caller, query: &str) -> Result<Vec<Place>> {
    let literal = query.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_");
    let select = sql(
        "SELECT * FROM api_places WHERE kind = 'collection' AND folded_name LIKE $1 ESCAPE '!' ORDER BY number",
    );
    let is_open = |row: &Row| {
        caller.is_administrator()
            || matches!(row.optional("submitters"), Ok(Some(group)) if caller.is_in(group))
    };
    db.all(select.bind(&format!("%{literal}%"))).await?.iter().filter(|row| is_open(row)).map(read).collect()
}

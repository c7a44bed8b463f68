//! Communities and collections, in the table `api_places`.

use accession_shared::database::{Connection, Parameter, Result, Row, Statement, Transaction, sql};
use uuid::Uuid;

use super::{
    counters::Counter,
    descriptions::{self, Subject},
    paging::{Query, containing},
};
use crate::model::{Container, ContainerKind, Description, Listing, Metadata, Page};

const COLUMNS: &str = "id, kind, handle, parent, submitters, archived";

#[derive(Clone, Copy)]
pub(crate) enum List {
    All(ContainerKind),
    Inside(Uuid, ContainerKind),
    /// The communities that have no parent.
    Top,
}

fn select(rest: &'static str) -> Statement {
    descriptions::select(COLUMNS).and("FROM api_places").and(rest)
}

fn read(row: &Row) -> Result<Container> {
    let is_collection = row.get::<String>("kind")? == ContainerKind::Collection.name();
    Ok(Container {
        id: row.get("id")?,
        kind: if is_collection { ContainerKind::Collection } else { ContainerKind::Community },
        handle: row.get("handle")?,
        parent: row.optional("parent")?,
        description: descriptions::read(row)?,
        submitters: row.optional("submitters")?,
        published: row.get("archived")?,
    })
}

async fn one(db: &mut Connection, select: Statement) -> Result<Option<Container>> {
    db.optional(select).await?.as_ref().map(read).transpose()
}

pub(crate) async fn load(db: &mut Connection, kind: ContainerKind, id: Uuid) -> Result<Option<Container>> {
    one(db, select("WHERE id = $1 AND kind = $2").bind(id).bind(kind.name())).await
}

/// Like [`load`], and keeps other changes to it waiting until the transaction ends.
pub(crate) async fn lock(db: &mut Transaction, kind: ContainerKind, id: Uuid) -> Result<Option<Container>> {
    one(db, select("WHERE id = $1 AND kind = $2 {locked}").bind(id).bind(kind.name())).await
}

pub(crate) async fn by_handle(db: &mut Connection, handle: &str) -> Result<Option<Container>> {
    one(db, select("WHERE handle = $1").bind(handle)).await
}

pub(crate) async fn list(db: &mut Connection, list: List, page: Page) -> Result<Listing<Container>> {
    let (from, filter) = match list {
        List::All(kind) => ("FROM api_places WHERE kind = $1", kind.name().into()),
        List::Top => {
            ("FROM api_places WHERE kind = $1 AND parent IS NULL", ContainerKind::Community.name().into())
        }
        List::Inside(id, ContainerKind::Community) => {
            ("FROM api_places WHERE parent = $1 AND kind = 'community'", id.into())
        }
        List::Inside(id, ContainerKind::Collection) => {
            ("FROM api_places WHERE parent = $1 AND kind = 'collection'", id.into())
        }
    };
    Query { select: descriptions::select(COLUMNS), from, order: "number", filter }
        .read_page(db, page, read)
        .await
}

/// The collections whose names hold `query`, oldest first.
pub(crate) async fn collections_named(db: &mut Connection, query: &str) -> Result<Vec<Container>> {
    let select = select("WHERE kind = 'collection' AND folded_name LIKE $1 ESCAPE '!' ORDER BY number");
    db.all(select.bind(containing(query))).await?.iter().map(read).collect()
}

pub(crate) async fn insert(
    db: &mut Transaction,
    kind: ContainerKind,
    parent: Option<Uuid>,
    metadata: &Metadata,
    handle_prefix: &str,
) -> Result<Container> {
    let number = Counter::Handles.add(db, 1).await?;
    let (id, handle) = (Uuid::new_v4(), format!("{handle_prefix}/{number}"));
    let insert = sql("INSERT INTO api_places (id, kind, number, handle, parent, metadata, folded_name)
        VALUES ($1, $2, $3, $4, $5, $6, $7)")
    .bind(id)
    .bind(kind.name())
    .bind(number)
    .bind(&handle)
    .bind(parent)
    .bind(Parameter::json(metadata))
    .bind(&folded_name(metadata));
    db.execute(insert).await?;
    let description = Description::of(metadata);
    Ok(Container { id, kind, handle, parent, description, submitters: None, published: 0 })
}

pub(crate) async fn describe(db: &mut Transaction, id: Uuid, metadata: &Metadata) -> Result<()> {
    descriptions::save(db, Subject::Container(id), metadata).await?;
    let update = sql("UPDATE api_places SET folded_name = $2 WHERE id = $1");
    db.execute(update.bind(id).bind(&folded_name(metadata))).await.map(drop)
}

fn folded_name(metadata: &Metadata) -> String {
    metadata.title().unwrap_or_default().to_lowercase()
}

pub(crate) async fn set_submitters(db: &mut Connection, collection: Uuid, group: Uuid) -> Result<()> {
    let update = sql("UPDATE api_places SET submitters = $2 WHERE id = $1");
    db.execute(update.bind(collection).bind(group)).await.map(drop)
}

/// Whether the group is some collection's submitters.
pub(crate) async fn has_submitters(db: &mut Connection, group: Uuid) -> Result<bool> {
    Ok(db.optional(sql("SELECT 1 FROM api_places WHERE submitters = $1").bind(group)).await?.is_some())
}

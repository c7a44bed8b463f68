//! Groups and their members.

use std::collections::HashSet;

use accession_shared::database::{Connection, Parameter, Result, Row, sql};
use uuid::Uuid;

use super::{descriptions, paging::Query};
use crate::model::{ADMINISTRATORS, EVERYONE, Group, Listing, Metadata, Page};

const COLUMNS: &str = "id, name, permanent";

#[derive(Clone, Copy)]
pub(crate) enum List {
    All,
    /// Direct subgroups.
    Inside(Uuid),
    /// Those that a person is a direct member of.
    Holding(Uuid),
}

fn read(row: &Row) -> Result<Group> {
    Ok(Group {
        id: row.get("id")?,
        name: row.get("name")?,
        permanent: row.get("permanent")?,
        description: descriptions::read(row)?,
    })
}

pub(crate) async fn load(db: &mut Connection, id: Uuid) -> Result<Option<Group>> {
    let select = descriptions::select(COLUMNS).and("FROM api_groups WHERE id = $1");
    db.optional(select.bind(id)).await?.as_ref().map(read).transpose()
}

pub(crate) async fn list(db: &mut Connection, list: List, page: Page) -> Result<Listing<Group>> {
    let (from, filter) = match list {
        List::All => ("FROM api_groups", None),
        List::Inside(id) => ("FROM api_groups JOIN api_subgroups ON child = id WHERE parent = $1", Some(id)),
        List::Holding(id) => ("FROM api_groups JOIN api_members ON parent = id WHERE person = $1", Some(id)),
    };
    let query = Query { select: descriptions::select(COLUMNS), from, order: "name", filter: filter.into() };
    query.read_page(db, page, read).await
}

pub(crate) async fn delete(db: &mut Connection, id: Uuid) -> Result<()> {
    db.execute(sql("DELETE FROM api_groups WHERE id = $1").bind(id)).await.map(drop)
}

/// False if the name is taken.
pub(crate) async fn insert(db: &mut Connection, group: &Group, metadata: &Metadata) -> Result<bool> {
    let insert = sql(
        "INSERT INTO api_groups (id, name, permanent, metadata) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
    );
    let insert =
        insert.bind(group.id).bind(&group.name).bind(group.permanent).bind(Parameter::json(metadata));
    Ok(db.execute(insert).await? == 1)
}

pub(crate) async fn add_person(db: &mut Connection, group: Uuid, person: Uuid) -> Result<()> {
    let insert = sql("INSERT INTO api_members (parent, person) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    db.execute(insert.bind(group).bind(person)).await.map(drop)
}

pub(crate) async fn add_subgroup(db: &mut Connection, group: Uuid, child: Uuid) -> Result<()> {
    let insert = sql("INSERT INTO api_subgroups (parent, child) VALUES ($1, $2) ON CONFLICT DO NOTHING");
    db.execute(insert.bind(group).bind(child)).await.map(drop)
}

pub(crate) async fn remove_person(db: &mut Connection, group: Uuid, person: Uuid) -> Result<()> {
    db.execute(sql("DELETE FROM api_members WHERE parent = $1 AND person = $2").bind(group).bind(person))
        .await
        .map(drop)
}

pub(crate) async fn remove_subgroup(db: &mut Connection, group: Uuid, child: Uuid) -> Result<()> {
    db.execute(sql("DELETE FROM api_subgroups WHERE parent = $1 AND child = $2").bind(group).bind(child))
        .await
        .map(drop)
}

/// Parent and child, for each direct subgroup of `parents`.
pub(crate) async fn children_of(
    db: &mut Connection,
    parents: HashSet<Uuid>,
) -> Result<HashSet<(Uuid, Uuid)>> {
    let select = "SELECT parent, child FROM api_subgroups WHERE parent IN (VALUES {rows})";
    let rows = db.with_rows(select, parents.into_iter().map(|id| [id.into()]).collect()).await?;
    rows.iter().map(|row| Ok((row.get("parent")?, row.get("child")?))).collect()
}

const WITHIN: &str = "WITH RECURSIVE inside (id) AS (
    SELECT $1 UNION SELECT child FROM api_subgroups JOIN inside ON parent = inside.id)";

/// The group itself, and all groups at any depth inside it.
pub(crate) async fn within(db: &mut Connection, group: Uuid) -> Result<HashSet<Uuid>> {
    db.all(sql(WITHIN).and("SELECT id FROM inside").bind(group))
        .await?
        .iter()
        .map(|row| row.get("id"))
        .collect()
}

/// Those who can sign in.
pub(crate) async fn administrators(db: &mut Connection) -> Result<HashSet<Uuid>> {
    let select = sql(WITHIN).and(
        "SELECT person FROM inside JOIN api_members ON parent = inside.id
        JOIN api_people ON api_people.id = person WHERE can_log_in = 1",
    );
    db.all(select.bind(ADMINISTRATORS)).await?.iter().map(|row| row.get("person")).collect()
}

/// Every group that the person is in, directly or through subgroups. Everyone is in `Anonymous`.
pub(crate) async fn of_person(db: &mut Connection, person: Uuid) -> Result<HashSet<Uuid>> {
    let select = sql("WITH RECURSIVE reached (id) AS (
            SELECT id FROM (SELECT parent AS id FROM api_members WHERE person = $1 UNION SELECT $2) AS own
            UNION SELECT parent FROM api_subgroups JOIN reached ON child = reached.id)
        SELECT id FROM reached");
    db.all(select.bind(person).bind(EVERYONE)).await?.iter().map(|row| row.get("id")).collect()
}

//! Groups and their members.

use std::collections::HashSet;

use accession_shared::database::{Connection, Parameter, Result, sql};
use uuid::Uuid;

use crate::model::{EVERYONE, Group};

/// False if the name is taken.
pub(crate) async fn insert(db: &mut Connection, group: &Group) -> Result<bool> {
    let insert = sql(
        "INSERT INTO api_groups (id, name, permanent, metadata) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING",
    );
    let insert =
        insert.bind(group.id).bind(&group.name).bind(group.permanent).bind(Parameter::json(&group.metadata));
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

/// Every group that the person is in, directly or through subgroups. Everyone is in `Anonymous`.
pub(crate) async fn of_person(db: &mut Connection, person: Uuid) -> Result<HashSet<Uuid>> {
    let select = sql("WITH RECURSIVE reached (id) AS (
            SELECT id FROM (SELECT parent AS id FROM api_members WHERE person = $1 UNION SELECT $2) AS own
            UNION SELECT parent FROM api_subgroups JOIN reached ON child = reached.id)
        SELECT id FROM reached");
    db.all(select.bind(person).bind(EVERYONE)).await?.iter().map(|row| row.get("id")).collect()
}

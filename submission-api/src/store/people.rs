//! People.

use accession_shared::database::{Connection, Parameter, Result, Row, Statement, sql};
use uuid::Uuid;

use super::{descriptions, paging::Query};
use crate::model::{Listing, Metadata, Page, Person};

const COLUMNS: &str = "id, email, password_hash, can_log_in, netid, last_active, generation";

fn select(rest: &'static str) -> Statement {
    descriptions::select(COLUMNS).and("FROM api_people").and(rest)
}

fn read(row: &Row) -> Result<Person> {
    Ok(Person {
        id: row.get("id")?,
        email: row.get("email")?,
        password_hash: row.optional("password_hash")?,
        can_log_in: row.get("can_log_in")?,
        netid: row.optional("netid")?,
        description: descriptions::read(row)?,
        last_active: row.get("last_active")?,
        generation: row.get("generation")?,
    })
}

pub(crate) async fn load(db: &mut Connection, id: Uuid) -> Result<Option<Person>> {
    db.optional(select("WHERE id = $1").bind(id)).await?.as_ref().map(read).transpose()
}

/// `email` is in lower case.
pub(crate) async fn by_email(db: &mut Connection, email: &str) -> Result<Option<Person>> {
    db.optional(select("WHERE email = $1").bind(email)).await?.as_ref().map(read).transpose()
}

/// False if the address is taken.
pub(crate) async fn insert(db: &mut Connection, person: &Person, metadata: &Metadata) -> Result<bool> {
    let insert =
        sql("INSERT INTO api_people (id, email, password_hash, can_log_in, netid, metadata, last_active)
        VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING")
        .bind(person.id)
        .bind(&person.email)
        .bind(person.password_hash.as_ref())
        .bind(person.can_log_in)
        .bind(person.netid.as_ref())
        .bind(Parameter::json(metadata))
        .bind(person.last_active);
    Ok(db.execute(insert).await? == 1)
}

/// All but the metadata, the password and the generation.
pub(crate) async fn update(db: &mut Connection, person: &Person) -> Result<()> {
    let update = sql("UPDATE api_people SET email = $2, can_log_in = $3, netid = $4 WHERE id = $1")
        .bind(person.id)
        .bind(&person.email)
        .bind(person.can_log_in)
        .bind(person.netid.as_ref());
    db.execute(update).await.map(drop)
}

pub(crate) async fn set_password(db: &mut Connection, id: Uuid, hash: &str) -> Result<()> {
    db.execute(sql("UPDATE api_people SET password_hash = $2 WHERE id = $1").bind(id).bind(hash))
        .await
        .map(drop)
}

/// Everyone, or a group's direct members.
pub(crate) async fn list(db: &mut Connection, group: Option<Uuid>, page: Page) -> Result<Listing<Person>> {
    let from = group
        .map_or("FROM api_people", |_| "FROM api_people JOIN api_members ON person = id WHERE parent = $1");
    let query = Query { select: descriptions::select(COLUMNS), from, order: "email", filter: group.into() };
    query.read_page(db, page, read).await
}

pub(crate) async fn note_activity(db: &mut Connection, id: Uuid) -> Result<()> {
    db.execute(sql("UPDATE api_people SET last_active = {now} WHERE id = $1").bind(id)).await.map(drop)
}

/// Voids every token issued so far.
pub(crate) async fn raise_generation(db: &mut Connection, id: Uuid) -> Result<()> {
    db.execute(sql("UPDATE api_people SET generation = generation + 1 WHERE id = $1").bind(id))
        .await
        .map(drop)
}

/// People with a generation that the tus server has not heard of.
pub(crate) async fn unannounced(db: &mut Connection, most: u32) -> Result<Vec<Person>> {
    db.all(select("WHERE announced < generation LIMIT $1").bind(most)).await?.iter().map(read).collect()
}

pub(crate) async fn note_announcement(db: &mut Connection, person: &Person) -> Result<()> {
    let update = sql("UPDATE api_people SET announced = $2 WHERE id = $1 AND announced < $2");
    db.execute(update.bind(person.id).bind(person.generation)).await.map(drop)
}

//! The column `metadata` of items, containers, people and groups. It comes with its row only if it is small.

use accession_shared::database::{Connection, Parameter, Result, Row, Statement, sql};
use uuid::Uuid;

use crate::model::{Description, Metadata};

/// What a description belongs to.
#[derive(Clone, Copy)]
pub(crate) enum Subject {
    Item(Uuid),
    Container(Uuid),
    Person(Uuid),
    Group(Uuid),
}

impl Subject {
    fn row(self) -> (&'static str, Uuid) {
        match self {
            Self::Item(id) => ("api_items", id),
            Self::Container(id) => ("api_places", id),
            Self::Person(id) => ("api_people", id),
            Self::Group(id) => ("api_groups", id),
        }
    }
}

/// Metadata of up to this size comes with its object. A macro, as SQL is fixed at compile time.
macro_rules! small_bytes {
    () => {
        4096
    };
}

/// Selects `columns`, and what [`read`] needs. Both databases know a text's size without reading it.
pub(super) fn select(columns: &'static str) -> Statement {
    sql(concat!(
        "SELECT CAST(octet_length(metadata) AS BIGINT) AS metadata_bytes,
        CASE WHEN octet_length(metadata) <= ",
        small_bytes!(),
        " THEN metadata END AS small_metadata,"
    ))
    .and(columns)
}

pub(super) fn read(row: &Row) -> Result<Description> {
    Ok(Description { bytes: row.get("metadata_bytes")?, at_hand: row.optional_json("small_metadata")? })
}

/// `None` if the subject is gone.
pub(crate) async fn load(db: &mut Connection, subject: Subject) -> Result<Option<Metadata>> {
    let (table, id) = subject.row();
    let select = sql("SELECT metadata FROM").and(table).and("WHERE id = $1");
    db.optional(select.bind(id)).await?.map(|row| row.json("metadata")).transpose()
}

/// Loads it unless it is at hand.
pub(crate) async fn complete(
    db: &mut Connection,
    subject: Subject,
    description: &Description,
) -> Result<Metadata> {
    match &description.at_hand {
        Some(metadata) => Ok(metadata.clone()),
        None => Ok(load(db, subject).await?.unwrap_or_default()),
    }
}

pub(crate) async fn save(db: &mut Connection, subject: Subject, metadata: &Metadata) -> Result<()> {
    let (table, id) = subject.row();
    let update = sql("UPDATE").and(table).and("SET metadata = $2 WHERE id = $1");
    db.execute(update.bind(id).bind(Parameter::json(metadata))).await.map(drop)
}

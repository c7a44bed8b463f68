//! Which of a person's tokens are void.

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

/// The person's tokens below this generation are void.
pub(crate) async fn generation(db: &mut Connection, person: Uuid) -> Result<i64> {
    let row = db.optional(sql("SELECT generation FROM tus_people WHERE person = $1").bind(person)).await?;
    row.map_or(Ok(0), |row| row.get("generation"))
}

/// Never lowers the generation.
pub(crate) async fn raise_generation(db: &mut Connection, person: Uuid, generation: i64) -> Result<()> {
    let upsert =
        sql("INSERT INTO tus_people (person, generation) VALUES ($1, $2) ON CONFLICT (person) DO UPDATE
        SET generation = CASE WHEN tus_people.generation > $2 THEN tus_people.generation ELSE $2 END");
    db.execute(upsert.bind(person).bind(generation)).await.map(drop)
}

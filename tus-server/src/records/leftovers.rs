//! Whole objects that no upload needs, and that wait for the API to take them.

use accession_shared::database::{Connection, Result, sql};

pub(crate) async fn add(db: &mut Connection, key: &str) -> Result<()> {
    let insert =
        sql("INSERT INTO tus_leftovers (object_key, found_at) VALUES ($1, {now}) ON CONFLICT DO NOTHING");
    db.execute(insert.bind(key)).await.map(drop)
}

pub(crate) async fn some(db: &mut Connection, most: u32) -> Result<Vec<String>> {
    let rows = db.all(sql("SELECT object_key FROM tus_leftovers LIMIT $1").bind(most)).await?;
    rows.iter().map(|row| row.get("object_key")).collect()
}

pub(crate) async fn forget(db: &mut Connection, keys: &[String]) -> Result<()> {
    let delete = "DELETE FROM tus_leftovers WHERE object_key IN (VALUES {rows})";
    db.with_rows(delete, keys.iter().map(|key| [key.into()]).collect()).await.map(drop)
}

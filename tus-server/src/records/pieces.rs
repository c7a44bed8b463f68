//! Reading where an unfinished upload's bytes lie on S3. All lists are in order.

use accession_shared::{
    database::{Connection, Result, Row, sql},
    storage::StorageId,
    write::{Fragment, Part},
};

const PARTS: &str = "SELECT number, size, etag FROM tus_parts WHERE upload = $1 ORDER BY number";

pub(super) async fn parts(db: &mut Connection, upload: StorageId) -> Result<Vec<Part>> {
    db.all(sql(PARTS).bind(upload)).await?.iter().map(read_part).collect()
}

pub(super) async fn last_part(db: &mut Connection, upload: StorageId) -> Result<Option<Part>> {
    db.optional(sql(PARTS).and("DESC LIMIT 1").bind(upload)).await?.as_ref().map(read_part).transpose()
}

pub(super) async fn fragments(db: &mut Connection, upload: StorageId) -> Result<Vec<Fragment>> {
    fragments_in("tus_fragments", db, upload).await
}

pub(super) async fn copies(db: &mut Connection, upload: StorageId) -> Result<Vec<Fragment>> {
    fragments_in("tus_part_copies", db, upload).await
}

async fn fragments_in(table: &'static str, db: &mut Connection, upload: StorageId) -> Result<Vec<Fragment>> {
    let select =
        sql("SELECT start, size, object_key FROM").and(table).and("WHERE upload = $1 ORDER BY start");
    let read = |row: &Row| {
        Ok(Fragment { start: row.get("start")?, size: row.get("size")?, key: row.get("object_key")? })
    };
    db.all(select.bind(upload)).await?.iter().map(read).collect()
}

fn read_part(row: &Row) -> Result<Part> {
    Ok(Part { number: row.get("number")?, size: row.get("size")?, etag: row.get("etag")? })
}

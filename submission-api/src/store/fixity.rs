//! Every bitstream's recorded size and digests, a page at a time, so that no transaction stays open.

use accession_shared::{
    database::{Connection, Result, Row, sql},
    digest::Digests,
};
use uuid::Uuid;

const COLUMNS: &str = "SELECT id, object_key, text, size, md5, sha256 FROM api_bitstreams";
const PAGE: u32 = 500;

pub(crate) struct Recorded {
    pub(crate) id: Uuid,
    pub(crate) content: Content,
    pub(crate) size: u64,
    pub(crate) digests: Digests,
}

#[derive(PartialEq)]
pub(crate) enum Content {
    Object(String),
    Text(String),
}

/// The bytes to read: an object that bitstreams share counts once.
pub(crate) async fn total_size(db: &mut Connection) -> Result<u64> {
    let select = "SELECT CAST(SUM(size) AS BIGINT) AS total
        FROM (SELECT MAX(size) AS size FROM api_bitstreams WHERE object_key IS NOT NULL GROUP BY object_key) sizes";
    let total = db.optional(sql(select)).await?.map(|row| row.optional("total")).transpose()?;
    Ok(total.flatten().unwrap_or(0))
}

/// The page that follows `last`: first the objects, with those that share one side by side, then the
/// texts. Empty at the end.
pub(crate) async fn page_after(db: &mut Connection, last: Option<&Recorded>) -> Result<Vec<Recorded>> {
    let objects = |after: &str| {
        let next = "WHERE object_key IN (
                SELECT object_key FROM api_bitstreams WHERE object_key > $1 ORDER BY object_key LIMIT $2)
            ORDER BY object_key, id";
        sql(COLUMNS).and(next).bind(after).bind(PAGE)
    };
    let texts = |after: &str| {
        sql(COLUMNS).and("WHERE id > $1 AND object_key IS NULL ORDER BY id LIMIT $2").bind(after).bind(PAGE)
    };
    let statements = match last.map(|last| (&last.content, last.id)) {
        None => vec![objects(""), texts("")],
        Some((Content::Object(key), _)) => vec![objects(key), texts("")],
        Some((Content::Text(_), id)) => vec![texts(&id.to_string())],
    };
    for statement in statements {
        let rows = db.all(statement).await?;
        if !rows.is_empty() {
            return rows.iter().map(read).collect();
        }
    }
    Ok(Vec::new())
}

pub(crate) async fn exists(db: &mut Connection, id: Uuid) -> Result<bool> {
    Ok(db.optional(sql("SELECT 1 FROM api_bitstreams WHERE id = $1").bind(id)).await?.is_some())
}

fn read(row: &Row) -> Result<Recorded> {
    Ok(Recorded {
        id: row.get("id")?,
        content: match row.optional("object_key")? {
            Some(key) => Content::Object(key),
            None => Content::Text(row.optional("text")?.unwrap_or_default()),
        },
        size: row.get("size")?,
        digests: Digests { md5: row.get("md5")?, sha256: row.get("sha256")? },
    })
}

//! Recent wrong passwords.

use std::time::Duration;

use accession_shared::database::{Connection, Result, sql};

const MEMORY: Duration = Duration::from_secs(3600);

/// How many there were in a row, and how long ago the last one was.
pub(crate) async fn recent(db: &mut Connection, email: &str) -> Result<(u32, Duration)> {
    let select = sql("SELECT failures, {now} - last_at AS age FROM api_failed_logins WHERE email = $1");
    let Some(row) = db.optional(select.bind(email)).await? else { return Ok((0, MEMORY)) };
    Ok((row.get("failures")?, Duration::from_millis(row.get::<i64>("age")?.max(0) as u64)))
}

pub(crate) async fn add(db: &mut Connection, email: &str) -> Result<()> {
    db.execute(sql("DELETE FROM api_failed_logins WHERE last_at < {now} - $1").bind(MEMORY)).await?;
    let upsert = sql("INSERT INTO api_failed_logins (email, failures, last_at) VALUES ($1, 1, {now})
        ON CONFLICT (email) DO UPDATE SET failures = api_failed_logins.failures + 1, last_at = excluded.last_at");
    db.execute(upsert.bind(email)).await.map(drop)
}

pub(crate) async fn clear(db: &mut Connection, email: &str) -> Result<()> {
    db.execute(sql("DELETE FROM api_failed_logins WHERE email = $1").bind(email)).await.map(drop)
}

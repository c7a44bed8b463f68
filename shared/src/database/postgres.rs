//! Connections to PostgreSQL: to whichever host is the primary, directly or through a pooler.

mod address;
mod connect;
mod link;
mod pool;
mod session;

use std::sync::Arc;

use anyhow::Context;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::{
    Dialect, Schema,
    migrations::{self, Tables},
};
use address::Address;
use connect::Connector;
use link::Requirements;
pub(super) use pool::Pool;
pub(super) use session::Session;

/// The statements rely on this level, whatever the server's default is.
pub(super) const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";

pub(super) async fn open(url: &str, schema: &Schema, tables: Tables) -> anyhow::Result<Arc<Pool>> {
    let address = Address::parse(url, &format!("accession-{}", schema.name))?;
    let requirements = Requirements { writable: true, idle_transaction_limit: schema.idle_transaction_limit };
    let mut connector = Connector::new(address.clone().without_statement_cache(), requirements);
    let mut link = match connector.connect().await {
        // A command that only reads can do with a standby.
        Err(refusal) if tables == Tables::Require && refusal.found_read_only() && !address.primary_only => {
            connector.requirements.writable = false;
            connector.connect().await?
        }
        connected => connected?,
    };
    if link.pooled {
        tracing::info!(schema = schema.name, "PostgreSQL is reached through a pooler");
    }
    set_up(&mut link.connection, schema, tables).await?;
    link.connection.close().await?;
    connector.address = address;
    Ok(Pool::new(connector))
}

/// All in one transaction, so that a pooler keeps the lock and the statements on one connection.
async fn set_up(connection: &mut PgConnection, schema: &Schema, tables: Tables) -> anyhow::Result<()> {
    // Another replica's migration may take long.
    let settings = "SET LOCAL lock_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = '1min'";
    let mut transaction = connection.begin_with(AssertSqlSafe(format!("{BEGIN}; {settings}"))).await?;
    match tables {
        Tables::Migrate => {
            let about = sqlx::query_as("SELECT current_database()::text, current_setting('fsync')::boolean");
            let (name, fsync): (String, bool) = about.fetch_one(&mut *transaction).await?;
            if !fsync {
                tracing::warn!("PostgreSQL runs with fsync off: a power cut can lose acknowledged data");
            }
            let lock = sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(migration_lock(&name));
            lock.execute(&mut *transaction).await.context("cannot take the migration lock")?;
            migrations::apply(&mut *transaction, Dialect::Postgres, schema).await?;
        }
        Tables::Require => {
            let version = sqlx::query_scalar(migrations::select_version(schema));
            migrations::require_current(version.fetch_one(&mut *transaction).await, schema)?;
        }
    }
    Ok(transaction.commit().await?)
}

/// The key that `sqlx` locks for a session. Replicas of version 0.1.0 migrate under that lock.
fn migration_lock(database: &str) -> i64 {
    0x3d32_ad9e * i64::from(crc32fast::hash(database.as_bytes()))
}

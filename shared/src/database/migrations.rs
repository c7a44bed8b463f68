//! Bringing a service's tables up to date, or making sure that they are.

use std::{cmp::Ordering, time::Duration};

use anyhow::{Context, anyhow, bail};
use sqlx::{
    AssertSqlSafe, SqlSafeStr,
    migrate::{Migrate, MigrateError, MigrationType, Migrator},
};

use super::Dialect;

/// One service's tables.
pub struct Schema {
    /// Names the SQLite file and the migrations table.
    pub name: &'static str,
    /// In order. A released migration is never edited: its checksum is stored.
    pub migrations: &'static [Migration],
    /// How long a frozen replica can keep its transaction, and so its row locks, on PostgreSQL.
    pub idle_transaction_limit: Duration,
}

pub struct Migration {
    pub description: &'static str,
    pub sqlite: &'static str,
    pub postgres: &'static str,
}

/// What to do about tables that are absent or older than the program.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tables {
    Migrate,
    Require,
}

pub(super) fn select_version(schema: &Schema) -> AssertSqlSafe<String> {
    AssertSqlSafe(format!("SELECT COALESCE(MAX(version), 0) FROM {}_migrations", schema.name))
}

/// Takes the answer to [`select_version`].
pub(super) fn require_current(version: sqlx::Result<i64>, schema: &Schema) -> anyhow::Result<()> {
    let version = version.context("no server has used this database")?;
    match version.cmp(&(schema.migrations.len() as i64)) {
        Ordering::Less => bail!("the database is older than this program: start this version's server first"),
        Ordering::Equal => Ok(()),
        Ordering::Greater => Err(too_new(schema, version)),
    }
}

fn too_new(schema: &Schema, version: i64) -> anyhow::Error {
    anyhow!(
        "the database is newer than this program: it has {} migration {version}, and this version knows {}",
        schema.name,
        schema.migrations.len()
    )
}

/// The caller holds a lock that keeps other processes from doing the same.
pub(super) async fn apply(
    connection: &mut impl Migrate,
    dialect: Dialect,
    schema: &Schema,
) -> anyhow::Result<()> {
    let steps = schema.migrations.iter().zip(1..).map(|(step, version)| {
        let text = if dialect == Dialect::Sqlite { step.sqlite } else { step.postgres };
        let description = step.description.into();
        sqlx::migrate::Migration::new(version, description, MigrationType::Simple, text.into_sql_str(), false)
    });
    let mut migrator = Migrator::with_migrations(steps.collect());
    migrator.set_locking(false);
    migrator.dangerous_set_table_name(format!("{}_migrations", schema.name));
    migrator.run_direct(None, connection, false).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => too_new(schema, version),
        error => anyhow!(error).context("cannot migrate the database"),
    })
}

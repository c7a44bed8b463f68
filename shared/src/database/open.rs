//! Connecting and migrating.

use std::{convert::Infallible, fs, os::unix::fs::OpenOptionsExt, path::Path, str::FromStr, time::Duration};

use anyhow::{Context, anyhow, ensure};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{
    AnyConnection, ConnectOptions, Connection, SqlSafeStr,
    any::AnyConnectOptions,
    migrate::{MigrateError, MigrationType, Migrator},
};

use super::{CONNECT_TIMEOUT, Database, Dialect, Group, Pools, postgres, sqlite};
use crate::settings::{Secret, Settings};

const SQLITE_READERS: usize = 4;

/// A PostgreSQL URL. It is checked on connecting, as the flag parser would print its password.
#[derive(Clone, Debug)]
pub struct DatabaseUrl(Secret);

impl FromStr for DatabaseUrl {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(Self(text.into()))
    }
}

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

impl Database {
    /// Opens one service's database and brings its tables up to date.
    pub async fn open(settings: &Settings, schema: &Schema) -> anyhow::Result<Self> {
        let Settings { database, data_dir, no_fsync, .. } = settings;
        match database {
            Some(url) => Self::postgres(url, schema).await.context("--database"),
            None => Self::sqlite(data_dir, !no_fsync, schema)
                .await
                .with_context(|| format!("--data-dir {}", data_dir.display())),
        }
    }

    async fn sqlite(folder: &Path, fsync: bool, schema: &Schema) -> anyhow::Result<Self> {
        fs::create_dir_all(folder)?;
        let path = std::path::absolute(folder.join(format!("{}.sqlite", schema.name)))?;
        let private_file = |path: &Path| fs::File::options().create(true).append(true).mode(0o600).open(path);
        // SQLite has no migration lock, and switching to WAL does not wait for other processes.
        let start_lock = private_file(&path.with_extension("lock"))?;
        start_lock.lock()?;
        if !path.exists() {
            private_file(&path)?;
        }

        let encoded = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let options = options(&format!("sqlite:{encoded}"))?;
        let mut first = options.connect().await?;
        sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&mut first).await?;
        migrate(first, Dialect::Sqlite, schema).await?;

        // NORMAL can lose the last commits in a power cut, but unlike OFF it cannot corrupt the file.
        let synchronous = if fsync { "FULL" } else { "NORMAL" };
        let pragmas = format!("PRAGMA foreign_keys = ON; PRAGMA synchronous = {synchronous}");
        let writer = sqlite::Pool::open(&path, 1, &pragmas)?;
        let readers = sqlite::Pool::open(&path, SQLITE_READERS, "PRAGMA query_only = ON")?;
        Ok(Self(Pools::Sqlite { readers, group: Group::start(writer.clone()), writer }))
    }

    async fn postgres(url: &DatabaseUrl, schema: &Schema) -> anyhow::Result<Self> {
        let options = options(url.0.expose()).context("expected a postgres:// URL")?;
        let parsed = &options.database_url;
        ensure!(matches!(parsed.scheme(), "postgres" | "postgresql"), "expected a postgres:// URL");
        let place =
            format!("{}{}", &parsed[url::Position::BeforeHost..url::Position::AfterPort], parsed.path());
        let first = tokio::time::timeout(CONNECT_TIMEOUT, options.connect())
            .await
            .map_err(|_| anyhow!("no answer within {CONNECT_TIMEOUT:?}"))
            .and_then(|connected| Ok(connected?))
            .with_context(|| format!("cannot reach the PostgreSQL database at {place}"))?;
        migrate(first, Dialect::Postgres, schema).await?;
        Ok(Self(Pools::Postgres(postgres::pool(options, schema.idle_transaction_limit))))
    }
}

fn options(url: &str) -> sqlx::Result<AnyConnectOptions> {
    sqlx::any::install_default_drivers();
    Ok(AnyConnectOptions::from_str(url)?.disable_statement_logging())
}

async fn migrate(mut connection: AnyConnection, dialect: Dialect, schema: &Schema) -> anyhow::Result<()> {
    let steps = schema.migrations.iter().zip(1..).map(|(step, version)| {
        let text = if dialect == Dialect::Sqlite { step.sqlite } else { step.postgres };
        let description = step.description.into();
        sqlx::migrate::Migration::new(version, description, MigrationType::Simple, text.into_sql_str(), false)
    });
    let mut migrator = Migrator::with_migrations(steps.collect());
    migrator.dangerous_set_table_name(format!("{}_migrations", schema.name));
    migrator.run_direct(None, &mut connection, false).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => anyhow!(
            "the database is newer than this program: it has {} migration {version}, and this version knows {}",
            schema.name,
            schema.migrations.len()
        ),
        error => anyhow!(error).context("cannot migrate the database"),
    })?;
    Ok(connection.close().await?)
}

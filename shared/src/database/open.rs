//! Connecting and migrating.

use std::{
    cmp::Ordering, convert::Infallible, fs, os::unix::fs::OpenOptionsExt, path::Path, str::FromStr,
    time::Duration,
};

use anyhow::{Context, anyhow, bail, ensure};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{
    AnyConnection, AssertSqlSafe, ConnectOptions, Connection, SqlSafeStr,
    any::AnyConnectOptions,
    migrate::{MigrateError, MigrationType, Migrator},
};

use super::{CONNECT_TIMEOUT, Database, Dialect, Group, Pools, postgres, sqlite};
use crate::{
    settings::{Secret, Settings},
    storage::folder::create_durably,
};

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

/// What to do about tables that are absent or older than the program.
#[derive(Clone, Copy, PartialEq)]
enum Tables {
    Migrate,
    Require,
}

impl Database {
    /// Opens one service's database and brings its tables up to date.
    pub async fn open(settings: &Settings, schema: &Schema) -> anyhow::Result<Self> {
        Self::connect(settings, schema, Tables::Migrate).await
    }

    /// For commands that run beside a server. To them, a new database is a wrong one.
    pub async fn open_existing(settings: &Settings, schema: &Schema) -> anyhow::Result<Self> {
        Self::connect(settings, schema, Tables::Require).await
    }

    async fn connect(settings: &Settings, schema: &Schema, tables: Tables) -> anyhow::Result<Self> {
        let Settings { database, data_dir, no_fsync, .. } = settings;
        let from_variables = Secret::from_env("ACCESSION_DATABASE")?.map(DatabaseUrl);
        match database.clone().or(from_variables) {
            Some(url) => Self::postgres(&url, schema, tables).await.context("--database"),
            None => Self::sqlite(data_dir, !no_fsync, schema, tables)
                .await
                .with_context(|| format!("--data-dir {}", data_dir.display())),
        }
    }

    async fn sqlite(folder: &Path, fsync: bool, schema: &Schema, tables: Tables) -> anyhow::Result<Self> {
        let name = format!("{}.sqlite", schema.name);
        let path = std::path::absolute(folder.join(&name))?;
        // A command makes no file: run by another user, it would lock the server out.
        let _start_lock = match tables {
            Tables::Migrate => Some(create_and_lock(folder, &path, fsync)?),
            Tables::Require if path.exists() => None,
            Tables::Require => bail!("there is no {name}: give the server's --data-dir or --database"),
        };

        let encoded = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
        let options = options(&format!("sqlite:{encoded}"))?;
        let mut first = options.connect().await?;
        if tables == Tables::Migrate {
            sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&mut first).await?;
        }
        set_up(first, Dialect::Sqlite, schema, tables).await?;

        // NORMAL can lose the last commits in a power cut, but unlike OFF it cannot corrupt the file.
        let synchronous = if fsync { "FULL" } else { "NORMAL" };
        let pragmas = format!("PRAGMA foreign_keys = ON; PRAGMA synchronous = {synchronous}");
        let writer = sqlite::Pool::open(&path, 1, &pragmas)?;
        let readers = sqlite::Pool::open(&path, SQLITE_READERS, "PRAGMA query_only = ON")?;
        Ok(Self(Pools::Sqlite { readers, group: Group::start(writer.clone()), writer }))
    }

    async fn postgres(url: &DatabaseUrl, schema: &Schema, tables: Tables) -> anyhow::Result<Self> {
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
        set_up(first, Dialect::Postgres, schema, tables).await?;
        Ok(Self(Pools::Postgres(postgres::pool(options, schema.idle_transaction_limit))))
    }
}

/// SQLite has no migration lock, and switching to WAL does not wait for other processes.
fn create_and_lock(folder: &Path, database: &Path, fsync: bool) -> anyhow::Result<fs::File> {
    let private_file = |path: &Path| {
        let opened = fs::File::options().create(true).append(true).mode(0o600).open(path);
        opened.with_context(|| format!("cannot write {}", path.display()))
    };
    create_durably(folder, fsync)?;
    let lock = private_file(&database.with_extension("lock"))?;
    lock.lock()?;
    if !database.exists() {
        private_file(database)?;
    }
    Ok(lock)
}

fn options(url: &str) -> sqlx::Result<AnyConnectOptions> {
    sqlx::any::install_default_drivers();
    Ok(AnyConnectOptions::from_str(url)?.disable_statement_logging())
}

async fn set_up(
    mut connection: AnyConnection,
    dialect: Dialect,
    schema: &Schema,
    tables: Tables,
) -> anyhow::Result<()> {
    match tables {
        Tables::Migrate => migrate(&mut connection, dialect, schema).await?,
        Tables::Require => require_current(&mut connection, schema).await?,
    }
    Ok(connection.close().await?)
}

async fn require_current(connection: &mut AnyConnection, schema: &Schema) -> anyhow::Result<()> {
    let select = AssertSqlSafe(format!("SELECT COALESCE(MAX(version), 0) FROM {}_migrations", schema.name));
    let version: i64 = (sqlx::query_scalar(select).fetch_one(connection).await)
        .context("no server has used this database")?;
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

async fn migrate(connection: &mut AnyConnection, dialect: Dialect, schema: &Schema) -> anyhow::Result<()> {
    let steps = schema.migrations.iter().zip(1..).map(|(step, version)| {
        let text = if dialect == Dialect::Sqlite { step.sqlite } else { step.postgres };
        let description = step.description.into();
        sqlx::migrate::Migration::new(version, description, MigrationType::Simple, text.into_sql_str(), false)
    });
    let mut migrator = Migrator::with_migrations(steps.collect());
    migrator.dangerous_set_table_name(format!("{}_migrations", schema.name));
    migrator.run_direct(None, connection, false).await.map_err(|error| match error {
        MigrateError::VersionMissing(version) => too_new(schema, version),
        error => anyhow!(error).context("cannot migrate the database"),
    })
}

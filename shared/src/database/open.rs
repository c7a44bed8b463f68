//! Connecting and migrating.

use std::{
    convert::Infallible, fs, os::unix::fs::OpenOptionsExt, path::Path, str::FromStr, sync::Arc,
    time::Duration,
};

use anyhow::{Context, anyhow, ensure};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{
    AnyConnection, AnyPool, AssertSqlSafe, ConnectOptions, Connection, SqlSafeStr,
    any::{AnyConnectOptions, AnyPoolOptions},
    migrate::{MigrateError, MigrationType, Migrator},
};

use super::{Database, Dialect};
use crate::settings::{Secret, Settings};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const POSTGRES_CONNECTIONS: u32 = 10;
const SQLITE_READERS: u32 = 4;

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
        let session = if fsync { "PRAGMA synchronous = FULL" } else { "PRAGMA synchronous = NORMAL" };
        let writers = pool(&options, 1, session);
        // Opened now, so that a later lack of file descriptors cannot stop commits.
        writers.acquire().await?;
        let readers = pool(&options, SQLITE_READERS, "PRAGMA query_only = ON");
        Ok(Self { dialect: Dialect::Sqlite, readers, writers })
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
        let idle = schema.idle_transaction_limit.as_millis();
        let session = format!("SET idle_in_transaction_session_timeout = {idle}; SET lock_timeout = '10s'");
        let pool = pool(&options, POSTGRES_CONNECTIONS, &session);
        Ok(Self { dialect: Dialect::Postgres, readers: pool.clone(), writers: pool })
    }
}

fn options(url: &str) -> sqlx::Result<AnyConnectOptions> {
    sqlx::any::install_default_drivers();
    Ok(AnyConnectOptions::from_str(url)?.disable_statement_logging())
}

fn pool(options: &AnyConnectOptions, size: u32, session: &str) -> AnyPool {
    let session: Arc<str> = session.into();
    AnyPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(CONNECT_TIMEOUT)
        .max_lifetime(None)
        .idle_timeout(None)
        .after_connect(move |connection, _| {
            let session = AssertSqlSafe(session.clone());
            Box::pin(async move { sqlx::raw_sql(session).execute(connection).await.map(drop) })
        })
        // A ping finds connections that a restart closed; one in use a moment ago needs none.
        .test_before_acquire(false)
        .before_acquire(|connection, state| {
            Box::pin(async move {
                if state.idle_for > Duration::from_millis(100) {
                    connection.ping().await?;
                }
                Ok(true)
            })
        })
        .connect_lazy_with(options.clone())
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

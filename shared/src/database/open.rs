//! Opening the database that the settings name.

use std::{fs, os::unix::fs::OpenOptionsExt, path::Path, str::FromStr};

use anyhow::{Context, bail};
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{ConnectOptions, Connection, any::AnyConnectOptions};

use super::{
    Database, Dialect, Group, Pools, Schema,
    migrations::{self, Tables},
    postgres, sqlite,
};
use crate::{
    files::create_data_dir,
    settings::{DatabaseUrl, Secret, Settings},
};

const SQLITE_READERS: usize = 4;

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
            Some(url) => {
                let pool = postgres::open(url.0.expose(), schema, tables).await.context("--database")?;
                Ok(Self(Pools::Postgres(pool)))
            }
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
        sqlx::any::install_default_drivers();
        let options = AnyConnectOptions::from_str(&format!("sqlite:{encoded}"))?.disable_statement_logging();
        let mut first = options.connect().await?;
        match tables {
            Tables::Migrate => {
                sqlx::raw_sql("PRAGMA journal_mode = WAL").execute(&mut first).await?;
                migrations::apply(&mut first, Dialect::Sqlite, schema).await?;
            }
            Tables::Require => {
                let version = sqlx::query_scalar(migrations::select_version(schema));
                migrations::require_current(version.fetch_one(&mut first).await, schema)?;
            }
        }
        first.close().await?;

        // NORMAL can lose the last commits in a power cut, but unlike OFF it cannot corrupt the file.
        let synchronous = if fsync { "FULL" } else { "NORMAL" };
        let pragmas = format!("PRAGMA foreign_keys = ON; PRAGMA synchronous = {synchronous}");
        let writer = sqlite::Pool::open(&path, 1, &pragmas)?;
        let readers = sqlite::Pool::open(&path, SQLITE_READERS, "PRAGMA query_only = ON")?;
        Ok(Self(Pools::Sqlite { readers, group: Group::start(writer.clone()), writer }))
    }
}

/// SQLite has no migration lock, and switching to WAL does not wait for other processes.
fn create_and_lock(folder: &Path, database: &Path, fsync: bool) -> anyhow::Result<fs::File> {
    let private_file = |path: &Path| {
        let opened = fs::File::options().create(true).append(true).mode(0o600).open(path);
        opened.with_context(|| format!("cannot write {}", path.display()))
    };
    create_data_dir(folder, fsync)?;
    let lock = private_file(&database.with_extension("lock"))?;
    lock.lock()?;
    if !database.exists() {
        private_file(database)?;
    }
    Ok(lock)
}

//! A tus 1.0 server that hashes uploads as it stores them.
//!
//! Three layers call downwards only: `http` parses and replies, `uploads` holds the rules, and
//! `records` holds the SQL. `hooks` tells an operator's receiver what happens.

mod commands;
mod hooks;
mod http;
mod metrics;
mod records;
mod settings;
mod uploads;

use std::{net::SocketAddr, sync::Arc};

use accession_shared::{Platform, database::Database, http::Service, storage_binding};

pub use commands::Command;
#[cfg(any(test, fuzzing))]
pub use http::fuzz::fuzz_headers;
pub use settings::TusSettings;

/// Opens the records and starts the background work. `address` is where the service will listen.
pub async fn start(
    platform: Arc<Platform>,
    settings: TusSettings,
    address: SocketAddr,
) -> anyhow::Result<Arc<dyn Service>> {
    match (&platform.tokens, settings.allow_anonymous) {
        (None, false) if !address.ip().is_loopback() => anyhow::bail!(
            "--listen {address} would let anyone upload: set ACCESSION_SECRET, or pass --allow-anonymous"
        ),
        (Some(_), true) => {
            tracing::warn!("--allow-anonymous has no effect: with a secret, uploads need a token")
        }
        _ => {}
    }
    let database = Database::open(&platform.settings, &records::SCHEMA).await?;
    let samples = records::samples::take(&mut database.reader().await?).await?;
    storage_binding::check(&database, storage_binding::Service::Tus, &platform.storage, &samples).await?;
    if settings.quota.is_some() {
        records::quota::start_counting(&mut database.writer().await?).await?;
    }
    let hooks = hooks::Hooks::start(&platform, &database, settings.hooks.clone())?;
    let uploads = uploads::Uploads::start(platform, database, hooks, settings);
    uploads.recover_lost().await;
    Ok(Arc::new(http::TusService::new(uploads)))
}

/// Prepares the storage, and ties the records to it. Call this once every service of the process has
/// started, and before serving: a start that one of them refuses then leaves the storage untouched.
pub async fn adopt_storage(platform: &Platform) -> anyhow::Result<()> {
    let database = Database::open(&platform.settings, &records::SCHEMA).await?;
    storage_binding::prepare(storage_binding::Service::Tus, &platform.storage).await?;
    storage_binding::bind(&database, storage_binding::Service::Tus, &platform.storage).await
}

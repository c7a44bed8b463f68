//! A DSpace-compatible submission API that attaches finished tus uploads.
//!
//! Layers call downwards only. `http` parses, authorises and replies. `actions` carries changes out,
//! by the plain functions in `rules` and `import`. `store` holds the SQL and the link to the tus server,
//! and `outside` calls other people's servers.
//! `model` and `config` are the plain data that all of them pass around.

mod actions;
mod commands;
mod config;
mod error;
mod http;
mod import;
mod model;
mod outside;
mod rules;
mod settings;
mod store;

use std::{net::SocketAddr, sync::Arc};

use accession_shared::{Platform, database::Database, http::Service, storage_binding};
use anyhow::Context;

pub use commands::Command;
#[cfg(any(test, fuzzing))]
pub use rules::sections::fuzz::fuzz_patches;
pub use settings::ApiSettings;

/// Where the API is served.
pub const API_PATH: &str = "/server/api";

/// A tus server in the same process.
pub struct LocalTus {
    pub service: Arc<dyn Service>,
    pub address: SocketAddr,
}

pub struct Started {
    pub service: Arc<dyn Service>,
    /// How to sign in. On the first start it may hold the generated password, so it is not for the log.
    pub sign_in: String,
}

/// Opens the database, creates the first administrator and collection, and starts the background work.
pub async fn start(
    platform: Arc<Platform>,
    settings: ApiSettings,
    local_tus: Option<LocalTus>,
) -> anyhow::Result<Started> {
    let tokens = platform
        .tokens
        .clone()
        .context("ACCESSION_SECRET must be set, to the same value as for tus-server")?;
    let config = config::Config::load(settings.config.as_deref())?;
    let tus = store::tus::TusLink::new(&settings, local_tus, tokens.clone(), platform.storage.clone())?;
    let database = Database::open(&platform.settings, &store::SCHEMA).await?;
    let samples = store::objects::samples(&mut database.reader().await?).await?;
    storage_binding::check(&database, storage_binding::Service::Api, &platform.storage, &samples).await?;
    storage_binding::prepare(storage_binding::Service::Api, &platform.storage).await?;
    if !samples.is_empty() {
        storage_binding::bind(&database, storage_binding::Service::Api, &platform.storage).await?;
    }
    let guard = rules::remote::Guard {
        patterns: settings.allow_url.clone(),
        allows_private: settings.allow_private_fetch,
    };
    let api = Arc::new(actions::Api::new(platform, database, config, tokens, tus, guard)?);
    let sign_in = api.set_up(&settings).await?;
    api.start_chores();
    Ok(Started { service: Arc::new(http::ApiService::new(api, &settings.cors_origin)), sign_in })
}

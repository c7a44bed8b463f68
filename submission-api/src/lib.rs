//! A DSpace-compatible submission API that attaches finished tus uploads.
//!
//! Layers call downwards only, and `tests/layers.rs` holds them to it:
//!
//! - `http` turns a request into typed values, calls one action, and turns its result into a typed reply.
//! - `actions` loads, asks the rules, and saves. The `commands` use it too.
//! - `rules` and `import` are plain functions over plain data.
//! - `store` holds the SQL, and `outside` the calls to other servers. They decide nothing.
//! - `model` and `config` are the data that all of them pass around.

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

use std::sync::Arc;

use accession_shared::{Platform, http::Service};
use anyhow::Context;

pub use commands::Command;
pub use http::openapi_document;
pub use outside::tus::LocalTus;
#[cfg(any(test, fuzzing))]
pub use rules::sections::fuzz::fuzz_patches;
pub use settings::ApiSettings;

/// Where the API is served.
pub const API_PATH: &str = "/server/api";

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
    let (actions, sign_in) = actions::Actions::start(platform, &settings, tokens, local_tus).await?;
    Ok(Started { service: Arc::new(http::ApiService::new(actions, &settings.cors_origin)), sign_in })
}

//! Logging.

use std::io::IsTerminal;

use anyhow::Context;
use tracing_subscriber::EnvFilter;

/// Sends logs to standard error.
pub(crate) fn start(filter: &str) -> anyhow::Result<()> {
    // These two report every retry and notice at the info level.
    let filter = EnvFilter::try_new(format!("sqlx=warn,object_store=warn,{filter}")).context("--log")?;
    tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_ansi(std::io::stderr().is_terminal())
        .with_target(false)
        .init();
    Ok(())
}

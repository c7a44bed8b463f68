//! Logging.

use std::io::IsTerminal;

use anyhow::{Context, bail};
use tracing_subscriber::{EnvFilter, filter::LevelFilter};

use crate::settings::{LogFormat, Settings};

/// Sends logs to standard error.
pub(crate) fn start(settings: &Settings) -> anyhow::Result<()> {
    // The filter would take such a word for a module, and log nothing else.
    let is_unknown = |word: &&str| !word.contains(['=', '[']) && word.trim().parse::<LevelFilter>().is_err();
    if let Some(word) = settings.log.split(',').find(is_unknown) {
        bail!("--log: {word:?} is not one of error, warn, info, debug, trace and off, or module=level");
    }
    // The first two report every retry and notice at the info level. The last quotes the database's URL.
    let filter = format!("sqlx=warn,object_store=warn,{},sqlx_postgres::options=off", settings.log);
    let logs = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::try_new(filter).context("--log")?)
        .with_writer(std::io::stderr)
        .with_target(false);
    // A process that has a logger already, such as a test program, keeps it.
    let _ = match settings.log_format {
        LogFormat::Text => logs.with_ansi(std::io::stderr().is_terminal()).try_init(),
        LogFormat::Json => logs.json().flatten_event(true).with_span_list(false).try_init(),
    };
    Ok(())
}

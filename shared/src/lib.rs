//! What `tus-server` and `submission-api` have in common.

pub mod claim;
pub mod database;
pub mod digest;
mod files;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod http;
mod memory;
pub mod metrics;
mod platform;
mod secret;
mod serial_queue;
pub mod settings;
pub mod storage;
pub mod storage_binding;
mod telemetry;
pub mod token;
pub mod write;

pub use memory::MemoryBudget;
pub use platform::{Platform, SecretSource, run};

/// An error and its causes on one line, leaving out what would be said twice.
pub fn error_chain(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    let mut cause = error.source();
    while let Some(error) = cause {
        let part = error.to_string();
        if part.starts_with(&text) {
            text = part;
        } else if !text.contains(&part) {
            text = format!("{text}: {part}");
        }
        cause = error.source();
    }
    text
}

//! The SQL behind uploads.
//!
//! The column `unsettled` is about late writes: a write that an overtaken or failed writer has sent
//! may reach storage after the upload's sweep. It is 0 if there can be none, and 1 if there may be.
//! The first sweep turns a 1 into the time of a second sweep, by which any such write has landed.

pub(crate) mod chores;
pub(crate) mod events;
pub(crate) mod leases;
mod ledger;
pub(crate) mod leftovers;
pub(crate) mod losses;
mod metadata;
pub(crate) mod people;
mod pieces;
pub(crate) mod quota;
pub(crate) mod samples;
pub(crate) mod sources;
mod upload;
pub(crate) mod wake_ups;

use std::time::Duration;

use accession_shared::database::{Migration, Schema};

pub(crate) use ledger::{UploadLedger, WriteTerms};
pub(crate) use metadata::Metadata;
pub(crate) use upload::{ExpectedDigests, Kind, NewFinal, NewUpload, State, Upload};

/// A time that lies too far ahead by less than this is no sign that the clock has stepped back.
const CLOCK_SLACK: Duration = Duration::from_secs(1);

pub(crate) const SCHEMA: Schema = Schema {
    name: "tus",
    // Before its leases run out.
    idle_transaction_limit: Duration::from_secs(4),
    migrations: &[
        Migration {
            description: "uploads",
            sqlite: include_str!("../migrations/sqlite/0001_uploads.sql"),
            postgres: include_str!("../migrations/postgres/0001_uploads.sql"),
        },
        Migration {
            description: "finals, hooks and quota",
            sqlite: include_str!("../migrations/sqlite/0002_finals_hooks_quota.sql"),
            postgres: include_str!("../migrations/postgres/0002_finals_hooks_quota.sql"),
        },
        Migration {
            description: "storage",
            sqlite: include_str!("../migrations/0003_storage.sql"),
            postgres: include_str!("../migrations/0003_storage.sql"),
        },
    ],
};

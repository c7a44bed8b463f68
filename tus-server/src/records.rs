//! The SQL behind uploads.

pub(crate) mod chores;
pub(crate) mod events;
pub(crate) mod leases;
mod ledger;
mod metadata;
pub(crate) mod people;
pub(crate) mod sources;
mod upload;

use std::time::Duration;

use accession_shared::database::{Migration, Schema};

pub(crate) use ledger::{UploadLedger, WriteTerms};
pub(crate) use metadata::Metadata;
pub(crate) use upload::{ExpectedDigests, Kind, NewUpload, State, Upload};

pub(crate) const SCHEMA: Schema = Schema {
    name: "tus",
    // Before its leases run out.
    idle_transaction_limit: Duration::from_secs(4),
    migrations: &[Migration {
        description: "uploads",
        sqlite: include_str!("../migrations/sqlite/0001_uploads.sql"),
        postgres: include_str!("../migrations/postgres/0001_uploads.sql"),
    }],
};

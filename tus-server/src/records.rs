//! The SQL behind uploads.

pub(crate) mod chores;
pub(crate) mod events;
pub(crate) mod leases;
mod ledger;
mod metadata;
pub(crate) mod people;
pub(crate) mod sources;
mod upload;

use accession_shared::database::{Migration, Schema};

pub(crate) use ledger::{UploadLedger, WriteTerms};
pub(crate) use metadata::Metadata;
pub(crate) use upload::{ExpectedDigests, Kind, NewUpload, State, Upload};

pub(crate) const SCHEMA: Schema = Schema {
    name: "tus",
    migrations: &[Migration {
        description: "uploads",
        sqlite: include_str!("../migrations/sqlite/0001_uploads.sql"),
        postgres: include_str!("../migrations/postgres/0001_uploads.sql"),
    }],
};

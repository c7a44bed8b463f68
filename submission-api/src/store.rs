//! Persistence: the SQL, and the link to the tus server that hands objects over.

pub(crate) mod attachments;
pub(crate) mod claims;
pub(crate) mod counters;
pub(crate) mod failed_logins;
pub(crate) mod fixity;
pub(crate) mod groups;
pub(crate) mod items;
pub(crate) mod objects;
pub(crate) mod paging;
pub(crate) mod people;
pub(crate) mod places;
pub(crate) mod tus;
pub(crate) mod writes;

use std::time::Duration;

use accession_shared::database::{Migration, Schema};

pub(crate) const SCHEMA: Schema = Schema {
    name: "api",
    // A patch of a very large draft works for seconds between two statements.
    idle_transaction_limit: Duration::from_secs(15),
    migrations: &[
        Migration {
            description: "repository",
            sqlite: include_str!("../migrations/0001_repository.sql"),
            postgres: include_str!("../migrations/0001_repository.sql"),
        },
        Migration {
            description: "attachment reports",
            sqlite: include_str!("../migrations/0002_attachment_reports.sql"),
            postgres: include_str!("../migrations/0002_attachment_reports.sql"),
        },
        Migration {
            description: "storage",
            sqlite: include_str!("../migrations/0003_storage.sql"),
            postgres: include_str!("../migrations/0003_storage.sql"),
        },
    ],
};

//! The SQL. Nothing here decides anything.

pub(crate) mod attachments;
pub(crate) mod claims;
pub(crate) mod containers;
pub(crate) mod counters;
pub(crate) mod descriptions;
mod due;
pub(crate) mod failed_logins;
pub(crate) mod file_index;
pub(crate) mod files;
pub(crate) mod fixity;
pub(crate) mod folder_sums;
pub(crate) mod groups;
pub(crate) mod items;
pub(crate) mod objects;
mod paging;
pub(crate) mod people;
pub(crate) mod tree;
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
        Migration {
            description: "stages and file index",
            sqlite: include_str!("../migrations/sqlite/0004_stages_and_file_index.sql"),
            postgres: include_str!("../migrations/postgres/0004_stages_and_file_index.sql"),
        },
        Migration {
            description: "file tree",
            sqlite: include_str!("../migrations/sqlite/0005_file_tree.sql"),
            postgres: include_str!("../migrations/postgres/0005_file_tree.sql"),
        },
    ],
};

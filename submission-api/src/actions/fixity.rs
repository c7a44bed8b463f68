//! What the command `verify` compares the stored files with.

use accession_shared::{
    database::{Database, Result},
    settings::Settings,
    storage::Storage,
    storage_binding::{self, Service},
};
use uuid::Uuid;

pub(crate) use crate::store::fixity::{Content as RecordedContent, Recorded as RecordedFile};
use crate::store::{self, fixity, objects};

pub(crate) struct Fixity {
    database: Database,
    pub(crate) storage: Storage,
}

impl Fixity {
    /// Writes nothing, and fails unless the storage is the database's.
    pub(crate) async fn open(settings: &Settings) -> anyhow::Result<Self> {
        let database = Database::open_existing(settings, &store::SCHEMA).await?;
        let storage = Storage::open_for_reading(settings).await?;
        let samples = objects::samples(&mut database.reader().await?).await?;
        storage_binding::check(&database, Service::Api, &storage, &samples).await?;
        Ok(Self { database, storage })
    }

    /// The bytes to read.
    pub(crate) async fn total_size(&self) -> Result<u64> {
        fixity::total_size(&mut self.database.reader().await?).await
    }

    /// Files that share an object come side by side. Empty at the end.
    pub(crate) async fn page_after(&self, last: Option<&RecordedFile>) -> Result<Vec<RecordedFile>> {
        fixity::page_after(&mut self.database.reader().await?, last).await
    }

    pub(crate) async fn still_has(&self, file: Uuid) -> Result<bool> {
        fixity::exists(&mut self.database.reader().await?, file).await
    }
}

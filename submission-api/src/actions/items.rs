//! Reading and changing an item as a whole.

use accession_shared::database::Connection;

use super::Api;
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Item, now},
    rules::limits::FILES_PER_ITEM,
    store::items::{self, Files, Key},
};

/// An item that nobody else can change until it is saved or dropped.
pub(crate) struct Editing {
    pub(super) transaction: Connection,
    before: Item,
    pub(crate) item: Item,
}

impl Api {
    pub(crate) async fn item(&self, key: Key, files: Files) -> Result<Item> {
        let mut snapshot = self.database.snapshot().await?;
        let item = items::load(&mut snapshot, key, files).await?;
        snapshot.commit().await?;
        item.ok_or(ApiError::NotFound(key.noun()))
    }

    /// It holds a transaction: move no bytes, and wait for nothing else, until it is saved.
    pub(crate) async fn edit(&self, key: Key, files: Files) -> Result<Editing> {
        let mut transaction = self.database.transaction().await?;
        let item = items::lock(&mut transaction, key, files).await?.ok_or(ApiError::NotFound(key.noun()))?;
        Ok(Editing { transaction, before: item.clone(), item })
    }
}

impl Editing {
    /// Stores an item that has no files yet, to go on from there.
    pub(super) async fn insert(mut transaction: Connection, mut item: Item) -> Result<Self> {
        item.modified_at = now();
        items::insert(&mut transaction, &item).await?;
        Ok(Self { transaction, before: item.clone(), item })
    }

    pub(crate) async fn save(self) -> Result<Item> {
        let Self { mut transaction, before, mut item } = self;
        if item != before {
            item.modified_at = now().max(before.modified_at + 1);
            item.file_count = before.file_count + item.files().count() as u64 - before.files().count() as u64;
            if item.file_count > FILES_PER_ITEM {
                return Err(unacceptable(format!(
                    "an item may have {FILES_PER_ITEM} files; put some in an archive"
                )));
            }
            if !items::save(&mut transaction, &before, &item).await? {
                return Err(unacceptable("an upload has expired, and can no longer be attached"));
            }
        }
        transaction.commit().await?;
        Ok(item)
    }

    /// The item must have been loaded with all its files.
    pub(crate) async fn delete(mut self) -> Result<()> {
        items::delete(&mut self.transaction, &self.before).await?;
        Ok(self.transaction.commit().await?)
    }
}

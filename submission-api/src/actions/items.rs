//! Reading and changing an item as a whole.

use std::{collections::BTreeSet, time::Duration};

use accession_shared::database::Transaction;
use uuid::Uuid;

use super::{Api, Batch, turns::Turn};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, Item, Metadata, Person, PlaceKind, Stage, now},
    rules::{
        access,
        deposit::{self, Accession},
        limits::{FILE_METADATA_BYTES, FILES_PER_ITEM},
        metadata::require_sizes,
    },
    store::{
        counters::Counter,
        items::{self, Files, Key, List},
        paging::{Listing, Page},
        places,
    },
};

/// An item that nobody else can change until it is saved or dropped.
pub(crate) struct Editing {
    pub(super) transaction: Transaction,
    before: Item,
    pub(crate) item: Item,
    _turn: Option<Turn>,
}

const LONGEST_QUEUE: Duration = Duration::from_secs(60);

impl Api {
    pub(crate) async fn item(&self, key: Key, files: Files) -> Result<Item> {
        let mut snapshot = self.database.begin_snapshot().await?;
        let item = items::load(&mut snapshot, key, files).await?;
        snapshot.end().await?;
        item.ok_or(ApiError::NotFound(key.noun()))
    }

    /// Without their files.
    pub(crate) async fn items(&self, list: List, page: Page) -> Result<Listing<Item>> {
        let mut snapshot = self.database.begin_snapshot().await?;
        let listing = items::list(&mut snapshot, list, page, Files::None).await?;
        snapshot.end().await?;
        Ok(listing)
    }

    /// It holds a transaction: move no bytes, and wait for nothing else, until it is saved.
    pub(crate) async fn edit(&self, key: Key, files: Files) -> Result<Editing> {
        let turn = self.item_turns.wait(key, LONGEST_QUEUE).await;
        let turn =
            turn.ok_or_else(|| ApiError::Unavailable("too many changes to this item are waiting".into()))?;
        Ok(Editing { _turn: Some(turn), ..Editing::lock(self.database.begin().await?, key, files).await? })
    }

    pub(super) fn accession<'a>(
        &'a self,
        number: i64,
        depositor: &'a Person,
        base_url: &'a str,
    ) -> Accession<'a> {
        let (repository, handle_prefix) = (&self.config.name, &self.config.handle_prefix);
        Accession { repository, handle_prefix, number, base_url, depositor, now: now() }
    }

    /// An administrator's way past the submission: the item is archived at once, without files.
    pub(crate) async fn create_item(
        &self,
        creator: &Person,
        collection: Uuid,
        metadata: Metadata,
        base_url: &str,
    ) -> Result<Item> {
        let mut transaction = self.database.begin().await?;
        if places::load(&mut transaction, PlaceKind::Collection, collection).await?.is_none() {
            return Err(unacceptable(format!("there is no collection {collection}")));
        }
        let number = Counter::Handles.add(&mut transaction, 1).await?;
        let mut item = Item { metadata, ..Item::new(Stage::Draft(0), collection, creator.id) };
        deposit::archive(&mut item, &self.accession(number, creator, base_url));
        Editing::insert(transaction, item).await?.save().await
    }

    /// All of them or none, from any number of items.
    pub(crate) async fn delete_bitstreams(&self, caller: &Caller, ids: &[Uuid]) -> Result<()> {
        let owners = items::owners(&mut self.database.reader().await?, ids).await?;
        let owning: BTreeSet<_> = owners.values().copied().collect();
        for item in &owning {
            access::change(caller, &self.item(Key::Item(*item), Files::None).await?)?;
        }
        let mut transaction = self.database.begin().await?;
        // All are locked first, and in order, so that two such requests cannot wait for each other.
        for item in &owning {
            items::lock(&mut transaction, Key::Item(*item), Files::None).await?;
        }
        let present = items::owners(&mut transaction, ids).await?;
        if let Some(unknown) = ids.iter().find(|id| !present.contains_key(id)) {
            return Err(unacceptable(format!("there is no bitstream {unknown}")));
        }
        for item in owning {
            let mut editing = Editing::lock(transaction, Key::Item(item), Files::All).await?;
            access::change(caller, &editing.item)?;
            editing
                .item
                .bundles
                .iter_mut()
                .for_each(|bundle| bundle.remove_files(|file| present.contains_key(&file.id)));
            editing.write().await?;
            transaction = editing.transaction;
        }
        Ok(transaction.commit().await?)
    }
}

impl Editing {
    async fn lock(mut transaction: Transaction, key: Key, files: Files) -> Result<Self> {
        let item = items::lock(&mut transaction, key, files).await?.ok_or(ApiError::NotFound(key.noun()))?;
        Ok(Self { transaction, before: item.clone(), item, _turn: None })
    }

    /// Lets the item's new files refer to what `batch` has written.
    pub(crate) async fn keep(&mut self, batch: &Batch) -> Result<()> {
        batch.keep(&mut self.transaction).await
    }

    /// Stores an item that has no files yet, to go on from there.
    pub(super) async fn insert(mut transaction: Transaction, mut item: Item) -> Result<Self> {
        item.modified_at = now();
        items::insert(&mut transaction, &item).await?;
        Ok(Self { transaction, before: item.clone(), item, _turn: None })
    }

    pub(crate) async fn save(mut self) -> Result<Item> {
        self.write().await?;
        self.transaction.commit().await?;
        Ok(self.item)
    }

    async fn write(&mut self) -> Result<()> {
        let Self { transaction, before, item, .. } = self;
        if item == before {
            return Ok(());
        }
        item.modified_at = now().max(before.modified_at + 1);
        item.file_count = before.file_count + item.files().count() as u64 - before.files().count() as u64;
        if item.file_count > FILES_PER_ITEM {
            return Err(unacceptable(format!(
                "an item may have {FILES_PER_ITEM} files; put some in an archive"
            )));
        }
        item.file_metadata =
            (before.file_metadata + require_sizes(item)?).saturating_sub(require_sizes(before)?);
        if item.file_metadata > FILE_METADATA_BYTES {
            return Err(unacceptable(format!(
                "the metadata of an item's files may have {FILE_METADATA_BYTES} bytes in all"
            )));
        }
        match items::save(transaction, before, item).await? {
            true => Ok(()),
            false => Err(unacceptable("an upload has expired, and can no longer be attached")),
        }
    }

    /// The item must have been loaded with all its files.
    pub(crate) async fn delete(mut self) -> Result<()> {
        items::delete(&mut self.transaction, &self.before).await?;
        Ok(self.transaction.commit().await?)
    }
}

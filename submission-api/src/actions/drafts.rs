//! Creating and patching drafts.

use accession_shared::database::Connection;
use uuid::Uuid;

use super::{Api, items::Editing};
use crate::{
    error::{ApiError, Result},
    model::{Caller, Item, Place, PlaceKind, Stage, now},
    rules::{access, patch::Operation, sections},
    store::{
        counters::Counter,
        items::{Files, Key},
        places,
    },
};

/// A workspace item: an item with all its files, and the collection that decides its sections.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(crate) item: Item,
    pub(crate) collection: Place,
}

pub(super) async fn collection_of(db: &mut Connection, item: &Item) -> Result<Place> {
    places::load(db, PlaceKind::Collection, item.collection).await?.ok_or(ApiError::NotFound("collection"))
}

impl Api {
    pub(crate) async fn draft(&self, caller: &Caller, key: Key, files: Files) -> Result<Draft> {
        access::signed_in(caller)?;
        let item = self.item(key, files).await?;
        access::change(caller, &item)?;
        Ok(Draft { collection: collection_of(&mut self.database.reader().await?, &item).await?, item })
    }

    /// The collection asked for, else the configured one, else the first that the caller may submit to.
    pub(crate) async fn collection_to_submit_to(
        &self,
        caller: &Caller,
        asked: Option<Uuid>,
    ) -> Result<Place> {
        let db = &mut self.database.reader().await?;
        if let Some(id) = asked.or(self.config.default_collection) {
            let allowed = access::submit(caller, places::load(db, PlaceKind::Collection, id).await?);
            if allowed.is_ok() || asked.is_some() {
                return allowed;
            }
        }
        access::submit(caller, places::open_to(db, caller, "").await?.into_iter().next())
    }

    pub(crate) async fn create_draft(&self, caller: &Caller, collection: Place) -> Result<Draft> {
        let submitter = access::signed_in(caller)?.id;
        let mut transaction = self.database.transaction().await?;
        let id = Counter::DraftIds.add(&mut transaction, 1).await?;
        let editing =
            Editing::insert(transaction, Item::new(Stage::Draft(id), collection.id, submitter)).await?;
        Ok(Draft { item: editing.save().await?, collection })
    }

    /// All of the operations or none. Uploads are claimed first, outside the transaction.
    pub(crate) async fn patch_draft(
        &self,
        caller: &Caller,
        draft: &Draft,
        operations: &[Operation],
        base_url: &str,
    ) -> Result<Draft> {
        let files = self.gather_files(caller, draft, operations, base_url).await?;
        let facts = sections::Facts {
            config: &self.config,
            max_size: self.platform.settings.max_size,
            now: now(),
            files,
        };

        let mut editing =
            self.edit(Key::Draft(draft.item.draft_id().unwrap_or_default()), Files::All).await?;
        let collection = collection_of(&mut editing.transaction, &editing.item).await?;
        sections::apply(&mut editing.item, &collection, operations, &facts)?;
        Ok(Draft { item: editing.save().await?, collection })
    }
}

//! A draft's life: creation, patches, files, and its deposit.

use std::collections::{HashMap, HashSet};

use accession_shared::database::Connection;
use uuid::Uuid;

use super::{Api, Batch, attach::placeholder, attachment_reports::Claimed, items::Editing};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, Item, Metadata, NewFile, ORIGINAL, Place, PlaceKind, Stage, now},
    rules::{
        access, deposit, limits::COLLECTIONS_PER_PATCH, patch::Operation, sections, uploads, validation,
    },
    store::{
        counters::Counter,
        groups,
        items::{self, Files, Key, List},
        paging::{Listing, Page},
        people, places,
    },
};

/// A workspace item: an item, and the collection that decides its sections.
#[derive(Clone)]
pub(crate) struct Draft {
    pub(crate) item: Item,
    pub(crate) collection: Place,
}

impl Draft {
    fn key(&self) -> Key {
        Key::Draft(self.item.draft_id().unwrap_or_default())
    }
}

pub(super) async fn collection_of(db: &mut Connection, item: &Item) -> Result<Place> {
    places::load(db, PlaceKind::Collection, item.collection).await?.ok_or(ApiError::NotFound("collection"))
}

impl Api {
    pub(crate) async fn draft(&self, caller: &Caller, key: Key, files: Files) -> Result<Draft> {
        access::signed_in(caller)?;
        let item = self.item(key, files).await?;
        item.draft_id().ok_or(ApiError::NotFound("workspace item"))?;
        access::change(caller, &item)?;
        Ok(Draft { collection: self.collection_of(&item).await?, item })
    }

    pub(crate) async fn collection_of(&self, item: &Item) -> Result<Place> {
        collection_of(&mut self.database.reader().await?, item).await
    }

    pub(crate) async fn drafts(&self, submitter: Option<Uuid>, page: Page) -> Result<Listing<Draft>> {
        let mut snapshot = self.database.begin_snapshot().await?;
        let listing = items::list(&mut snapshot, List::Drafts(submitter), page, Files::All).await?;
        let collections =
            places::load_all(&mut snapshot, listing.entries.iter().map(|item| item.collection).collect())
                .await?;
        snapshot.end().await?;
        Ok(listing.map(|item| Draft { collection: collections[&item.collection].clone(), item }))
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

    /// Each file comes with the name of its multipart part, and was written in `batch`.
    pub(crate) async fn create_draft(
        &self,
        caller: &Caller,
        collection: Place,
        metadata: Metadata,
        (files, batch): (Vec<(String, NewFile)>, &Batch),
    ) -> Result<Draft> {
        let submitter = access::signed_in(caller)?.id;
        let mut transaction = self.database.begin().await?;
        batch.keep(&mut transaction).await?;
        let id = Counter::DraftIds.add(&mut transaction, 1).await?;
        let mut editing =
            Editing::insert(transaction, Item::new(Stage::Draft(id), collection.id, submitter)).await?;
        editing.item.metadata = metadata;
        self.put_in(&mut editing.item, &collection, files)?;
        Ok(Draft { item: editing.save().await?, collection })
    }

    fn put_in(&self, item: &mut Item, collection: &Place, files: Vec<(String, NewFile)>) -> Result<()> {
        uploads::add(item, &self.config.steps_for(collection), files, self.platform.settings.max_size, now())
    }

    pub(crate) async fn add_files(
        &self,
        draft: &Draft,
        (files, batch): (Vec<(String, NewFile)>, &Batch),
        replacing: Option<uploads::Replacement>,
    ) -> Result<Draft> {
        let mut editing = self.edit(draft.key(), Files::All).await?;
        editing.keep(batch).await?;
        let collection = collection_of(&mut editing.transaction, &editing.item).await?;
        self.put_in(&mut editing.item, &collection, files)?;
        if let Some(replacement) = replacing {
            let bundle = editing.item.ensure_bundle(ORIGINAL);
            replacement.apply(&mut editing.item.bundles[bundle])?;
        }
        Ok(Draft { item: editing.save().await?, collection })
    }

    /// All of the operations or none. Files are claimed or fetched first, outside the transaction.
    pub(crate) async fn patch_draft(
        &self,
        caller: &Caller,
        draft: &Draft,
        operations: &[Operation],
        base_url: &str,
    ) -> Result<Draft> {
        let mut facts = self.facts(caller, operations).await?;
        let collections = [&draft.collection].into_iter().chain(&facts.collections);
        let steps: Vec<_> = collections.flat_map(|collection| self.config.steps_for(collection)).collect();
        let wanted = self.wanted_files(&steps, operations, base_url)?;
        // A patch that is bound to fail should claim and fetch nothing, so it is tried out first.
        if !wanted.is_empty() && operations.len() > 1 {
            facts.files = wanted.iter().map(|file| (file.url.clone(), placeholder(&file.url))).collect();
            sections::apply(
                &mut self.item(draft.key(), Files::All).await?,
                draft.collection.clone(),
                operations,
                &facts,
            )?;
        }
        let (batch, claimed) = (self.batch(), Claimed::default());
        let patched = async {
            facts.files = self.gather_files(caller, draft, operations, wanted, &batch, &claimed).await?;
            facts.now = now();

            let mut editing = self.edit(draft.key(), Files::All).await?;
            editing.keep(&batch).await?;
            let collection = collection_of(&mut editing.transaction, &editing.item).await?;
            let collection = sections::apply(&mut editing.item, collection, operations, &facts)?;
            Ok(Draft { item: editing.save().await?, collection })
        }
        .await;
        self.report_claimed(claimed).await;
        patched
    }

    async fn facts<'a>(
        &'a self,
        caller: &'a Caller,
        operations: &[Operation],
    ) -> Result<sections::Facts<'a>> {
        let named = sections::collections_named(operations);
        if named.len() > COLLECTIONS_PER_PATCH {
            return Err(unacceptable(format!("a patch may move its draft {COLLECTIONS_PER_PATCH} times")));
        }
        let options = self.config.uploads.values().flat_map(|uploads| uploads.access_conditions());
        let parents: HashSet<_> = options.filter_map(|option| option.select_group).collect();
        let db = &mut self.database.reader().await?;
        let places = places::load_all(db, named.into_iter().collect()).await?;
        Ok(sections::Facts {
            config: &self.config,
            caller,
            max_size: self.platform.settings.max_size,
            now: now(),
            collections: places.into_values().filter(|place| place.kind == PlaceKind::Collection).collect(),
            subgroups: groups::children_of(db, parents).await?,
            files: HashMap::new(),
        })
    }

    pub(crate) async fn deposit(&self, caller: &Caller, id: i64, base_url: &str) -> Result<Item> {
        let unknown = |error| match error {
            ApiError::NotFound(_) => unacceptable(format!("there is no workspace item {id}")),
            other => other,
        };
        let submitter =
            self.draft(caller, Key::Draft(id), Files::None).await.map_err(unknown)?.item.submitter;
        let depositor = &people::load(&mut self.database.reader().await?, submitter)
            .await?
            .ok_or(ApiError::NotFound("person"))?;
        let mut editing = self.edit(Key::Draft(id), Files::All).await.map_err(unknown)?;
        let collection = collection_of(&mut editing.transaction, &editing.item).await?;
        validation::require_none(&validation::problems(&editing.item, &self.config, &collection))?;
        let number = Counter::Handles.add(&mut editing.transaction, 1).await?;
        deposit::archive(&mut editing.item, &self.accession(number, depositor, base_url));
        editing.save().await
    }
}

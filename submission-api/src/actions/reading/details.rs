//! The heavy parts of a resource, fetched when its reply gets to them. Each comes with its share of
//! memory, and the reply lets go of it before it asks for the next.

use std::sync::Arc;

use accession_shared::database::Connection;
use uuid::Uuid;

use super::{Reader, lists::Entries};
use crate::{
    actions::{
        contents::{DraftContents, Moment, Projection},
        editing::{collection_of, index_overtaken, load_allowed},
        file_stream::{self, FileState, FileStream, ReadAhead},
        repository::require,
        resource::Resource,
        shares::Held,
    },
    error::{ApiError, Result},
    model::{Bitstream, Caller, Description, FileEntry, Item, ItemKey, Metadata, PROVENANCE},
    rules::{
        access::{Act, ItemAct},
        file_index,
    },
    store::{
        descriptions::{self, Subject},
        files::{Cursor, Selection},
        items,
    },
};

impl Reader {
    /// The draft as it is now.
    pub(crate) async fn draft_contents(
        &self,
        caller: &Caller,
        seen: &Item,
        projection: Projection,
    ) -> Result<DraftContents> {
        if let Some(contents) = self.draft_contents_if_indexed(caller, seen, projection).await? {
            return Ok(contents);
        }
        self.editor.refresh_index(caller, ItemKey::Item(seen.id), ItemAct::UseDraft).await?;
        self.draft_contents_if_indexed(caller, seen, projection).await?.ok_or_else(index_overtaken)
    }

    /// `None` if the projection needs the index of files, and that is not current.
    async fn draft_contents_if_indexed(
        &self,
        caller: &Caller,
        seen: &Item,
        projection: Projection,
    ) -> Result<Option<DraftContents>> {
        let (repository, party) = (&*self.repository, caller.party);
        let room = repository.memory.descriptions.take_for_json(party, seen.description.bytes).await?;
        let mut db = repository.snapshot(party).await?;
        let item = load_allowed(&mut db, caller, ItemKey::Item(seen.id), ItemAct::UseDraft).await?;
        let collection = Arc::new(collection_of(&mut db, &item).await?);
        if projection == Projection::WithoutFiles
            && !file_index::is_current(&item, &repository.config.steps_for(&collection))
        {
            return Ok(None);
        }
        let moment = Moment { repository, party, db: &mut db, item: item.into(), collection };
        let contents = moment.contents(projection, room).await?;
        db.end().await.map(|()| Some(contents))
    }

    /// The bundle as it is now, and all its files.
    pub(crate) async fn bundle_contents(&self, caller: &Caller, bundle: Uuid) -> Result<(Resource, Entries)> {
        let mut db = self.repository.snapshot(caller.party).await?;
        let item = Arc::new(load_with_bundle(&mut db, caller, bundle).await?);
        let mut read_ahead = ReadAhead::new(&self.repository, caller.party, &item, item.file_count);
        let files =
            read_ahead.open(&mut db, &item, Cursor::selected(&item, Selection::whole(bundle))).await?;
        db.end().await?;
        Ok((Resource::bundle(item.clone(), bundle)?, Entries::files(item, files, 0)))
    }

    /// The metadata that the caller may see, and the item as it was with that metadata.
    pub(crate) async fn item_metadata(
        &self,
        caller: &Caller,
        seen: &Arc<Item>,
    ) -> Result<(Arc<Item>, Held<Metadata>)> {
        let sees_provenance = require(caller, Act::On(seen, ItemAct::ReadProvenance)).is_ok();
        let provenance_bytes = if sees_provenance { seen.provenance_bytes } else { 0 };
        let (item, mut metadata) = match &seen.description.at_hand {
            Some(metadata) if provenance_bytes == 0 => (seen.clone(), Held::free(metadata.clone())),
            _ => {
                let bytes = seen.description.bytes + provenance_bytes;
                let share = self.repository.memory.descriptions.take_for_json(caller.party, bytes).await?;
                let mut db = self.repository.snapshot(caller.party).await?;
                let item = load_allowed(&mut db, caller, ItemKey::Item(seen.id), ItemAct::Read).await?;
                let mut value =
                    descriptions::complete(&mut db, Subject::Item(item.id), &item.description).await?;
                if sees_provenance {
                    let provenance = items::provenance(&mut db, &item).await?;
                    value.edit(PROVENANCE, |values| values.extend(provenance));
                }
                db.end().await?;
                (item.into(), Held { value, _share: share })
            }
        };
        if !sees_provenance {
            metadata.take(PROVENANCE);
        }
        Ok((item, metadata))
    }

    /// The metadata that the caller may see of a bundle, a container, a person or a group.
    pub(crate) async fn metadata(&self, caller: &Caller, resource: &Resource) -> Result<Held<Metadata>> {
        let mut metadata = match resource {
            Resource::Bundle(item, index) => Held::free(item.bundles[*index].metadata.clone()),
            Resource::Container(own) => {
                self.complete(caller, Subject::Container(own.id), &own.description).await?
            }
            Resource::Person(own) => self.complete(caller, Subject::Person(own.id), &own.description).await?,
            Resource::Group(own) => self.complete(caller, Subject::Group(own.id), &own.description).await?,
            _ => Held::free(Metadata::default()),
        };
        if require(caller, Act::Administer).is_err() {
            metadata.take(PROVENANCE);
        }
        Ok(metadata)
    }

    /// The file as the caller may see it. One that `is_listed` must be of the same moment as the rest of its list.
    pub(crate) async fn whole_file(
        &self,
        caller: &Caller,
        item: &Item,
        entry: &FileEntry,
        is_listed: bool,
    ) -> Result<Held<Arc<Bitstream>>> {
        let state = is_listed.then(|| FileState::of(item));
        let mut file = file_stream::complete(&self.repository, caller.party, entry, state).await?;
        if file.metadata.first(PROVENANCE).is_some()
            && require(caller, Act::On(item, ItemAct::ReadProvenance)).is_err()
        {
            Arc::make_mut(&mut file).metadata.take(PROVENANCE);
        }
        Ok(file)
    }

    /// The next of a draft's files, or of those in a change's report.
    pub(crate) async fn next_file(
        &self,
        caller: &Caller,
        files: &mut FileStream,
    ) -> Result<Option<Held<Arc<Bitstream>>>> {
        let Some(entry) = files.next(&self.repository, caller.party).await? else { return Ok(None) };
        file_stream::complete(&self.repository, caller.party, &entry, Some(files.state)).await.map(Some)
    }

    /// About how many bytes of metadata the caller would be shown.
    pub(crate) fn shown_bytes(&self, caller: &Caller, resource: &Resource) -> u64 {
        match resource {
            Resource::Item(item) if require(caller, Act::On(item, ItemAct::ReadProvenance)).is_ok() => {
                item.description.bytes + item.provenance_bytes
            }
            other => other.metadata_bytes(),
        }
    }

    async fn complete(
        &self,
        caller: &Caller,
        subject: Subject,
        description: &Description,
    ) -> Result<Held<Metadata>> {
        if let Some(metadata) = &description.at_hand {
            return Ok(Held::free(metadata.clone()));
        }
        let share =
            self.repository.memory.descriptions.take_for_json(caller.party, description.bytes).await?;
        let db = &mut self.repository.reader(caller.party).await?;
        Ok(Held { value: descriptions::complete(db, subject, description).await?, _share: share })
    }
}

/// The item, if it has this bundle and the caller may read that.
pub(super) async fn load_with_bundle(db: &mut Connection, caller: &Caller, bundle: Uuid) -> Result<Item> {
    const UNKNOWN: ApiError = ApiError::NotFound("bundle");
    let item = items::load(db, ItemKey::Bundle(bundle)).await?.ok_or(UNKNOWN)?;
    require(caller, Act::On(&item, ItemAct::ReadBundle(item.bundle(bundle).ok_or(UNKNOWN)?)))?;
    Ok(item)
}

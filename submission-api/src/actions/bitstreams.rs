//! Downloading, changing and deleting single files.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use accession_shared::digest::Digests;
use uuid::Uuid;

use super::{
    editing::{ChangeOptions, Changed, Editing, Editor, ItemChange, Permit, collection_of, load_allowed},
    file_stream,
    repository::{Repository, require},
    resource::Resource,
    rights,
};
use crate::{
    error::{ApiError, Result, malformed, unacceptable},
    model::{Bitstream, Caller, FileEntry, Format, Item, ItemKey},
    rules::{
        access::{Act, ItemAct},
        limits::BULK_DELETES,
        metadata,
        patch::{Operation, Verb},
    },
    store::{
        files::{self, Cursor},
        items, objects,
    },
};

const UNKNOWN: ApiError = ApiError::NotFound("bitstream");

/// A file that its caller may download.
pub(crate) struct FileContent {
    pub(crate) source: Source,
    pub(crate) name: Option<String>,
    pub(crate) format: &'static Format,
    pub(crate) size: u64,
    pub(crate) digests: Digests,
    pub(crate) created_at: i64,
}

pub(crate) enum Source {
    /// Its key in storage.
    Object(String),
    Text(String),
}

pub(crate) struct Bitstreams {
    repository: Arc<Repository>,
    editor: Arc<Editor>,
}

impl Bitstreams {
    pub(super) fn new(repository: Arc<Repository>, editor: Arc<Editor>) -> Self {
        Self { repository, editor }
    }

    pub(crate) async fn content(&self, caller: &Caller, id: Uuid) -> Result<FileContent> {
        let (repository, party) = (&self.repository, caller.party);
        // The item first. Otherwise a draft's open file could be read just before it is restricted and
        // deposited, and be judged by the published item.
        let mut db = repository.reader(party).await?;
        let item = items::load(&mut db, ItemKey::Bitstream(id)).await?.ok_or(UNKNOWN)?;
        let entry = files::entry(&mut db, id).await?.ok_or(UNKNOWN)?;
        drop(db);
        let file = file_stream::complete(repository, party, &entry, None).await?;
        require(caller, Act::On(&item, ItemAct::Download(item.bundle(file.bundle).ok_or(UNKNOWN)?, &file)))?;

        let source = match &file.object_key {
            Some(key) => Source::Object(key.clone()),
            None => {
                Source::Text(files::text(&mut *repository.reader(party).await?, id).await?.ok_or(UNKNOWN)?)
            }
        };
        Ok(FileContent {
            source,
            name: file.metadata.title().map(Into::into),
            format: Format::or_unknown(file.format),
            size: file.size,
            digests: file.digests.clone(),
            created_at: file.created_at,
        })
    }

    pub(crate) async fn patch(
        &self,
        caller: &Caller,
        id: Uuid,
        options: &ChangeOptions,
        body: impl Future<Output = Result<Vec<Operation>>>,
    ) -> Result<Changed> {
        let permit = self.permit(caller, id, options).await?;
        let operations = body.await?;
        let patch = |file: &mut Bitstream| {
            metadata::patch_all(&mut file.metadata, &operations, &self.repository.config)
        };
        edit(permit.lock().await?, id, patch).await
    }

    pub(crate) async fn set_format(
        &self,
        caller: &Caller,
        id: Uuid,
        options: &ChangeOptions,
        format: impl Future<Output = Result<&'static Format>>,
    ) -> Result<Changed> {
        let permit = self.permit(caller, id, options).await?;
        let format = format.await?;
        let editing = permit.lock().await?;
        if format.is_internal() {
            require(&editing.caller, Act::On(&editing.change.item, ItemAct::SetInternalFormat))?;
        }
        let set = |file: &mut Bitstream| {
            file.format = format.id;
            Ok(())
        };
        edit(editing, id, set).await
    }

    /// Returns the item as it then is.
    pub(crate) async fn delete(&self, caller: &Caller, id: Uuid, options: &ChangeOptions) -> Result<Item> {
        let mut editing = self.permit(caller, id, options).await?.lock().await?;
        files::entry(&mut editing.db, id).await?.ok_or(UNKNOWN)?;
        editing.change.remove_files(&mut editing.db, Cursor::listed([id])).await?;
        editing.save().await
    }

    /// All of them or none, from any number of items.
    pub(crate) async fn delete_several(
        &self,
        caller: &Caller,
        options: &ChangeOptions,
        body: impl Future<Output = Result<Vec<Operation>>>,
    ) -> Result<()> {
        require(caller, Act::UseAccount)?;
        let ids = files_to_delete(&body.await?)?;
        let by_item = self.allowed_items(caller, &ids).await?;
        // Items are locked in order, so that two such requests cannot wait for each other.
        let mut guards = Vec::new();
        for item in by_item.keys() {
            guards.push(self.editor.queue_for(*item).await?);
        }
        let mut db = self.repository.begin(caller.party).await?;
        let caller = rights::as_of_now(&mut db, caller).await?;
        let mut changes = Vec::new();
        for (item, files) in by_item {
            let Some(item) = items::lock(&mut db, item).await? else { continue };
            require(&caller, Act::On(&item, ItemAct::ChangeFiles))?;
            options.expected.check(&item)?;
            let collection = collection_of(&mut db, &item).await?;
            changes.push((ItemChange::new(&self.repository.config, item, collection), files));
        }
        let present = files::owners(&mut db, &ids).await?;
        if let Some(unknown) = ids.iter().find(|id| !present.contains_key(id)) {
            return Err(unacceptable(format!("there is no bitstream {unknown}")));
        }

        let mut released = BTreeSet::new();
        for (change, files) in &mut changes {
            change.remove_files(&mut db, Cursor::listed(files.drain(..))).await?;
            released.append(&mut change.released);
        }
        objects::exchange(&mut db, &BTreeSet::new(), &released).await?;
        for (change, _) in &mut changes {
            change.write(&mut db).await?;
        }
        db.commit().await
    }

    /// Those of `ids` that exist, by their item. Fails unless the caller may change all those items.
    async fn allowed_items(&self, caller: &Caller, ids: &[Uuid]) -> Result<BTreeMap<Uuid, Vec<Uuid>>> {
        let db = &mut self.repository.reader(caller.party).await?;
        let mut by_item = BTreeMap::<_, Vec<_>>::new();
        for (file, item) in files::owners(db, ids).await? {
            by_item.entry(item).or_default().push(file);
        }
        for item in by_item.keys() {
            load_allowed(db, caller, ItemKey::Item(*item), ItemAct::ChangeFiles).await?;
        }
        Ok(by_item)
    }

    async fn permit<'a>(
        &'a self,
        caller: &'a Caller,
        id: Uuid,
        options: &'a ChangeOptions,
    ) -> Result<Permit<'a>> {
        self.editor.permit(caller, ItemKey::Bitstream(id), ItemAct::ChangeFiles, options).await
    }
}

async fn edit(
    mut editing: Editing<'_>,
    id: Uuid,
    edit: impl Fn(&mut Bitstream) -> Result<()>,
) -> Result<Changed> {
    let mut edited = None;
    let edit = |_: &mut Item, file: &mut Bitstream| edit(file).map(|()| edited = Some(FileEntry::of(file)));
    editing.change.edit_files(&mut editing.db, vec![id], edit).await?;
    let edited = edited.ok_or(UNKNOWN)?;
    editing.change.touched.push(id);
    editing.save_showing(|item, _| Resource::bitstream(item, edited)).await
}

fn files_to_delete(operations: &[Operation]) -> Result<Vec<Uuid>> {
    if operations.len() > BULK_DELETES {
        return Err(malformed(format!("one request may delete {BULK_DELETES} bitstreams")));
    }
    let id = |operation: &Operation| match (operation.verb, &*operation.path()) {
        (Verb::Remove, ["bitstreams", id]) => {
            id.parse().map_err(|_| operation.blame(unacceptable("there is no such bitstream")))
        }
        _ => Err(operation.blame(malformed("only remove on /bitstreams/{uuid} is supported"))),
    };
    operations.iter().map(id).collect()
}

//! One locked item's changes. All that is derived from its files is kept right here: its counts, its
//! versions, its index, and the objects that it refers to.

mod index;

use std::collections::BTreeSet;

use accession_shared::{database::Transaction, digest::DigestState, storage::StoredObject};
use uuid::Uuid;

use crate::{
    config::{Config, Step},
    error::{Result, unacceptable},
    model::{Bitstream, Container, Description, Item, Metadata, NewFile, PROVENANCE, Stage, now},
    rules::{
        bundles,
        licenses::{LicenseChange, LicenseText},
        limits::{FILE_METADATA_BYTES, FILES_PER_ITEM},
        metadata,
    },
    store::{
        descriptions::{self, Subject},
        files::{self, Cursor, Selection, Walk},
        items, objects,
    },
};

/// How many files, or how many bytes of their metadata, are written in one go.
const WRITE_FILES: usize = 256;
const WRITE_BYTES: u64 = 1 << 20;

pub(in crate::actions) struct ItemChange<'a> {
    config: &'a Config,
    before: Item,
    pub(in crate::actions) item: Item,
    pub(in crate::actions) collection: Container,
    /// For a minimal reply.
    pub(in crate::actions) touched: Vec<Uuid>,
    pub(super) removed: Vec<Uuid>,
    /// The objects of the removed files.
    pub(in crate::actions) released: BTreeSet<String>,
    added: Vec<Bitstream>,
    added_texts: Vec<(Bitstream, String)>,
    verified: BTreeSet<Uuid>,
    /// The names of bundles that go unless they have a file.
    maybe_empty: Vec<&'static str>,
    /// Whether rows have been written that `item` shows no sign of.
    is_described: bool,
    has_changed_files: bool,
    has_newly_verified: bool,
}

impl<'a> ItemChange<'a> {
    pub(in crate::actions) fn new(config: &'a Config, item: Item, collection: Container) -> Self {
        Self {
            config,
            before: item.clone(),
            item,
            collection,
            touched: Vec::new(),
            removed: Vec::new(),
            released: BTreeSet::new(),
            added: Vec::new(),
            added_texts: Vec::new(),
            verified: BTreeSet::new(),
            maybe_empty: Vec::new(),
            is_described: false,
            has_changed_files: false,
            has_newly_verified: false,
        }
    }

    pub(in crate::actions) fn steps(&self) -> Vec<Step<'a>> {
        self.config.steps_for(&self.collection)
    }

    /// The item's metadata, with its provenance.
    pub(in crate::actions) async fn metadata(&self, db: &mut Transaction) -> Result<Metadata> {
        let mut metadata =
            descriptions::complete(db, Subject::Item(self.item.id), &self.item.description).await?;
        let provenance = items::provenance(db, &self.item).await?;
        metadata.edit(PROVENANCE, |values| values.extend(provenance));
        Ok(metadata)
    }

    /// Replaces what [`Self::metadata`] gives.
    pub(in crate::actions) async fn describe(
        &mut self,
        db: &mut Transaction,
        mut metadata: Metadata,
    ) -> Result<()> {
        metadata::require_size_for_item(&metadata)?;
        match self.item.stage {
            Stage::Draft(_) => {}
            Stage::Published { .. } => {
                self.item.provenance_bytes = metadata.size() - metadata.size_without(PROVENANCE);
                items::set_provenance(db, self.item.id, &metadata.take(PROVENANCE)).await?;
            }
        }
        descriptions::save(db, Subject::Item(self.item.id), &metadata).await?;
        self.item.description = Description::of(&metadata);
        self.is_described = true;
        Ok(())
    }

    /// `file` has been numbered by the item. It is stored by [`Self::write`].
    pub(in crate::actions) fn add_file(&mut self, file: Bitstream) -> Result<()> {
        metadata::require_size(&file.metadata)?;
        self.count_in(&file);
        self.touched.push(file.id);
        self.added.push(file);
        Ok(())
    }

    /// `earlier` are the files that stand for this kind of licence so far, in the bundle `bundle`.
    pub(in crate::actions) async fn change_license(
        &mut self,
        db: &mut Transaction,
        bundle: &'static str,
        earlier: Vec<Uuid>,
        change: LicenseChange,
    ) -> Result<()> {
        match change {
            LicenseChange::Keep => return Ok(()),
            LicenseChange::Remove => self.remove_bundle_if_empty(bundle),
            LicenseChange::Set(text) => self.add_license(text),
        }
        // No section lists a licence, so a reply that is reading the draft's files can go on.
        self.delete_files(db, Cursor::listed(earlier)).await.map(drop)
    }

    fn add_license(&mut self, LicenseText { bundle, title, format, text }: LicenseText) {
        let mut hashed = DigestState::default();
        hashed.update(text.as_bytes());
        let object = StoredObject { key: String::new(), size: hashed.length(), digests: hashed.digests() };
        let bundle = self.item.ensure_bundle(bundle).id;
        let new = NewFile { object, title: title.into(), source: None, upload: None };
        let file = Bitstream { format, object_key: None, ..self.item.number_file(new, bundle, now()) };
        self.count_in(&file);
        self.added_texts.push((file, text));
    }

    /// Lets `edit` change the format, metadata and conditions of each of the item's files in `ids`.
    pub(in crate::actions) async fn edit_files(
        &mut self,
        db: &mut Transaction,
        ids: Vec<Uuid>,
        mut edit: impl FnMut(&mut Item, &mut Bitstream) -> Result<()>,
    ) -> Result<()> {
        let mut walk = Walk::new(Cursor::listed(ids));
        let (mut changed, mut bytes) = (Vec::new(), 0);
        while let Some(old) = walk.next(db).await? {
            let mut new = old.clone();
            edit(&mut self.item, &mut new)?;
            if new == old {
                continue;
            }
            metadata::require_size(&new.metadata)?;
            self.count_out(&old);
            self.count_in(&new);
            bytes += new.metadata.size();
            changed.push(new);
            if changed.len() >= WRITE_FILES || bytes >= WRITE_BYTES {
                self.update_files(db, &std::mem::take(&mut changed)).await?;
                bytes = 0;
            }
        }
        self.update_files(db, &changed).await
    }

    pub(in crate::actions) async fn move_files(
        &mut self,
        db: &mut Transaction,
        positions: &[(Uuid, i64)],
    ) -> Result<()> {
        self.has_changed_files |= !positions.is_empty();
        Ok(files::set_positions(db, positions).await?)
    }

    /// They must be this item's.
    pub(in crate::actions) async fn remove_files(
        &mut self,
        db: &mut Transaction,
        files: Cursor,
    ) -> Result<()> {
        let deleted = self.delete_files(db, files).await?;
        self.has_changed_files |= !deleted.is_empty();
        self.removed.extend(deleted);
        Ok(())
    }

    /// Returns their ids.
    async fn delete_files(&mut self, db: &mut Transaction, files: Cursor) -> Result<Vec<Uuid>> {
        let (mut walk, mut ids) = (Walk::new(files), Vec::new());
        while let Some(file) = walk.next(db).await? {
            self.count_out(&file);
            if let Some(bundle) = self.item.bundle_mut(file.bundle) {
                bundle.primary.take_if(|primary| *primary == file.id);
            }
            self.released.extend(file.object_key);
            ids.push(file.id);
        }
        index::forget(db, &ids).await?;
        files::delete(db, &ids).await?;
        Ok(ids)
    }

    pub(in crate::actions) async fn remove_bundle(&mut self, db: &mut Transaction, id: Uuid) -> Result<()> {
        self.remove_files(db, Cursor::selected(&self.item, Selection::whole(id))).await?;
        self.item.bundles.retain(|bundle| bundle.id != id);
        Ok(items::delete_bundle(db, id).await?)
    }

    pub(in crate::actions) fn remove_bundle_if_empty(&mut self, name: &'static str) {
        self.maybe_empty.push(name);
    }

    pub(super) async fn delete_item(&self, db: &mut Transaction) -> Result<()> {
        let mut released = BTreeSet::new();
        for bundle in &self.item.bundles {
            released.extend(files::object_keys(db, bundle.id).await?);
        }
        objects::exchange(db, &BTreeSet::new(), &released).await?;
        Ok(items::delete(db, &self.item).await?)
    }

    /// Stores the rest. Call it once, at the end.
    pub(in crate::actions) async fn write(&mut self, db: &mut Transaction) -> Result<()> {
        let claimed = self.added.iter().filter(|file| file.is_from_tus());
        let claimed = claimed.filter_map(|file| file.object_key.clone()).collect();
        if !objects::exchange(db, &claimed, &self.released).await? {
            return Err(unacceptable("an upload has expired, and can no longer be attached"));
        }
        items::save_bundles(db, &self.before, &self.item).await?;
        self.bring_index_up_to_date(db).await?;
        for files in self.added.chunks(WRITE_FILES) {
            files::insert(db, files, None).await?;
            self.index_new(db, files).await?;
        }
        for (file, text) in &self.added_texts {
            let files = std::slice::from_ref(file);
            files::insert(db, files, Some(text)).await?;
            self.index_new(db, files).await?;
        }
        self.index_verified(db).await?;
        self.remove_empty_bundles(db).await?;

        let bundles_now = self.item.file_metadata + bundles::metadata_size(&self.item);
        self.item.file_metadata = bundles_now.saturating_sub(bundles::metadata_size(&self.before));
        self.require_limits(db).await?;
        if self.is_change() {
            self.item.version = now().max(self.before.version + 1);
        }
        if self.has_changed_files {
            self.item.files_version = self.item.version;
        }
        if self.item != self.before {
            items::update(db, &self.before, &self.item).await?;
        }
        Ok(())
    }

    fn count_in(&mut self, file: &Bitstream) {
        self.item.file_count += 1;
        self.item.file_metadata += file.metadata.size();
    }

    fn count_out(&mut self, file: &Bitstream) {
        self.item.file_count = self.item.file_count.saturating_sub(1);
        self.item.file_metadata = self.item.file_metadata.saturating_sub(file.metadata.size());
    }

    /// Whether a client could see a difference.
    fn is_change(&self) -> bool {
        self.is_described
            || self.has_changed_files
            || self.has_newly_verified
            || !self.item.looks_like(&self.before)
    }

    /// A full draft must still be able to get its licences, so those do not count.
    async fn require_limits(&self, db: &mut Transaction) -> Result<()> {
        if !self.added.is_empty() && self.item.file_count > FILES_PER_ITEM {
            let licenses = files::licenses(db, &self.item).await?;
            let licenses = licenses.deposit.len().min(1) + licenses.creative_commons.len().min(1);
            if self.item.file_count - licenses as u64 > FILES_PER_ITEM {
                return Err(unacceptable(format!(
                    "an item may have {FILES_PER_ITEM} files; put some in an archive"
                )));
            }
        }
        // A licence and its bundle have less metadata than this.
        let of_licenses = self.added_texts.len() as u64 * 128;
        if self.item.file_metadata > FILE_METADATA_BYTES.max(self.before.file_metadata) + of_licenses {
            return Err(unacceptable(format!(
                "the metadata of an item's files may have {FILE_METADATA_BYTES} bytes in all"
            )));
        }
        Ok(())
    }

    async fn update_files(&mut self, db: &mut Transaction, files: &[Bitstream]) -> Result<()> {
        self.has_changed_files |= !files.is_empty();
        files::update(db, files).await?;
        self.index_edited(db, files).await
    }

    async fn remove_empty_bundles(&mut self, db: &mut Transaction) -> Result<()> {
        for name in std::mem::take(&mut self.maybe_empty) {
            if let Some(id) = self.item.bundle_named(name).map(|bundle| bundle.id)
                && !files::any_in(db, id).await?
            {
                self.remove_bundle(db, id).await?;
            }
        }
        Ok(())
    }
}

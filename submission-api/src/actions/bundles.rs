//! Bundles, and files that are sent straight to one.

use std::sync::Arc;

use accession_types::requests::NewBundle;
use uuid::Uuid;

use super::{
    editing::{ChangeOptions, Changed, Editing, Editor, Permit, collection_of},
    intake::{Batch, Intake, UploadPart, UploadParts},
    repository::Repository,
    resource::Resource,
};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, FileEntry, Item, ItemKey, NewFile, now},
    rules::{
        access::ItemAct,
        bundles::{self, PrimaryChange},
        patch::Operation,
        sections,
        uploads::{Properties, Replacement, no_file},
    },
    store::files,
};

pub(crate) struct Bundles {
    repository: Arc<Repository>,
    editor: Arc<Editor>,
    intake: Arc<Intake>,
}

impl Bundles {
    pub(super) fn new(repository: Arc<Repository>, editor: Arc<Editor>, intake: Arc<Intake>) -> Self {
        Self { repository, editor, intake }
    }

    pub(crate) async fn create(
        &self,
        caller: &Caller,
        item: Uuid,
        options: &ChangeOptions,
        body: impl Future<Output = Result<NewBundle>>,
    ) -> Result<Changed> {
        let permit = self.editor.permit(caller, ItemKey::Item(item), ItemAct::ChangeFiles, options).await?;
        let sent = body.await?;
        let mut editing = permit.lock().await?;
        let id = bundles::create(&mut editing.change.item, sent, &self.repository.config)?;
        editing.save_showing(|item, _| Resource::bundle(item, id)).await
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
        let mut editing = lock(&permit, id).await?;
        let (db, change) = (&mut editing.db, &mut editing.change);
        let files =
            if bundles::reorders(&operations) { files::all_outlines(db, id).await? } else { Vec::new() };
        let positions = bundles::patch(&mut change.item, id, &files, &operations, &self.repository.config)?;
        change.move_files(db, &positions).await?;
        editing.save_showing(|item, _| Resource::bundle(item, id)).await
    }

    /// With its files. Returns the item as it then is.
    pub(crate) async fn delete(&self, caller: &Caller, id: Uuid, options: &ChangeOptions) -> Result<Item> {
        let mut editing = lock(&self.permit(caller, id, options).await?, id).await?;
        editing.change.remove_bundle(&mut editing.db, id).await?;
        editing.save().await
    }

    pub(crate) async fn change_primary(
        &self,
        caller: &Caller,
        id: Uuid,
        options: &ChangeOptions,
        asked: impl Future<Output = Result<PrimaryChange>>,
    ) -> Result<Changed> {
        let permit = self.permit(caller, id, options).await?;
        let asked = asked.await?;
        let mut editing = lock(&permit, id).await?;
        let file = match asked {
            PrimaryChange::SetFirst(file) | PrimaryChange::Replace(file) => {
                files::entry(&mut editing.db, file).await?
            }
            PrimaryChange::Unset => None,
        };
        bundles::change_primary(&mut editing.change.item, id, asked, file.as_ref().map(|file| file.bundle))?;
        editing.change.touched.extend(file.map(|file| file.id));
        editing.save_showing(|item, _| Resource::bundle(item, id)).await
    }

    /// `parts` has one file at most.
    pub(crate) async fn upload(
        &self,
        caller: &Caller,
        id: Uuid,
        options: &ChangeOptions,
        mut replacement: Replacement,
        parts: impl UploadParts,
    ) -> Result<Changed> {
        let permit = self.permit(caller, id, options).await?;
        let batch = self.intake.batch(caller.party);
        let (file, properties) = self.receive(caller, &permit.item, &batch, &mut replacement, parts).await?;

        let mut editing = lock(&permit, id).await?;
        batch.keep(&mut editing.db).await?;
        let mut file = editing.change.item.number_file(NewFile { source: None, ..file }, id, now());
        editing.replace(&replacement, &mut file).await?;
        properties.describe(&mut file);
        if properties.conditions.is_some() || file.conditions.is_empty() {
            let subgroups = editing.offered_subgroups().await?;
            editing.set_conditions(&mut file, properties.conditions, &subgroups)?;
        }
        let entry = FileEntry::of(&file);
        editing.change.add_file(file)?;
        editing.save_showing(|item, _| Resource::bitstream(item, entry)).await
    }

    async fn receive(
        &self,
        caller: &Caller,
        item: &Item,
        batch: &Batch,
        replacement: &mut Replacement,
        mut parts: impl UploadParts,
    ) -> Result<(NewFile, Properties)> {
        let (repository, config) = (&self.repository, &self.repository.config);
        let collection = collection_of(&mut *repository.reader(caller.party).await?, item).await?;
        let step = sections::upload_step(&config.steps_for(&collection));
        let limit = config.uploads_of(step).max_size(repository.max_size());
        let (mut stored, mut properties) = (None, None);
        while let Some(part) = parts.next(batch).await? {
            match part {
                UploadPart::File(file) => stored = Some(self.intake.store(batch, file, limit).await?),
                UploadPart::Properties(_) if properties.is_some() => {
                    return Err(unacceptable("there may be only one part named properties"));
                }
                UploadPart::Properties(sent) => properties = Some(Properties::read(sent, config)?),
                UploadPart::ReplaceFile(file) => replacement.set_file(file)?,
                UploadPart::ReplaceName(flag) => replacement.set_takes_new_name(&flag)?,
                other => other.pass_over()?,
            }
        }
        Ok((stored.ok_or_else(no_file)?, properties.unwrap_or_default()))
    }

    async fn permit<'a>(
        &'a self,
        caller: &'a Caller,
        id: Uuid,
        options: &'a ChangeOptions,
    ) -> Result<Permit<'a>> {
        self.editor.permit(caller, ItemKey::Bundle(id), ItemAct::ChangeFiles, options).await
    }
}

/// Fails if the bundle has gone since the permit.
async fn lock<'a>(permit: &Permit<'a>, bundle: Uuid) -> Result<Editing<'a>> {
    let editing = permit.lock().await?;
    editing.change.item.bundle(bundle).ok_or(ApiError::NotFound("bundle"))?;
    Ok(editing)
}

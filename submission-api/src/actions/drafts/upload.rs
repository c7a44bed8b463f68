//! Files that reach a draft in a multipart request.

use accession_shared::http::quote;

use super::Drafts;
use crate::{
    actions::{
        editing::{ChangeOptions, Changed, Editing, collection_of},
        intake::{UploadPart, UploadParts},
    },
    error::{Result, unacceptable},
    model::{Bitstream, Caller, ItemKey, NewFile, ORIGINAL, now},
    rules::{
        access::ItemAct,
        uploads::{Replacement, no_file, step_for_part, too_large},
    },
};

impl Drafts {
    pub(crate) async fn upload(
        &self,
        caller: &Caller,
        id: i64,
        options: &ChangeOptions,
        mut replacement: Replacement,
        mut parts: impl UploadParts,
    ) -> Result<Changed> {
        let repository = &self.repository;
        let permit = self.editor.permit(caller, ItemKey::Draft(id), ItemAct::UseDraft, options).await?;
        let collection = collection_of(&mut *repository.reader(caller.party).await?, &permit.item).await?;
        let (steps, batch) = (repository.config.steps_for(&collection), self.intake.batch(caller.party));
        let mut files = Vec::new();
        while let Some(part) = parts.next(&batch).await? {
            match part {
                UploadPart::File(file) => {
                    let limit = step_for_part(&steps, &file.part)?.uploads().max_size(repository.max_size());
                    files.push((file.part.clone(), self.intake.store(&batch, file, limit).await?));
                }
                UploadPart::ReplaceFile(file) => replacement.set_file(file)?,
                UploadPart::ReplaceName(flag) => replacement.set_takes_new_name(&flag)?,
                other => other.pass_over()?,
            }
        }
        match files.len() {
            0 => return Err(no_file()),
            2.. if replacement.file.is_some() => {
                return Err(unacceptable("replaceFile takes exactly one file"));
            }
            _ => {}
        }

        let mut editing = permit.lock().await?;
        batch.keep(&mut editing.db).await?;
        let subgroups = editing.offered_subgroups().await?;
        for (part, file) in files {
            let mut file = self.prepare_upload(&mut editing, &part, file)?;
            editing.replace(&replacement, &mut file).await?;
            if file.conditions.is_empty() {
                editing.set_conditions(&mut file, None, &subgroups)?;
            }
            editing.change.add_file(file)?;
        }
        editing.save_draft().await
    }

    /// Makes it a file of the section that its part names. It has no access conditions yet.
    pub(super) fn prepare_upload(
        &self,
        editing: &mut Editing,
        part: &str,
        file: NewFile,
    ) -> Result<Bitstream> {
        // The draft may have moved while the file arrived.
        let step = step_for_part(&editing.change.steps(), part)?;
        let limit = step.uploads().max_size(self.repository.max_size());
        if file.object.size > limit {
            return Err(too_large(limit).about(&quote(&file.title)));
        }
        let item = &mut editing.change.item;
        let bundle = item.ensure_bundle(ORIGINAL).id;
        Ok(Bitstream { section: Some(step.id.into()), ..item.number_file(file, bundle, now()) })
    }
}

//! Patching a draft through its sections.
//!
//! A patch is worked out without the draft's files at hand. [`Needs`] says what to look up first, and
//! [`apply`] returns the [`Changes`] to make to them.

mod addressing;
mod edits;
mod files;
mod folders;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;
mod needs;
mod other_fields;
mod steps;

use super::{
    access::{self, Act},
    licenses::{self, LicenseChange},
    limits::LABEL_BYTES,
    metadata,
    patch::{Operation, Verb, unsupported},
    values,
};
use crate::{
    config::{SectionKind, Step},
    error::{Result, unacceptable},
    model::{Container, Item, Metadata, day_of},
};
use addressing::SectionOperation;
pub(crate) use edits::require_fit_after_move;
pub(crate) use files::FileChanges;
use files::FileLists;
pub(crate) use folders::NamedFolders;
pub(crate) use needs::{Facts, Needs, UrlTarget, UrlToAttach, collections_named, urls_to_attach};
pub(crate) use steps::{home, step_named, upload_step};

/// What a patch does beyond the item and its metadata.
pub(crate) struct Changes<'a> {
    /// The draft's collection afterwards.
    pub(crate) collection: Container,
    /// The last operation that moved it. All its files must then pass [`require_fit_after_move`].
    pub(crate) moved_by: Option<&'a Operation>,
    pub(crate) files: FileChanges<'a>,
    pub(crate) deposit_license: LicenseChange,
    pub(crate) creative_commons: LicenseChange,
}

/// Runs the operations in order. After an error, `item` and `metadata` are in no state to be kept.
pub(crate) fn apply<'a>(
    item: &mut Item,
    metadata: &mut Metadata,
    collection: Container,
    operations: &'a [Operation],
    facts: &Facts<'a>,
) -> Result<Changes<'a>> {
    let steps = facts.config.steps_for(&collection);
    let mut patch = Patch {
        files: FileLists::new(facts, &steps),
        changes: Changes {
            collection,
            moved_by: None,
            files: FileChanges::default(),
            deposit_license: LicenseChange::Keep,
            creative_commons: LicenseChange::Keep,
        },
        item,
        metadata,
        steps,
        facts,
    };
    for operation in operations {
        patch.run(operation).map_err(|error| operation.blame(error))?;
    }
    if let Some(operation) = patch.changes.moved_by {
        let mut file_steps = patch.steps.iter().filter(|step| step.holds_files());
        let checked = file_steps.try_for_each(|step| facts.offer(step).require_defaults_offered(patch.item));
        checked
            .and_then(|()| licenses::require_offered_after_move(patch.metadata, &patch.steps, facts.config))
            .map_err(|error| operation.blame(error))?;
    }
    Ok(Changes { files: patch.files.finish(), ..patch.changes })
}

/// A patch under way.
struct Patch<'a, 'draft> {
    item: &'draft mut Item,
    metadata: &'draft mut Metadata,
    facts: &'draft Facts<'a>,
    /// Those of the collection that the draft is in by now.
    steps: Vec<Step<'a>>,
    files: FileLists<'a>,
    changes: Changes<'a>,
}

impl<'a> Patch<'a, '_> {
    fn run(&mut self, operation: &'a Operation) -> Result<()> {
        if other_fields::is_about_one(operation) {
            return other_fields::patch(self.metadata, operation, &self.steps, self.facts.config);
        }
        let operation = SectionOperation::of(&self.steps, operation)?;
        match operation.step.kind {
            SectionKind::Upload | SectionKind::TusUpload => {
                self.files.patch(self.item, operation, self.facts)
            }
            SectionKind::Collection => self.move_draft(&operation),
            SectionKind::Form => self.patch_form(&operation),
            SectionKind::License | SectionKind::CcLicense => self.patch_license(&operation),
        }
    }

    fn move_draft(&mut self, SectionOperation { operation, path, .. }: &SectionOperation<'a>) -> Result<()> {
        if !matches!(operation.verb, Verb::Replace | Verb::Add) || !path.is_empty() {
            return Err(unsupported());
        }
        let id = operation.value("the collection's UUID")?;
        if id == self.item.collection {
            return Ok(());
        }
        let target = self.facts.collections.iter().find(|collection| collection.id == id);
        let target = target.ok_or_else(|| unacceptable(format!("there is no collection {id}")))?;
        access::decide(self.facts.caller, Act::Submit(Some(target)), day_of(self.facts.now))?;

        let earlier = std::mem::replace(&mut self.steps, self.facts.config.steps_for(target));
        let shows =
            |steps: &[Step], field: &str| steps.iter().filter_map(Step::form).any(|form| form.has(field));
        self.metadata.retain(|field| shows(&self.steps, field) || !shows(&earlier, field));
        self.files.regroup(&self.steps);
        self.item.collection = id;
        self.changes.collection = target.clone();
        self.changes.moved_by = Some(operation);
        Ok(())
    }

    fn patch_form(
        &mut self,
        SectionOperation { step, operation, path, from }: &SectionOperation,
    ) -> Result<()> {
        let form = step.form().ok_or_else(unsupported)?;
        if operation.verb == Verb::Remove && path.is_empty() {
            self.metadata.retain(|field| !form.has(field));
            return Ok(());
        }
        metadata::patch_in_form(self.metadata, form, operation, path, from)
    }

    fn patch_license(
        &mut self,
        SectionOperation { step, operation, path, .. }: &SectionOperation,
    ) -> Result<()> {
        let changes = &mut self.changes;
        match (step.kind, operation.verb, &**path) {
            (SectionKind::License, Verb::Add | Verb::Replace, ["granted"]) => {
                changes.deposit_license = match values::flag(&operation.value("granted")?, "granted")? {
                    true => licenses::grant(&self.facts.config.license),
                    false => LicenseChange::Remove,
                };
            }
            (SectionKind::License, Verb::Remove, ["granted"]) => {
                changes.deposit_license = LicenseChange::Remove
            }
            (SectionKind::CcLicense, Verb::Add | Verb::Replace, ["uri" | "license-uri"]) => {
                const WHAT: &str = "the licence's URI";
                let uri = values::text(operation.value(WHAT)?, WHAT, LABEL_BYTES)?;
                changes.creative_commons =
                    licenses::choose(self.metadata, Some(uri.trim()), &step.section.other_licenses)?;
            }
            (SectionKind::CcLicense, Verb::Remove, ["uri" | "license-uri"]) => {
                changes.creative_commons = licenses::choose(self.metadata, None, &[])?;
            }
            _ => return Err(unsupported()),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;

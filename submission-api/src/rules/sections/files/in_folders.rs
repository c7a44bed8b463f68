//! Operations on all the files in or below a folder.

use std::{
    collections::{HashMap, hash_map::Entry},
    sync::Arc,
};

use accession_shared::http::quote;

use super::FileLists;
use crate::{
    config::Step,
    error::{Result, unacceptable},
    model::{Condition, Item, Metadata},
    rules::{
        conditions,
        limits::FILES_IN_FOLDERS_PER_PATCH,
        metadata, naming,
        patch::{Operation, Verb, unsupported},
        sections::{
            edits::{EditKind, FileEdit, SOURCE},
            folders::folder_in,
            needs::Facts,
        },
    },
};

impl<'a> FileLists<'a> {
    /// `path` is what follows `folders`.
    pub(super) fn patch_folder(
        &mut self,
        item: &mut Item,
        step: Step<'a>,
        operation: &'a Operation,
        path: &[&str],
        facts: &Facts,
    ) -> Result<()> {
        match (operation.verb, path) {
            (Verb::Remove, [folder]) => {
                self.files_in(folder, facts)?.into_iter().for_each(|index| self.remove(item, index));
                Ok(())
            }
            (Verb::Add | Verb::Replace | Verb::Remove, [folder, "accessConditions" | "accessCondition"]) => {
                let files = self.files_in(folder, facts)?;
                self.set_conditions(item, step, operation, files, facts)
            }
            _ => Err(unsupported()),
        }
    }

    fn files_in(&mut self, segment: &str, facts: &Facts) -> Result<Vec<usize>> {
        let folder = folder_in(segment)?;
        if self.has_unknown_folders && !folder.is_empty() {
            return Err(unacceptable(format!(
                "an earlier operation changes a part of a file's {SOURCE}, and so perhaps its folder; \
                 set that field as a whole, or send two patches"
            )));
        }
        let numbers = facts.folders.within(&folder);
        let entries = self.by_folder.range((numbers.start, 0)..(numbers.end, 0));
        let files: Vec<_> = entries.map(|&(_, index)| index).collect();
        self.named_by_folders += files.len();
        if self.named_by_folders > FILES_IN_FOLDERS_PER_PATCH {
            return Err(unacceptable(format!(
                "the folders of a patch's operations may hold {FILES_IN_FOLDERS_PER_PATCH} files in all"
            )));
        }
        match folder.strip_suffix('/') {
            Some(name) if files.is_empty() => {
                Err(unacceptable(format!("this draft has no files in the folder {}", quote(name))))
            }
            _ => Ok(files),
        }
    }

    fn set_conditions(
        &mut self,
        item: &mut Item,
        step: Step<'a>,
        operation: &'a Operation,
        files: Vec<usize>,
        facts: &Facts,
    ) -> Result<()> {
        let read = |step: &Step| -> Result<Arc<[Condition]>> {
            let mut sent = Vec::new();
            // Each file numbers its own copy.
            facts.offer(step).patch(&mut sent, operation, &[], &mut 0)?;
            conditions::require_fit_for_many(&sent, "accessConditions for a folder").map(|()| sent.into())
        };
        if files.is_empty() {
            return read(&step).map(drop);
        }
        let mut by_section = HashMap::new();
        for index in files {
            let step = self.files[index].home.unwrap_or(step);
            let sent = match by_section.entry(step.id) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(read(&step)?),
            };
            let kind = EditKind::SetConditions(sent.clone());
            self.edit(item, index, FileEdit { step, operation, kind }, facts)?;
        }
        Ok(())
    }

    /// `number` is that of the innermost named folder that now holds the file.
    pub(super) fn put_in_folder(&mut self, index: usize, number: Option<usize>) {
        if let Some(earlier) = std::mem::replace(&mut self.files[index].folder, number) {
            self.by_folder.remove(&(earlier, index));
        }
        self.by_folder.extend(number.map(|number| (number, index)));
    }

    /// Lets later operations find a file where `operation` puts it. `path` starts at its `dc.source`.
    pub(super) fn follow_source(
        &mut self,
        index: usize,
        operation: &Operation,
        path: &[&str],
        facts: &Facts,
    ) -> Result<()> {
        if facts.folders.is_empty() {
            return Ok(());
        }
        // The file is not at hand, but after these its first value does not depend on the earlier ones.
        match (operation.verb, path) {
            (_, [_]) | (Verb::Add | Verb::Replace, [_, "0"] | [_, "0", "value"]) => {
                let mut stand_in = Metadata::default();
                stand_in.set_text(SOURCE, "");
                metadata::patch_without_form(&mut stand_in, operation, path, &[])?;
                self.put_in_folder(index, facts.folders.innermost(&naming::folder_of(&stand_in)));
            }
            _ => self.has_unknown_folders = true,
        }
        Ok(())
    }
}

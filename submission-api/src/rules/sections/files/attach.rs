//! Attaching a `file-url`: as a new file, in place of an old one, or once more.

use accession_types::requests::FileUrl;
use uuid::Uuid;

use super::{Content, FileLists, KnownFile};
use crate::{
    config::Step,
    error::{Result, unacceptable},
    model::{FileOutline, Item, NewFile, ORIGINAL},
    rules::{
        naming,
        patch::{Operation, unsupported},
        sections::{
            edits::{EditKind, FileEdit, Successor, require_sha256},
            needs::Facts,
        },
    },
};

impl<'a> FileLists<'a> {
    pub(super) fn attach(
        &mut self,
        item: &mut Item,
        step: Step<'a>,
        operation: &'a Operation,
        entry: FileUrl,
        facts: &Facts,
    ) -> Result<()> {
        let target = facts.urls.get(&entry.file_url).ok_or_else(unsupported)?;
        let stored = target.attached_as.and_then(|id| self.by_id.get(&id));
        let added = target.file.as_ref().and_then(|file| self.added_by_object.get(&file.object.key));
        let is_verified = entry.sha256.is_some();
        let index = match (stored.or(added), &target.file) {
            (Some(&index), _) => {
                let step = self.files[index].home.unwrap_or(step);
                let kind = self.repeat(item, index, &step, entry, facts)?;
                self.edit(item, index, FileEdit { step, operation, kind }, facts)?;
                index
            }
            (None, Some(new)) => self.add(item, step, operation, new, entry, facts)?,
            (None, None) => {
                return Err(unacceptable(
                    "the upload has expired, so a file that is removed cannot be added again",
                ));
            }
        };
        let file = &mut self.files[index];
        file.is_named = true;
        file.is_verified |= is_verified;
        Ok(())
    }

    /// The file that a repeated entry has replaced is gone by now, so only one that is there is a fault.
    fn repeat(
        &self,
        item: &mut Item,
        index: usize,
        step: &Step,
        entry: FileUrl,
        facts: &Facts,
    ) -> Result<EditKind> {
        if entry.replace_file.and_then(|id| self.by_id.get(&id)).is_some_and(|&old| old != index) {
            return Err(unacceptable("this file-url is attached already, so it cannot replace another file"));
        }
        let read = |sent| facts.offer(step).read_all(sent, &mut item.last_condition);
        Ok(EditKind::Repeat {
            conditions: entry.access_conditions.map(read).transpose()?,
            sha256: entry.sha256,
        })
    }

    fn add(
        &mut self,
        item: &mut Item,
        step: Step<'a>,
        operation: &'a Operation,
        new: &NewFile,
        entry: FileUrl,
        facts: &Facts,
    ) -> Result<usize> {
        let old = entry.replace_file.map(|id| self.to_replace(id)).transpose()?;
        let home = old.and_then(|old| self.files[old].home).unwrap_or(step);
        let limit = home.uploads().max_size(step.uploads().max_size(facts.max_size));
        if new.object.size > limit {
            return Err(unacceptable(format!(
                "the file has {} bytes, and the size limit (max-size) is {limit}",
                new.object.size
            )));
        }
        let bundle = item.ensure_bundle(ORIGINAL).id;
        let mut file = item.number_file(new.clone(), bundle, facts.now);
        require_sha256(&file, entry.sha256.as_deref())?;
        let brings_conditions = entry.access_conditions.is_some();
        let takes_new_name = old.is_none() || entry.replace_name != Some(false);
        file.section = Some(home.id.into());
        file.conditions = facts.offer(&home).for_new_file(entry.access_conditions, item)?;

        let folder = facts.folders.innermost(&naming::folder_of(&file.metadata));
        let index = match old {
            Some(old) => {
                let successor =
                    Successor { file, operation, brings_conditions, takes_new_name, edits: Vec::new() };
                self.replace(item, old, successor);
                old
            }
            None => {
                let outline =
                    FileOutline { id: file.id, position: file.position, section: file.section.clone() };
                self.push(outline, Some(home), Content::Added(file.into()))
            }
        };
        if takes_new_name {
            self.put_in_folder(index, folder);
        }
        self.added_by_object.insert(new.object.key.clone(), index);
        Ok(index)
    }

    /// Nobody can know the UUID of a file that this patch has added.
    fn to_replace(&self, id: Uuid) -> Result<usize> {
        let stored =
            self.by_id.get(&id).filter(|&&index| matches!(self.files[index].content, Content::Stored { .. }));
        stored
            .copied()
            .ok_or_else(|| unacceptable(format!("replaceFile {id} is not one of this draft's files")))
    }

    /// The new file takes the old one's index, so that no list has to be searched.
    fn replace(&mut self, item: &mut Item, index: usize, successor: Successor<'a>) {
        let (outline, new_id) = (self.files[index].outline.clone(), successor.file.id);
        let old_id = outline.id;
        let content = Content::Replacing(old_id, successor.into());
        let mut new = KnownFile::new(FileOutline { id: new_id, ..outline }, self.files[index].home, content);
        new.folder = self.files[index].folder;
        let old = std::mem::replace(&mut self.files[index], new);
        self.files.push(old);
        self.by_id.remove(&old_id);
        self.by_id.insert(new_id, index);
        if let Some(primary) = item.ensure_bundle(ORIGINAL).primary.as_mut().filter(|id| **id == old_id) {
            *primary = new_id;
        }
    }
}

//! The sections that hold files. Each lists its own share of the `ORIGINAL` bundle.

mod attach;
mod changes;
mod in_folders;

use std::collections::{BTreeSet, HashMap};

use uuid::Uuid;

use super::{
    addressing::SectionOperation,
    edits::{EditKind, FileEdit, SOURCE, Successor},
    needs::{Facts, file_id},
    steps::home,
};
use crate::{
    config::Step,
    error::{Result, unacceptable},
    model::{Bitstream, FileOutline, Item, ORIGINAL},
    rules::{
        conditions,
        patch::{Operation, Verb, unsupported},
        values,
    },
};
pub(crate) use changes::FileChanges;

/// The files that a patch knows of, as it has left them so far.
#[derive(Default)]
pub(super) struct FileLists<'a> {
    files: Vec<KnownFile<'a>>,
    /// The maps hold indexes into `files`, and only of those that are still there.
    by_id: HashMap<Uuid, usize>,
    added_by_object: HashMap<String, usize>,
    /// Each after the number of its named folder.
    by_folder: BTreeSet<(usize, usize)>,
    /// Each section's files in order. Unless the patch needs all files, the lists have gaps.
    lists: HashMap<&'a str, Vec<usize>>,
    /// Removed files stay in the lists until those are next read, so that many go in one pass.
    to_unlist: Vec<usize>,
    /// How many files the operations on folders have been about.
    named_by_folders: usize,
    /// Whether a file may have left the folder that it is noted under.
    has_unknown_folders: bool,
}

struct KnownFile<'a> {
    outline: FileOutline,
    /// The section that lists it, if the definition has any for files.
    home: Option<Step<'a>>,
    /// The number of the innermost named folder that holds it.
    folder: Option<usize>,
    content: Content<'a>,
    is_named: bool,
    is_verified: bool,
}

enum Content<'a> {
    Stored {
        position: i64,
        edits: Vec<FileEdit<'a>>,
    },
    Added(Box<Bitstream>),
    /// With the id of the stored file that it replaces.
    Replacing(Uuid, Box<Successor<'a>>),
}

impl<'a> KnownFile<'a> {
    fn new(outline: FileOutline, home: Option<Step<'a>>, content: Content<'a>) -> Self {
        Self { outline, home, folder: None, content, is_named: false, is_verified: false }
    }

    /// `None` for a file that was there before the patch.
    fn new_object(&self) -> Option<&String> {
        match &self.content {
            Content::Stored { .. } => None,
            Content::Added(file) => file.object_key.as_ref(),
            Content::Replacing(_, successor) => successor.file.object_key.as_ref(),
        }
    }
}

impl<'a> FileLists<'a> {
    pub(super) fn new(facts: &Facts, steps: &[Step<'a>]) -> Self {
        let mut lists = Self::default();
        for outline in &facts.files {
            let content = Content::Stored { position: outline.position, edits: Vec::new() };
            let index = lists.push(outline.clone(), home(steps, outline.section.as_deref()), content);
            lists.put_in_folder(index, facts.folders.of_stored_file(outline.id));
        }
        lists
    }

    /// After a move to a collection with other sections.
    pub(super) fn regroup(&mut self, steps: &[Step<'a>]) {
        self.settle_positions();
        self.lists.clear();
        let mut present: Vec<_> = self.by_id.values().copied().collect();
        present.sort_unstable_by_key(|&index| self.files[index].outline.position);
        for index in present {
            let file = &mut self.files[index];
            file.home = home(steps, file.outline.section.as_deref());
            self.list_of(index).push(index);
        }
    }

    pub(super) fn patch(&mut self, item: &mut Item, sent: SectionOperation<'a>, facts: &Facts) -> Result<()> {
        let urls = sent.file_urls()?;
        let SectionOperation { step, operation, path, from } = sent;
        if !urls.is_empty() {
            return urls.into_iter().try_for_each(|entry| self.attach(item, step, operation, entry, facts));
        }
        match (operation.verb, &*path, &*from) {
            (_, ["primary"], _) => self.patch_primary(item, operation),
            (_, ["defaultAccessConditions", rest @ ..], _) => {
                facts.offer(&step).patch(
                    &mut item.default_conditions,
                    operation,
                    rest,
                    &mut item.last_condition,
                )?;
                conditions::require_fit_for_many(&item.default_conditions, "defaultAccessConditions")
            }
            (_, ["folders", rest @ ..], _) => self.patch_folder(item, step, operation, rest, facts),
            (Verb::Move, ["files", to], ["files", from]) => self.move_file(&step, from, to),
            (Verb::Remove, ["files", address], _) => {
                let index = self.find(&step, address)?;
                self.remove(item, index);
                Ok(())
            }
            (_, ["files", address, _, ..], _) => {
                let index = self.find(&step, address)?;
                let step = self.files[index].home.unwrap_or(step);
                self.files[index].is_named = true;
                if let ["metadata", SOURCE, ..] = path[2..] {
                    self.follow_source(index, operation, &path[3..], facts)?;
                }
                self.edit(item, index, FileEdit { step, operation, kind: EditKind::AtPath }, facts)
            }
            _ => Err(unsupported()),
        }
    }

    /// An index counts within `step`. A UUID finds its file in any section.
    fn find(&mut self, step: &Step, address: &str) -> Result<usize> {
        match file_id(address) {
            Some(id) => self
                .by_id
                .get(&id)
                .copied()
                .ok_or_else(|| unacceptable(format!("this draft has no file {id}"))),
            None => {
                self.unlist_removed();
                let list = self.lists.get(step.id).map_or(&[][..], Vec::as_slice);
                Ok(list[values::index(address, list.len())?])
            }
        }
    }

    fn list_of(&mut self, index: usize) -> &mut Vec<usize> {
        self.lists.entry(self.files[index].home.map_or("", |step| step.id)).or_default()
    }

    fn push(&mut self, outline: FileOutline, home: Option<Step<'a>>, content: Content<'a>) -> usize {
        let index = self.files.len();
        self.by_id.insert(outline.id, index);
        self.files.push(KnownFile::new(outline, home, content));
        self.list_of(index).push(index);
        index
    }

    /// Makes each list's order its files' order in the bundle, by handing their positions round.
    fn settle_positions(&mut self) {
        self.unlist_removed();
        for list in self.lists.values() {
            let mut positions: Vec<_> =
                list.iter().map(|&index| self.files[index].outline.position).collect();
            positions.sort_unstable();
            for (&index, position) in list.iter().zip(positions) {
                self.files[index].outline.position = position;
            }
        }
    }

    fn edit(&mut self, item: &mut Item, index: usize, edit: FileEdit<'a>, facts: &Facts) -> Result<()> {
        let pending = match &mut self.files[index].content {
            Content::Added(file) => return edit.run(file, &mut item.last_condition, facts),
            Content::Stored { edits, .. } => edits,
            Content::Replacing(_, successor) => &mut successor.edits,
        };
        // Most files get one edit, and a folder may hold 50,000.
        if pending.is_empty() {
            pending.reserve_exact(1);
        }
        pending.push(edit);
        Ok(())
    }

    fn remove(&mut self, item: &mut Item, index: usize) {
        self.to_unlist.push(index);
        self.put_in_folder(index, None);
        let file = &self.files[index];
        self.by_id.remove(&file.outline.id);
        if let Some(key) = file.new_object() {
            self.added_by_object.remove(key);
        }
        item.ensure_bundle(ORIGINAL).primary.take_if(|primary| *primary == file.outline.id);
    }

    fn unlist_removed(&mut self) {
        let mut removed = std::mem::take(&mut self.to_unlist);
        match *removed {
            [] => {}
            [only] => {
                let list = self.list_of(only);
                if let Some(place) = list.iter().position(|&listed| listed == only) {
                    list.remove(place);
                }
            }
            _ => {
                removed.sort_unstable();
                for list in self.lists.values_mut() {
                    list.retain(|index| removed.binary_search(index).is_err());
                }
            }
        }
    }

    /// The file ends up at the index `to`, or at that of the file which `to` names.
    fn move_file(&mut self, step: &Step, from: &str, to: &str) -> Result<()> {
        self.unlist_removed();
        let moved = self.find(step, from)?;
        let target = (to != "-").then(|| self.find(step, to)).transpose()?;
        self.files[moved].is_named = true;
        let list = self.list_of(moved);
        let place_of = |file| {
            let place = list.iter().position(|&listed| listed == file);
            place.ok_or_else(|| unacceptable("nothing can be moved between sections"))
        };
        let (from, to) = (place_of(moved)?, target.map_or(Ok(list.len() - 1), place_of)?);
        list.remove(from);
        list.insert(to, moved);
        Ok(())
    }

    fn patch_primary(&mut self, item: &mut Item, operation: &Operation) -> Result<()> {
        let is_set = item.bundle_named(ORIGINAL).is_some_and(|bundle| bundle.primary.is_some());
        match operation.verb {
            Verb::Replace if !is_set => {
                return Err(unacceptable("there is no primary file to replace; use add"));
            }
            Verb::Add | Verb::Replace => {
                let id = operation.value("the primary file's UUID")?;
                let index = self.by_id.get(&id);
                let index = index
                    .ok_or_else(|| unacceptable("the primary file must be one of this draft's files"))?;
                self.files[*index].is_named = true;
                item.ensure_bundle(ORIGINAL).primary = Some(id);
            }
            Verb::Remove if is_set => item.ensure_bundle(ORIGINAL).primary = None,
            Verb::Remove => {}
            Verb::Move | Verb::Other => return Err(unsupported()),
        }
        Ok(())
    }
}

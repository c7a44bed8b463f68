//! The sections that hold files. Each lists its own share of the `ORIGINAL` bundle.

use std::collections::HashMap;

use accession_types::requests::FileUrl;
use uuid::Uuid;

use super::{
    addressing::SectionOperation,
    edits::FileEdit,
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

/// What a patch does to a draft's files. Make the changes in this order.
#[derive(Default)]
pub(crate) struct FileChanges<'a> {
    /// Even of files that are then removed, so that a bad operation is refused wherever it stands.
    pub(crate) edits: HashMap<Uuid, Vec<FileEdit<'a>>>,
    pub(crate) positions: Vec<(Uuid, i64)>,
    pub(crate) removed: Vec<Uuid>,
    pub(crate) added: Vec<Bitstream>,
    /// The files that stay and that an operation has named, for a minimal reply.
    pub(crate) named: Vec<Uuid>,
    /// If so, the bundle goes unless a file is left, as in DSpace.
    pub(crate) has_removed: bool,
}

/// The files that a patch knows of, as it has left them so far.
pub(super) struct FileLists<'a> {
    files: Vec<KnownFile<'a>>,
    /// The maps hold indexes into `files`, and only of those that are still there.
    by_id: HashMap<Uuid, usize>,
    added_by_object: HashMap<String, usize>,
    /// Each section's files in order. Unless the patch needs all files, the lists have gaps.
    lists: HashMap<&'a str, Vec<usize>>,
}

struct KnownFile<'a> {
    outline: FileOutline,
    /// The section that lists it, if the definition has any for files.
    home: Option<Step<'a>>,
    content: Content<'a>,
    is_named: bool,
}

enum Content<'a> {
    Stored { position: i64, edits: Vec<FileEdit<'a>> },
    Added(Box<Bitstream>),
}

impl<'a> FileLists<'a> {
    pub(super) fn new(stored: &[FileOutline], steps: &[Step<'a>]) -> Self {
        let mut lists = Self {
            files: Vec::new(),
            by_id: HashMap::new(),
            added_by_object: HashMap::new(),
            lists: HashMap::new(),
        };
        for outline in stored {
            let content = Content::Stored { position: outline.position, edits: Vec::new() };
            lists.push(outline.clone(), home(steps, outline.section.as_deref()), content);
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

    pub(super) fn finish(mut self) -> FileChanges<'a> {
        self.settle_positions();
        let mut changes =
            FileChanges { has_removed: self.by_id.len() < self.files.len(), ..FileChanges::default() };
        for KnownFile { outline, content, is_named, .. } in self.files {
            let (id, stays) = (outline.id, self.by_id.contains_key(&outline.id));
            match content {
                Content::Added(file) if stays => {
                    changes.added.push(Bitstream { position: outline.position, ..*file })
                }
                Content::Added(_) => {}
                Content::Stored { position, edits } => {
                    if !edits.is_empty() {
                        changes.edits.insert(id, edits);
                    }
                    if !stays {
                        changes.removed.push(id);
                        continue;
                    }
                    if outline.position != position {
                        changes.positions.push((id, outline.position));
                    }
                    if is_named {
                        changes.named.push(id);
                    }
                }
            }
        }
        changes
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
                conditions::require_fit_as_defaults(&item.default_conditions)
            }
            (Verb::Move, ["files", to], ["files", from]) => self.move_file(&step, from, to),
            (Verb::Remove, ["files", address], _) => {
                let index = self.find(&step, address)?;
                self.remove(item, index);
                Ok(())
            }
            (_, ["files", address, _, ..], _) => {
                let index = self.find(&step, address)?;
                let step = self.files[index].home.unwrap_or(step);
                self.edit(item, index, FileEdit { step, operation, repeated_with: None }, facts)
            }
            _ => Err(unsupported()),
        }
    }

    /// An index counts within `step`. A UUID finds its file in any section.
    fn find(&self, step: &Step, address: &str) -> Result<usize> {
        match file_id(address) {
            Some(id) => self
                .by_id
                .get(&id)
                .copied()
                .ok_or_else(|| unacceptable(format!("this draft has no file {id}"))),
            None => {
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
        self.files.push(KnownFile { outline, home, content, is_named: false });
        self.list_of(index).push(index);
        index
    }

    /// Makes each list's order its files' order in the bundle, by handing their positions round.
    fn settle_positions(&mut self) {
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
        let known = &mut self.files[index];
        known.is_named = true;
        match &mut known.content {
            Content::Added(file) => edit.run(file, &mut item.last_condition, facts),
            Content::Stored { edits, .. } => {
                edits.push(edit);
                Ok(())
            }
        }
    }

    fn remove(&mut self, item: &mut Item, index: usize) {
        let list = self.list_of(index);
        if let Some(place) = list.iter().position(|&listed| listed == index) {
            list.remove(place);
        }
        let KnownFile { outline, content, .. } = &self.files[index];
        self.by_id.remove(&outline.id);
        if let Content::Added(file) = content
            && let Some(key) = &file.object_key
        {
            self.added_by_object.remove(key);
        }
        item.ensure_bundle(ORIGINAL).primary.take_if(|primary| *primary == outline.id);
    }

    /// The file ends up at the index `to`, or at that of the file which `to` names.
    fn move_file(&mut self, step: &Step, from: &str, to: &str) -> Result<()> {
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

    fn attach(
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
        if let Some(&index) = stored.or(added) {
            self.files[index].is_named = true;
            let Some(sent) = entry.access_conditions else { return Ok(()) };
            let step = self.files[index].home.unwrap_or(step);
            let repeated_with = Some(facts.offer(&step).read_all(sent, &mut item.last_condition)?);
            return self.edit(item, index, FileEdit { step, operation, repeated_with }, facts);
        }

        let Some(new) = &target.file else {
            return Err(unacceptable(
                "the upload has expired, so a file that is removed cannot be added again",
            ));
        };
        let (size, limit) = (new.object.size, step.uploads().max_size(facts.max_size));
        if size > limit {
            return Err(unacceptable(format!(
                "the file has {size} bytes, and the size limit (max-size) is {limit}"
            )));
        }
        let bundle = item.ensure_bundle(ORIGINAL).id;
        let mut file = item.number_file(new.clone(), bundle, facts.now);
        file.section = Some(step.id.into());
        file.conditions = facts.offer(&step).for_new_file(entry.access_conditions, item)?;
        let outline = FileOutline { id: file.id, position: file.position, section: file.section.clone() };
        let index = self.push(outline, Some(step), Content::Added(file.into()));
        self.added_by_object.insert(new.object.key.clone(), index);
        Ok(())
    }
}

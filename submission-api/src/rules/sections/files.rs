//! The sections that hold files. Each lists its own share of the `ORIGINAL` bundle.

use std::collections::{HashMap, HashSet};

use accession_shared::http::quote;
use serde_json::Value;
use uuid::Uuid;

use super::{Aimed, Facts, home};
use crate::{
    config::Step,
    error::{Result, unacceptable},
    model::{Bitstream, Item, ORIGINAL, day_of},
    rules::{
        conditions::Terms,
        metadata,
        patch::{Verb, unsupported},
        values,
    },
};

/// The bundle's files, taken out of it for the length of a patch, so that an operation costs little
/// however many files there are.
#[derive(Default)]
pub(super) struct FileLists {
    files: HashMap<Uuid, Bitstream>,
    /// Each section's files in order. Files that no section lists are under the empty name.
    lists: HashMap<String, Vec<Uuid>>,
    objects: HashSet<String>,
    primary: Option<Uuid>,
    has_removed: bool,
}

impl FileLists {
    pub(super) fn take(item: &mut Item, steps: &[Step]) -> Self {
        let mut taken = Self::default();
        if let Some(bundle) = item.bundles.iter_mut().find(|bundle| bundle.name() == ORIGINAL) {
            taken.primary = bundle.primary;
            for file in std::mem::take(&mut bundle.files) {
                taken.push(home(steps, &file).map_or("", |step| step.id), file);
            }
        }
        taken
    }

    fn push(&mut self, section: &str, file: Bitstream) {
        self.lists.entry(section.into()).or_default().push(file.id);
        self.objects.extend(file.object_key().map(Into::into));
        self.files.insert(file.id, file);
    }

    pub(super) fn put_back(mut self, item: &mut Item) {
        if self.files.is_empty() {
            // As in DSpace, the bundle goes with its last file.
            return item.bundles.retain(|bundle| !self.has_removed || bundle.name() != ORIGINAL);
        }
        let bundle = item.ensure_bundle(ORIGINAL);
        let bundle = &mut item.bundles[bundle];
        for list in self.lists.values() {
            let mut files: Vec<_> = list.iter().filter_map(|id| self.files.remove(id)).collect();
            Bitstream::fix_order(&mut files);
            bundle.files.extend(files);
        }
        bundle.files.sort_by_key(|file| file.place);
        bundle.primary = self.primary;
    }

    pub(super) fn patch(&mut self, item: &mut Item, aimed: &Aimed, facts: &Facts) -> Result<()> {
        let Aimed { step, operation, path, from } = aimed;
        let urls = aimed.file_urls()?;
        if !urls.is_empty() {
            return urls
                .into_iter()
                .try_for_each(|(url, entry)| self.add(item, step, url, &entry["accessConditions"], facts));
        }
        let list = self.lists.entry(step.id.into()).or_default();
        match (operation.verb, &**path, &**from) {
            (Verb::Replace, ["primary"], _) if self.primary.is_none() => {
                return Err(unacceptable("there is no primary file to replace; use add"));
            }
            (Verb::Add | Verb::Replace, ["primary"], _) => {
                let id = Some(values::uuid(&operation.value, "the primary file")?)
                    .filter(|id| self.files.contains_key(id));
                self.primary = Some(
                    id.ok_or_else(|| unacceptable("the primary file must be one of this draft's files"))?,
                );
            }
            (Verb::Remove, ["primary"], _) => self.primary = None,
            (Verb::Move, ["files", to], ["files", from]) => values::move_within(list, from, to)?,
            (Verb::Remove, ["files", place], _) => {
                let id = list.remove(values::index(place, list.len())?);
                self.files
                    .remove(&id)
                    .as_ref()
                    .and_then(Bitstream::object_key)
                    .map(|key| self.objects.remove(key));
                self.primary.take_if(|primary| *primary == id);
                self.has_removed = true;
            }
            (_, ["files", place, member, rest @ ..], _) => {
                let id = list[values::index(place, list.len())?];
                let file = self.files.get_mut(&id).ok_or_else(unsupported)?;
                match *member {
                    "metadata" => {
                        let from = from.strip_prefix(&path[..3]).unwrap_or_default();
                        metadata::patch_in_form(
                            &mut file.metadata,
                            facts.config.file_form(step.uploads()),
                            operation,
                            rest,
                            from,
                        )?;
                    }
                    "accessConditions" | "accessCondition" => {
                        terms(item, step, facts).patch(&mut file.conditions, operation, rest)?;
                    }
                    _ => {
                        return Err(unacceptable(
                            "only a file's metadata and accessConditions can be changed",
                        ));
                    }
                }
            }
            _ => return Err(unsupported()),
        }
        Ok(())
    }

    /// After a move to another collection: its rules must not be dodged by uploading elsewhere first.
    pub(super) fn require_allowed(&self, steps: &[Step], max_size: u64) -> Result<()> {
        for file in self.files.values() {
            let Some(rules) = home(steps, file).map(|step| step.uploads()) else { continue };
            let (name, limit) =
                (|| quote(file.metadata.title().unwrap_or_default()), rules.max_size(max_size));
            if file.size > limit {
                return Err(unacceptable(format!(
                    "{} is larger than that collection's size limit (max-size) of {limit} bytes",
                    name()
                )));
            }
            if let Some(odd) = file
                .conditions
                .iter()
                .find(|had| rules.access_conditions().iter().all(|offered| offered.name != had.name))
            {
                return Err(unacceptable(format!(
                    "{} has the access condition {}, which that collection lacks",
                    name(),
                    odd.name
                )));
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        item: &mut Item,
        step: &Step,
        url: &str,
        conditions: &Value,
        facts: &Facts,
    ) -> Result<()> {
        if self.has_removed && !facts.files.contains_key(url) {
            return Err(unacceptable(
                "the upload has expired, so a patch that removes files cannot add it again",
            ));
        }
        let Some(file) = facts.files.get(url).filter(|file| !self.objects.contains(&file.object.key)) else {
            return Ok(());
        };
        let (size, limit) = (file.object.size, step.uploads().max_size(facts.max_size));
        if size > limit {
            return Err(unacceptable(format!(
                "the file has {size} bytes, and the size limit (max-size) is {limit}"
            )));
        }
        let mut file = item.new_file(file.clone(), Some(step.id), facts.now);
        // With these a client restricts a file from its first moment, without knowing its index.
        if !conditions.is_null() {
            file.conditions = terms(item, step, facts).read_all(conditions)?;
        }
        self.push(step.id, file);
        Ok(())
    }
}

fn terms<'a>(item: &'a mut Item, step: &Step<'a>, facts: &'a Facts) -> Terms<'a> {
    let (options, today) = (step.uploads().access_conditions(), day_of(facts.now));
    Terms { options, subgroups: &facts.subgroups, today, last_id: &mut item.last_policy }
}

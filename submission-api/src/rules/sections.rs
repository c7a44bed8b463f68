//! Patching a draft through its sections.

mod files;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzz;

use std::collections::{HashMap, HashSet};

use accession_shared::http::quote;
use serde_json::Value;
use uuid::Uuid;

use super::{
    access, licenses,
    limits::LABEL_BYTES,
    metadata,
    patch::{Operation, Verb, unsupported},
    values,
};
use crate::{
    config::{Config, SectionKind, Step},
    error::{Result, malformed, unacceptable},
    model::{Bitstream, Caller, Item, NewFile, Place},
};
use files::FileLists;

/// What a patch needs from outside, gathered before it runs.
pub(crate) struct Facts<'a> {
    pub(crate) config: &'a Config,
    pub(crate) caller: &'a Caller,
    /// `--max-size`.
    pub(crate) max_size: u64,
    pub(crate) now: i64,
    /// Those of [`collections_named`] that exist.
    pub(crate) collections: Vec<Place>,
    /// Parent and child, for the groups that access conditions select from.
    pub(crate) subgroups: HashSet<(Uuid, Uuid)>,
    /// What each of [`file_urls`] leads to. An upload that the draft has already may be missing.
    pub(crate) files: HashMap<String, NewFile>,
}

/// An operation, with its paths cut down to what lies inside its section.
struct Aimed<'a> {
    step: Step<'a>,
    operation: &'a Operation,
    path: Vec<&'a str>,
    from: Vec<&'a str>,
}

pub(crate) fn step_named<'a>(steps: &[Step<'a>], name: &str) -> Option<Step<'a>> {
    steps
        .iter()
        .find(|step| step.id == name)
        .or_else(|| steps.iter().find(|step| step.is_named(name)))
        .copied()
}

fn aim<'a>(steps: &[Step<'a>], operation: &'a Operation) -> Result<Aimed<'a>> {
    let split = |path: Vec<&'a str>| match path[..] {
        ["sections", name, ..] => match step_named(steps, name) {
            Some(step) => Ok((step, path[2..].to_vec())),
            None => Err(unacceptable(format!("this draft has no section {}", quote(name)))),
        },
        _ => Err(malformed("the path must start with /sections/ and a section's name")),
    };
    let (step, path) = split(operation.path())?;
    let from = match (operation.verb == Verb::Move).then(|| split(operation.source())).transpose()? {
        Some((source, _)) if source.id != step.id => {
            return Err(unacceptable("nothing can be moved between sections"));
        }
        Some((_, from)) => from,
        None => Vec::new(),
    };
    Ok(Aimed { step, operation, path, from })
}

/// The collections that a patch may move its draft to.
pub(crate) fn collections_named(operations: &[Operation]) -> Vec<Uuid> {
    let on_sections = operations.iter().filter(|operation| operation.path().len() == 2);
    on_sections.filter_map(|operation| operation.value.as_str()?.parse().ok()).collect()
}

/// The URLs that an operation adds, if it is of that kind, and the size limit of its section.
pub(crate) fn file_urls<'a>(
    steps: &[Step<'a>],
    operation: &'a Operation,
    max_size: u64,
) -> Result<(Vec<&'a str>, u64)> {
    let aimed = aim(steps, operation)?;
    Ok((
        aimed.file_urls()?.into_iter().map(|(url, _)| url).collect(),
        aimed.step.uploads().max_size(max_size),
    ))
}

impl<'a> Aimed<'a> {
    /// Each URL with the rest of its entry.
    fn file_urls(&self) -> Result<Vec<(&'a str, &'a Value)>> {
        let adds_files = self.operation.verb == Verb::Add && matches!(*self.path, ["files"] | ["files", "-"]);
        if !adds_files || self.step.kind != SectionKind::TusUpload {
            return Ok(Vec::new());
        }
        let entries = match &self.operation.value {
            Value::Array(entries) => entries,
            single => std::slice::from_ref(single),
        };
        let urls: Option<Vec<_>> =
            entries.iter().map(|entry| Some((entry["file-url"].as_str()?, entry))).collect();
        urls.filter(|urls| !urls.is_empty())
            .ok_or_else(|| unacceptable("the value must be a list of objects, each with a \"file-url\""))
    }
}

/// Runs the operations in order on an item with all its files, and returns its collection afterwards.
/// After an error the item is in no state to be kept.
pub(crate) fn apply(
    item: &mut Item,
    mut collection: Place,
    operations: &[Operation],
    facts: &Facts,
) -> Result<Place> {
    let mut steps = facts.config.steps_for(&collection);
    let mut files = FileLists::take(item, &steps);
    for operation in operations {
        let mut run = || {
            let aimed = aim(&steps, operation)?;
            match aimed.step.kind {
                SectionKind::Upload | SectionKind::TusUpload => files.patch(item, &aimed, facts),
                SectionKind::Collection => {
                    collection = move_target(&aimed, &collection, facts)?;
                    let earlier = std::mem::replace(&mut steps, facts.config.steps_for(&collection));
                    item.collection = collection.id;
                    item.metadata.retain(|field| shows(&steps, field) || !shows(&earlier, field));
                    std::mem::take(&mut files).put_back(item);
                    files = FileLists::take(item, &steps);
                    files.require_allowed(&steps, facts.max_size)
                }
                _ => patch_description(item, &aimed, facts),
            }
        };
        run().map_err(|error| operation.blame(error))?;
    }
    files.put_back(item);
    Ok(collection)
}

fn shows(steps: &[Step], field: &str) -> bool {
    steps.iter().filter_map(Step::form).any(|form| form.has(field))
}

fn move_target(aimed: &Aimed, present: &Place, facts: &Facts) -> Result<Place> {
    if !matches!(aimed.operation.verb, Verb::Replace | Verb::Add) || !aimed.path.is_empty() {
        return Err(unsupported());
    }
    let id = values::uuid(&aimed.operation.value, "the collection")?;
    match facts.collections.iter().find(|collection| collection.id == id) {
        _ if id == present.id => Ok(present.clone()),
        None => Err(unacceptable(format!("there is no collection {id}"))),
        found => access::submit(facts.caller, found.cloned()),
    }
}

/// The sections that are forms or licences.
fn patch_description(item: &mut Item, aimed: &Aimed, facts: &Facts) -> Result<()> {
    let Aimed { step, operation, path, from } = aimed;
    match (step.kind, step.form(), operation.verb, &**path) {
        (_, Some(form), Verb::Remove, []) => item.metadata.retain(|field| !form.has(field)),
        (_, Some(form), ..) => metadata::patch_in_form(&mut item.metadata, form, operation, path, from)?,
        (SectionKind::License, _, Verb::Add | Verb::Replace, ["granted"]) => {
            let is_granted = values::flag(&operation.value, "granted")?;
            licenses::set_granted(item, is_granted.then_some(&facts.config.license), facts.now);
        }
        (SectionKind::License, _, Verb::Remove, ["granted"]) => licenses::set_granted(item, None, facts.now),
        (SectionKind::CcLicense, _, Verb::Add | Verb::Replace, ["uri" | "license-uri"]) => {
            let uri = values::text(&operation.value, "the licence's URI", LABEL_BYTES)?;
            licenses::set_creative_commons(item, Some(uri.trim()), facts.now)?;
        }
        (SectionKind::CcLicense, _, Verb::Remove, ["uri" | "license-uri"]) => {
            licenses::set_creative_commons(item, None, facts.now)?
        }
        _ => return Err(unsupported()),
    }
    Ok(())
}

/// The section that lists a file of the `ORIGINAL` bundle: the one that it came through, or else
/// the one for plain uploads.
pub(crate) fn home<'a>(steps: &[Step<'a>], file: &Bitstream) -> Option<Step<'a>> {
    let own = steps.iter().find(|step| step.holds_files() && Some(step.id) == file.section.as_deref());
    own.copied().or_else(|| upload_step(steps))
}

pub(crate) fn upload_step<'a>(steps: &[Step<'a>]) -> Option<Step<'a>> {
    steps
        .iter()
        .find(|step| step.kind == SectionKind::Upload)
        .or_else(|| steps.iter().find(|step| step.holds_files()))
        .copied()
}

#[cfg(test)]
mod tests;

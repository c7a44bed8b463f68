//! Patching a draft through its sections.

use std::collections::HashMap;

use accession_shared::http::quote;
use serde_json::Value;

use super::patch::{Operation, Verb};
use crate::{
    config::{Config, SectionKind, Step},
    error::{Result, malformed, unacceptable},
    model::{Bitstream, Item, NewFile, ORIGINAL, Place},
};

/// What a patch needs from outside, gathered before it runs.
pub(crate) struct Facts<'a> {
    pub(crate) config: &'a Config,
    /// `--max-size`.
    pub(crate) max_size: u64,
    pub(crate) now: i64,
    /// What each `file-url` leads to; `None` for an upload that the draft has already.
    pub(crate) files: HashMap<String, Option<NewFile>>,
}

/// The section that an operation is aimed at, and the rest of its path.
fn target<'a, 'b>(steps: &[Step<'a>], operation: &'b Operation) -> Result<(Step<'a>, Vec<&'b str>)> {
    let path = operation.path();
    let ["sections", name, rest @ ..] = &*path else {
        return Err(malformed("the path must start with /sections/ and a section's name"));
    };
    let step =
        steps.iter().find(|step| step.id == *name).or_else(|| steps.iter().find(|step| step.is_named(name)));
    Ok((
        *step.ok_or_else(|| unacceptable(format!("this draft has no section {}", quote(name))))?,
        rest.to_vec(),
    ))
}

/// The URLs that an operation adds, if it is of that kind.
pub(crate) fn file_urls<'a>(steps: &[Step], operation: &'a Operation) -> Result<Vec<&'a str>> {
    let (step, rest) = target(steps, operation)?;
    if step.kind != SectionKind::TusUpload
        || operation.verb != Verb::Add
        || !matches!(*rest, ["files"] | ["files", "-"])
    {
        return Ok(Vec::new());
    }
    let entries = match &operation.value {
        Value::Array(entries) => entries,
        single => std::slice::from_ref(single),
    };
    let url = |entry: &'a Value| entry["file-url"].as_str();
    let urls = entries.iter().map(url).collect::<Option<Vec<_>>>().filter(|urls| !urls.is_empty());
    urls.ok_or_else(|| unacceptable("the value must be a list of objects, each with a \"file-url\""))
}

/// Runs the operations in order. After an error the item is in no state to be kept.
pub(crate) fn apply(
    item: &mut Item,
    collection: &Place,
    operations: &[Operation],
    facts: &Facts,
) -> Result<()> {
    let steps = facts.config.steps(facts.config.definition_for(collection));
    for operation in operations {
        let mut run = || {
            let (step, _) = target(&steps, operation)?;
            let urls = file_urls(&steps, operation)?;
            if urls.is_empty() {
                return Err(unacceptable("this section has no such operation"));
            }
            for file in urls.into_iter().filter_map(|url| facts.files.get(url)?.as_ref()) {
                let limit = step.uploads().max_size(facts.max_size);
                if file.object.size > limit {
                    return Err(unacceptable(format!(
                        "the file has {} bytes, and max-size is {limit}",
                        file.object.size
                    )));
                }
                if item.files().all(|(_, present)| present.object_key() != Some(&file.object.key)) {
                    let bundle = item.ensure_bundle(ORIGINAL);
                    item.add_file(bundle, file.clone(), Some(step.id), facts.now);
                }
            }
            Ok(())
        };
        run().map_err(|error| operation.blame(error))?;
    }
    Ok(())
}

/// Whether a section lists a file of the `ORIGINAL` bundle. One that came through no section of this
/// definition is shown in the first that holds files.
pub(crate) fn lists(steps: &[Step], step: &Step, file: &Bitstream) -> bool {
    let mut file_steps = steps.iter().filter(|step| step.holds_files());
    let own = file_steps.clone().find(|step| Some(step.id) == file.section.as_deref());
    own.or_else(|| file_steps.next()).is_some_and(|home| home.id == step.id)
}

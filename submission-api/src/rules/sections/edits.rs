//! What a patch does inside one file. It runs when that file has been loaded.

use std::{collections::HashMap, sync::Arc};

use accession_shared::http::quote;
use uuid::Uuid;

use super::{needs::Facts, steps::home};
use crate::{
    config::Step,
    error::{Result, unacceptable},
    model::{Bitstream, Condition},
    rules::{
        conditions,
        limits::PASSED_ON_BYTES_PER_PATCH,
        metadata,
        patch::{Operation, unsupported},
        replacing,
    },
};

/// The path that a file came from. It is public, so it can be changed though no form has it.
pub(super) const SOURCE: &str = "dc.source";

/// The part of a patch that waits for stored files.
#[derive(Default)]
pub(crate) struct PendingEdits<'a> {
    files: Vec<Uuid>,
    edits: HashMap<Uuid, Vec<FileEdit<'a>>>,
    /// By the file that each replaces.
    successors: HashMap<Uuid, Box<Successor<'a>>>,
    /// The successors that have had their turn.
    replacements: Vec<Bitstream>,
    passed_on_bytes: u64,
}

/// A new file that has yet to take over from the stored one that it replaces.
pub(super) struct Successor<'a> {
    /// Unless it `brings_conditions`, it has the draft's defaults, in case the old one has none.
    pub(super) file: Bitstream,
    pub(super) operation: &'a Operation,
    pub(super) brings_conditions: bool,
    pub(super) takes_new_name: bool,
    /// What later operations do to it.
    pub(super) edits: Vec<FileEdit<'a>>,
}

pub(super) struct FileEdit<'a> {
    /// The section that listed the file at this point of the patch.
    pub(super) step: Step<'a>,
    pub(super) operation: &'a Operation,
    pub(super) kind: EditKind,
}

pub(super) enum EditKind {
    /// The operation's path leads into the file.
    AtPath,
    /// It attaches the file again, and with these.
    Repeat { conditions: Option<Vec<Condition>>, sha256: Option<String> },
    /// It is about a folder that holds the file.
    SetConditions(Arc<[Condition]>),
}

impl<'a> PendingEdits<'a> {
    /// Call once for each file, after any [`Self::add_successor`].
    pub(super) fn add_edits(&mut self, file: Uuid, edits: Vec<FileEdit<'a>>) {
        if !edits.is_empty() || self.successors.contains_key(&file) {
            self.files.push(file);
            self.edits.insert(file, edits);
        }
    }

    pub(super) fn add_successor(&mut self, old: Uuid, successor: Box<Successor<'a>>) {
        self.successors.insert(old, successor);
    }

    /// Those that [`Self::apply`] has to be given.
    pub(crate) fn files(&self) -> Vec<Uuid> {
        self.files.clone()
    }

    /// New conditions are numbered on from `last_condition`. An error names the operation.
    pub(crate) fn apply(
        &mut self,
        file: &mut Bitstream,
        last_condition: &mut i64,
        facts: &Facts,
    ) -> Result<()> {
        run_all(&self.edits.remove(&file.id).unwrap_or_default(), file, last_condition, facts)?;
        let Some(successor) = self.successors.remove(&file.id) else { return Ok(()) };
        let Successor { file: mut new, operation, brings_conditions, takes_new_name, edits } = *successor;
        self.count_passed_on(file).map_err(|error| operation.blame(error))?;
        // The patch may have moved it since.
        let (position, own) = (new.position, std::mem::take(&mut new.conditions));
        if !takes_new_name {
            // The name that is not wanted is the end of its path too.
            new.metadata.take("dc.source");
        }
        replacing::pass_on(file.clone(), &mut new, takes_new_name);
        new.position = position;
        if brings_conditions || new.conditions.is_empty() {
            new.conditions = own;
        }
        run_all(&edits, &mut new, last_condition, facts)?;
        self.replacements.push(new);
        Ok(())
    }

    fn count_passed_on(&mut self, old: &Bitstream) -> Result<()> {
        let bytes = |condition: &Condition| {
            size_of::<Condition>() + condition.description.as_ref().map_or(0, String::len)
        };
        self.passed_on_bytes += old.metadata.size() + old.conditions.iter().map(bytes).sum::<usize>() as u64;
        match self.passed_on_bytes {
            ..=PASSED_ON_BYTES_PER_PATCH => Ok(()),
            _ => Err(unacceptable(format!(
                "the files that a patch replaces may have {PASSED_ON_BYTES_PER_PATCH} bytes of metadata and conditions in all"
            ))),
        }
    }

    pub(super) fn take_replacements(&mut self) -> Vec<Bitstream> {
        std::mem::take(&mut self.replacements)
    }
}

fn run_all(edits: &[FileEdit], file: &mut Bitstream, last_condition: &mut i64, facts: &Facts) -> Result<()> {
    edits.iter().try_for_each(|edit| {
        edit.run(file, last_condition, facts).map_err(|error| edit.operation.blame(error))
    })
}

impl FileEdit<'_> {
    pub(super) fn run(&self, file: &mut Bitstream, last_condition: &mut i64, facts: &Facts) -> Result<()> {
        match &self.kind {
            EditKind::AtPath => self.run_at_path(file, last_condition, facts),
            EditKind::Repeat { conditions, sha256 } => {
                require_sha256(file, sha256.as_deref())?;
                conditions.as_ref().map_or(Ok(()), |sent| confirm_conditions(file, sent))
            }
            EditKind::SetConditions(sent) => {
                // A file that has them already is not written again.
                if !conditions::are_same(&file.conditions, sent) {
                    file.conditions = conditions::copies(sent, last_condition);
                }
                Ok(())
            }
        }
    }

    fn run_at_path(&self, file: &mut Bitstream, last_condition: &mut i64, facts: &Facts) -> Result<()> {
        let Self { step, operation, .. } = self;
        let (path, from) = (operation.path(), operation.source());
        match &*path {
            ["sections", _, "files", address, "metadata", field @ ..] => {
                let from = match &*from {
                    ["sections", _, "files", same, "metadata", field @ ..] if same == address => field,
                    _ => &[],
                };
                match field.first() == Some(&SOURCE) {
                    true => metadata::patch_without_form(&mut file.metadata, operation, field, from),
                    false => {
                        metadata::patch_in_form(&mut file.metadata, step.file_form(), operation, field, from)
                    }
                }
            }
            ["sections", _, "files", _, "accessConditions" | "accessCondition", rest @ ..] => {
                facts.offer(step).patch(&mut file.conditions, operation, rest, last_condition)
            }
            ["sections", _, "files", _, _, ..] => {
                Err(unacceptable("only a file's metadata and accessConditions can be changed"))
            }
            _ => Err(unsupported()),
        }
    }
}

/// `declared` is in lower case.
pub(super) fn require_sha256(file: &Bitstream, declared: Option<&str>) -> Result<()> {
    match declared {
        Some(declared) if declared != file.digests.sha256 => Err(unacceptable(format!(
            "the sha256 {declared} does not match the stored bytes of {}, whose SHA-256 is {}",
            quote(file.title()),
            file.digests.sha256
        ))),
        _ => Ok(()),
    }
}

/// An attachment may be repeated, and may restrict a file that was open. It replaces no conditions: a late
/// repeat would undo a change that was made since.
fn confirm_conditions(file: &mut Bitstream, sent: &[Condition]) -> Result<()> {
    if file.conditions.is_empty() {
        file.conditions = sent.to_vec();
    } else if !conditions::are_same(&file.conditions, sent) {
        return Err(unacceptable(format!(
            "this file-url is attached already, with other accessConditions; change them at files/{}/accessConditions",
            file.id
        )));
    }
    Ok(())
}

/// A collection's rules must not be dodged by filling a draft elsewhere first. `steps` are the new ones.
pub(crate) fn require_fit_after_move(file: &Bitstream, steps: &[Step], facts: &Facts) -> Result<()> {
    // A licence has no object, and is ours.
    if file.object_key.is_none() {
        return Ok(());
    }
    let uploads = facts.config.uploads_of(home(steps, file.section.as_deref()));
    let limit = uploads.max_size(facts.max_size);
    if file.size > limit {
        let name = quote(file.title());
        return Err(unacceptable(format!(
            "{name} is larger than that collection's size limit (max-size) of {limit} bytes"
        )));
    }
    let offer = facts.offer_of(uploads);
    let checked = file.conditions.iter().try_for_each(|condition| offer.require_offered(condition));
    checked.map_err(|error| error.about(&format!("{} does not suit that collection", quote(file.title()))))
}

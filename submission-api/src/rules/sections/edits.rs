//! What a patch does inside one file. It runs when that file has been loaded.

use accession_shared::http::quote;

use super::{needs::Facts, steps::home};
use crate::{
    config::Step,
    error::{Result, unacceptable},
    model::{Bitstream, Condition},
    rules::{
        conditions, metadata,
        patch::{Operation, unsupported},
    },
};

pub(crate) struct FileEdit<'a> {
    /// The section that listed the file at this point of the patch.
    pub(super) step: Step<'a>,
    pub(super) operation: &'a Operation,
    /// Set if the operation attaches the file again, and with these.
    pub(super) repeated_with: Option<Vec<Condition>>,
}

impl FileEdit<'_> {
    /// New conditions are numbered on from `last_condition`. An error names the operation.
    pub(crate) fn apply(&self, file: &mut Bitstream, last_condition: &mut i64, facts: &Facts) -> Result<()> {
        self.run(file, last_condition, facts).map_err(|error| self.operation.blame(error))
    }

    pub(super) fn run(&self, file: &mut Bitstream, last_condition: &mut i64, facts: &Facts) -> Result<()> {
        let Self { step, operation, repeated_with } = self;
        if let Some(sent) = repeated_with {
            return confirm_conditions(file, sent);
        }
        let (path, from) = (operation.path(), operation.source());
        match &*path {
            ["sections", _, "files", address, "metadata", field @ ..] => {
                let from = match &*from {
                    ["sections", _, "files", same, "metadata", field @ ..] if same == address => field,
                    _ => &[],
                };
                metadata::patch_in_form(&mut file.metadata, step.file_form(), operation, field, from)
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

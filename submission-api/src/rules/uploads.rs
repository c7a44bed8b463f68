//! Files that arrive in a multipart request.

use accession_shared::http::quote;
use accession_types::requests::{FileProperties, Flag, NewAccessCondition};
use uuid::Uuid;

use super::{
    limits::VALUE_BYTES,
    metadata, replacing,
    sections::{step_named, upload_step},
    unhonoured, values,
};
use crate::{
    config::{Config, Step},
    error::{ApiError, Result, malformed, unacceptable},
    model::{Bitstream, Format, Metadata},
};

/// A part's name chooses the section. DSpace's clients call it `file`.
pub(crate) fn step_for_part<'a>(steps: &[Step<'a>], part: &str) -> Result<Step<'a>> {
    match step_named(steps, part).filter(Step::holds_files) {
        Some(step) => Ok(step),
        None if matches!(part, "file" | "upload" | "uploads") => upload_step(steps)
            .ok_or_else(|| unacceptable("this collection's submissions have no section for files")),
        None => Err(malformed(format!(
            "a file must be in a part named file, or after an upload section, not {}",
            quote(part)
        ))),
    }
}

pub(crate) fn no_file() -> ApiError {
    malformed("there is no file: send one in a part named file")
}

pub(crate) fn too_large(limit: u64) -> ApiError {
    ApiError::TooLarge(format!("the file is larger than the size limit (max-size) of {limit} bytes"))
}

/// What a bundle upload says about its file.
#[derive(Default)]
pub(crate) struct Properties {
    metadata: Metadata,
    pub(crate) conditions: Option<Vec<NewAccessCondition>>,
}

impl Properties {
    pub(crate) fn read(sent: FileProperties, config: &Config) -> Result<Self> {
        unhonoured::refuse_members(&sent.other)?;
        let mut metadata = metadata::read(sent.metadata, config)?;
        let name = values::optional_text(sent.name, "the name", VALUE_BYTES)?;
        if let Some(name) = name.filter(|name| !name.is_empty()) {
            metadata.set_text("dc.title", &name);
        }
        Ok(Self { metadata, conditions: sent.access_conditions })
    }

    /// Its fields go before those that the file has from its name, or from the file that it replaces.
    pub(crate) fn describe(&self, file: &mut Bitstream) {
        for (field, values) in self.metadata.fields() {
            file.metadata.edit(field, |old| *old = values.to_vec());
        }
        if let Some(name) = self.metadata.title() {
            file.format = Format::of_name(name).id;
        }
    }
}

/// `replaceFile` and `replaceName`. Each may come in the query or as a form field.
#[derive(Clone, Copy, Default)]
pub(crate) struct Replacement {
    pub(crate) file: Option<Uuid>,
    takes_new_name: Option<bool>,
}

impl Replacement {
    pub(crate) fn set_file(&mut self, file: Uuid) -> Result<()> {
        agree(&mut self.file, file, "replaceFile")
    }

    pub(crate) fn set_takes_new_name(&mut self, sent: &str) -> Result<()> {
        agree(&mut self.takes_new_name, flag(sent, "replaceName")?, "replaceName")
    }

    /// Lets `new` stand in for `old`, with its position, description and access conditions.
    pub(crate) fn pass_on(&self, old: Bitstream, new: &mut Bitstream) {
        replacing::pass_on(old, new, self.takes_new_name != Some(false));
    }
}

/// The value of a parameter or a form field that is true or false.
pub(crate) fn flag(sent: &str, name: &str) -> Result<bool> {
    values::flag(&Flag::Word(sent.into()), name).map_err(ApiError::into_malformed)
}

/// Sets what a request may say in several places, as long as it says the same in all.
pub(crate) fn agree<T: PartialEq>(known: &mut Option<T>, sent: T, name: &str) -> Result<()> {
    match known {
        Some(known) if *known != sent => Err(malformed(format!("{name} is given twice, and differently"))),
        _ => {
            *known = Some(sent);
            Ok(())
        }
    }
}

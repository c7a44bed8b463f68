//! Files that reach a draft in a multipart request.

use accession_shared::http::quote;
use uuid::Uuid;

use super::sections::{step_named, upload_step};
use crate::{
    config::Step,
    error::{ApiError, Result, malformed, unacceptable},
    model::{Bundle, Item, NewFile, ORIGINAL},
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

pub(crate) fn too_large(limit: u64) -> ApiError {
    ApiError::TooLarge(format!("the file is larger than the size limit (max-size) of {limit} bytes"))
}

/// Each file comes with its part's name. `max_size` is `--max-size`.
pub(crate) fn add(
    item: &mut Item,
    steps: &[Step],
    files: Vec<(String, NewFile)>,
    max_size: u64,
    now: i64,
) -> Result<()> {
    for (part, file) in files {
        let step = step_for_part(steps, &part)?;
        let limit = step.uploads().max_size(max_size);
        if file.object.size > limit {
            return Err(too_large(limit).about(&quote(file.metadata.title().unwrap_or_default())));
        }
        let (file, bundle) = (item.new_file(file, Some(step.id), now), item.ensure_bundle(ORIGINAL));
        item.bundles[bundle].files.push(file);
    }
    Ok(())
}

/// Lets the newest file stand in for another, with its place, description and access conditions.
pub(crate) struct Replacement {
    pub(crate) file: Uuid,
    pub(crate) takes_new_name: bool,
}

impl Replacement {
    pub(crate) fn apply(&self, bundle: &mut Bundle) -> Result<()> {
        let new = bundle.files.pop();
        let (Some(mut new), Some(old)) = (new, bundle.files.iter_mut().find(|file| file.id == self.file))
        else {
            return Err(unacceptable("replaceFile is not one of this draft's files"));
        };
        let sent = std::mem::replace(&mut new.metadata, old.metadata.clone());
        for field in ["dc.source"].into_iter().chain(self.takes_new_name.then_some("dc.title")) {
            new.metadata.edit(field, |values| *values = sent.values(field).to_vec());
        }
        (new.place, new.section, new.conditions) = (old.place, old.section.clone(), old.conditions.clone());
        bundle.primary = bundle.primary.map(|primary| if primary == old.id { new.id } else { primary });
        *old = new;
        Ok(())
    }
}

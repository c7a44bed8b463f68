//! What stands between a draft and its deposit.

use serde::Serialize;

use super::{licenses, sections};
use crate::{
    config::{Config, Form, SectionKind},
    error::{Result, unacceptable},
    model::{Item, Metadata, ORIGINAL, Place},
};

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Problem {
    pub(crate) message: &'static str,
    pub(crate) paths: Vec<String>,
}

#[derive(Default)]
struct Problems(Vec<Problem>);

impl Problems {
    fn add(&mut self, message: &'static str, path: String) {
        match self.0.iter_mut().find(|problem| problem.message == message) {
            Some(problem) => problem.paths.push(path),
            None => self.0.push(Problem { message, paths: vec![path] }),
        }
    }
}

pub(crate) fn require_none(problems: &[Problem]) -> Result<()> {
    const NAMED_PATHS: usize = 10;
    let describe = |Problem { message, paths }: &Problem| {
        format!("{message} at {}", paths[..paths.len().min(NAMED_PATHS)].join(", "))
    };
    match problems {
        [] => Ok(()),
        _ => Err(unacceptable(format!(
            "the draft has validation errors: {}",
            problems.iter().map(describe).collect::<Vec<_>>().join("; ")
        ))),
    }
}

/// `item` has all its files loaded.
pub(crate) fn problems(item: &Item, config: &Config, collection: &Place) -> Vec<Problem> {
    let (steps, mut problems) = (&config.steps_for(collection), Problems::default());
    let files = item.bundle(ORIGINAL).map_or(&[][..], |bundle| &bundle.files);
    for step in steps {
        let path = format!("/sections/{}", step.id);
        if let Some(form) = step.form() {
            check_form(form, &item.metadata, &path, true, &mut problems);
        }
        match step.kind {
            SectionKind::License if step.section.mandatory && licenses::granted(item).is_none() => {
                problems.add("error.validation.license.notgranted", path);
            }
            SectionKind::CcLicense
                if step.section.mandatory && item.metadata.first(licenses::RIGHTS_URI).is_none() =>
            {
                problems.add("error.validation.cclicense.required", path);
            }
            SectionKind::Upload | SectionKind::TusUpload => {
                let listed = files
                    .iter()
                    .filter(|file| sections::home(steps, file).is_some_and(|home| home.id == step.id));
                for (index, file) in listed.enumerate() {
                    // DSpace's own examples give a file several titles, so their number is free.
                    let path = format!("{path}/files/{index}/metadata");
                    check_form(config.file_form(step.uploads()), &file.metadata, &path, false, &mut problems);
                }
            }
            _ => {}
        }
    }
    // A file in any section will do, so only the first that wants one complains.
    let wants_file = steps.iter().find(|step| step.holds_files() && step.uploads().required);
    if let Some(step) = wants_file.filter(|_| files.is_empty()) {
        problems.add("error.validation.filerequired", format!("/sections/{}", step.id));
    }
    problems.0
}

fn check_form(form: &Form, metadata: &Metadata, path: &str, counts_values: bool, problems: &mut Problems) {
    for field in &form.fields {
        let values = || {
            field
                .metadata
                .iter()
                .flat_map(|name| metadata.values(name).iter().enumerate().map(move |entry| (name, entry)))
        };
        if field.required && values().all(|(_, (_, entry))| entry.value.trim().is_empty()) {
            problems.add("error.validation.required", format!("{path}/{}", field.metadata[0]));
        }
        let is_one_too_many = counts_values && !field.repeatable && values().nth(1).is_some();
        for (name, (place, entry)) in values() {
            if is_one_too_many {
                problems.add("error.validation.notRepeatable", format!("{path}/{name}/{place}"));
            }
            if field.regex.as_ref().is_some_and(|pattern| !pattern.whole.is_match(&entry.value)) {
                problems.add("error.validation.regex", format!("{path}/{name}/{place}"));
            }
        }
    }
}

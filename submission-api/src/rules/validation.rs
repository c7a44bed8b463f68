//! What stands between a draft and its deposit.

use serde::Serialize;

use crate::{
    config::{Form, SectionKind, Step},
    model::{Bitstream, Format, Item, LICENSE, Metadata, ORIGINAL},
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

/// The deposit licence, if it has been granted.
pub(crate) fn granted_license(item: &Item) -> Option<&Bitstream> {
    item.bundle(LICENSE)?.files.iter().find(|file| file.format == Format::LICENSE)
}

/// `item` has all its files loaded.
pub(crate) fn problems(item: &Item, steps: &[Step]) -> Vec<Problem> {
    let mut problems = Problems::default();
    for step in steps {
        let path = format!("/sections/{}", step.id);
        if let Some(form) = step.form() {
            check_form(form, &item.metadata, &path, &mut problems);
        }
        match step.kind {
            SectionKind::License if step.section.mandatory && granted_license(item).is_none() => {
                problems.add("error.validation.license.notgranted", path);
            }
            SectionKind::CcLicense
                if step.section.mandatory && item.metadata.first("dc.rights.uri").is_none() =>
            {
                problems.add("error.validation.cclicense.required", path);
            }
            _ => {}
        }
    }
    // A file in any section will do, so only the first that wants one complains.
    let wants_file = steps.iter().find(|step| step.holds_files() && step.uploads().required);
    if let Some(step) =
        wants_file.filter(|_| item.bundle(ORIGINAL).is_none_or(|bundle| bundle.files.is_empty()))
    {
        problems.add("error.validation.filerequired", format!("/sections/{}", step.id));
    }
    problems.0
}

fn check_form(form: &Form, metadata: &Metadata, path: &str, problems: &mut Problems) {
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
        let is_one_too_many = !field.repeatable && values().nth(1).is_some();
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

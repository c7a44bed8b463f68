//! What stands between a draft and its deposit, and what its submitter should be warned of.
//!
//! A draft may have too many files to hold at once, so they are shown to a [`Validation`] one by one.

use std::fmt::{Display, Write};

use accession_shared::{digest::DigestState, http::quote};
use accession_types::drafts::{Findings, ValidationError, Warning};

use super::{conditions, licenses, limits::FINDINGS_IN_BRIEF, sections, values};
use crate::{
    config::{Form, SectionKind, Step},
    error::{Result, unacceptable},
    model::{Bitstream, Condition, Item, Licenses, Metadata, today},
};

/// How much of a file's name a warning repeats.
const NAME_CHARACTERS: usize = 255;
const NAME_CHARACTERS_IN_BRIEF: usize = 32;
/// As JSON. With the one file that it touches, a minimal reply then stays under 4 kB.
const BYTES_IN_BRIEF: usize = 1000;

pub(crate) struct Validation {
    findings: Findings,
    /// How many paths an error names, and how many warnings there are.
    most: usize,
    is_brief: bool,
}

/// All of a draft that validation looks at, but for its files one by one.
pub(crate) struct DraftSummary<'a> {
    pub(crate) item: &'a Item,
    pub(crate) metadata: &'a Metadata,
    pub(crate) licenses: &'a Licenses,
    pub(crate) has_files: bool,
}

impl Validation {
    pub(crate) fn new(most: usize) -> Self {
        Self { findings: Findings::default(), most, is_brief: false }
    }

    /// For a minimal reply.
    pub(crate) fn brief() -> Self {
        Self { is_brief: true, ..Self::new(FINDINGS_IN_BRIEF) }
    }

    pub(crate) fn check_draft(&mut self, steps: &[Step], draft: &DraftSummary) {
        for step in steps {
            let path = format!("/sections/{}", step.id);
            if let Some(form) = step.form() {
                self.check_form(form, draft.metadata, &path, true);
            }
            match step.kind {
                SectionKind::License if step.section.mandatory && draft.licenses.deposit.is_empty() => {
                    self.add_error("error.validation.license.notgranted", path);
                }
                SectionKind::CcLicense
                    if step.section.mandatory && draft.metadata.first(licenses::RIGHTS_URI).is_none() =>
                {
                    self.add_error("error.validation.cclicense.required", path);
                }
                _ => {}
            }
        }
        // A file in any section will do, so only the first that wants one complains.
        let wants_file = steps.iter().find(|step| step.holds_files() && step.uploads().required);
        if let Some(step) = wants_file.filter(|_| !draft.has_files) {
            self.add_error("error.validation.filerequired", format!("/sections/{}", step.id));
        }
        self.check_conditions(&draft.item.default_conditions, None);
    }

    /// `step` lists the file, and `address` is its index there or its UUID.
    pub(crate) fn check_file(&mut self, step: &Step, file: &Bitstream, address: impl Display) {
        let path = format_args!("/sections/{}/files/{address}/metadata", step.id);
        // DSpace's own examples give a file several titles, so their number is free.
        self.check_form(step.file_form(), &file.metadata, &path, false);
        self.check_conditions(&file.conditions, Some(file));
    }

    pub(crate) fn finish(mut self) -> Findings {
        let is_long =
            |findings: &Findings| serde_json::to_vec(findings).is_ok_and(|json| json.len() > BYTES_IN_BRIEF);
        // One stays, so that no warnings means that there are none.
        while self.is_brief && self.findings.warnings.len() > 1 && is_long(&self.findings) {
            self.findings.warnings.pop();
        }
        self.findings
    }

    pub(crate) fn require_no_errors(self) -> Result<()> {
        let describe = |error: &ValidationError| format!("{} at {}", error.message, error.paths.join(", "));
        let errors: Vec<_> = self.findings.errors.iter().map(describe).collect();
        match errors.is_empty() {
            true => Ok(()),
            false => Err(unacceptable(format!("the draft has validation errors: {}", errors.join("; ")))),
        }
    }

    fn check_form(&mut self, form: &Form, metadata: &Metadata, path: &dyn Display, counts_values: bool) {
        for field in &form.fields {
            // Each with its field's name and its index there.
            let entries = || {
                let of_field =
                    |name| metadata.values(name).iter().zip(0..).map(move |(entry, i)| (name, i, entry));
                field.metadata.iter().map(String::as_str).flat_map(of_field)
            };
            if field.required && entries().all(|(.., entry)| entry.value.trim().is_empty()) {
                self.add_error("error.validation.required", format_args!("{path}/{}", field.metadata[0]));
            }
            let has_too_many = counts_values && !field.repeatable && entries().nth(1).is_some();
            for (name, index, entry) in entries() {
                if has_too_many {
                    self.add_error("error.validation.notRepeatable", format_args!("{path}/{name}/{index}"));
                }
                if field.regex.as_ref().is_some_and(|pattern| !pattern.whole.is_match(&entry.value)) {
                    self.add_error("error.validation.regex", format_args!("{path}/{name}/{index}"));
                }
            }
        }
    }

    fn add_error(&mut self, message: &str, path: impl Display) {
        let errors = &mut self.findings.errors;
        match errors.iter_mut().find(|error| error.message == message) {
            Some(error) if error.paths.len() < self.most => error.paths.push(path.to_string()),
            Some(_) => {}
            None => errors.push(ValidationError { message: message.into(), paths: vec![path.to_string()] }),
        }
    }

    /// Without a `file`, they are the draft's defaults.
    fn check_conditions(&mut self, conditions: &[Condition], file: Option<&Bitstream>) {
        let warning = if let Some((open, undone)) = conditions::undone_restriction(conditions) {
            format!(
                "the access condition {} has no effect, because {} beside it lets everyone download",
                undone.name, open.name
            )
        } else if let Some(open) = conditions::open_despite_embargo(conditions, today()) {
            format!("by its dates, the access condition {} lets everyone download already", open.name)
        } else {
            return;
        };
        if self.findings.warnings.len() == self.most {
            return;
        }
        let longest = if self.is_brief { NAME_CHARACTERS_IN_BRIEF } else { NAME_CHARACTERS };
        let name = values::shortened(file.map_or("", Bitstream::title), longest);
        let subject = file.map_or("the defaultAccessConditions".into(), |_| quote(&name));
        self.findings.warnings.push(Warning {
            file: name,
            uuid: file.map(|file| file.id),
            message: format!("{subject}: {warning}"),
        });
    }
}

/// What validation finds in this file, if a section lists it.
pub(crate) fn findings_in(steps: &[Step], file: &Bitstream) -> Findings {
    let mut validation = Validation::new(1);
    if let Some(step) = sections::home(steps, file.section.as_deref()) {
        validation.check_file(&step, file, "");
    }
    validation.finish()
}

/// Changes whenever [`findings_in`] may find something else in the same file, as after a draft's move or a
/// start with another configuration.
pub(crate) fn basis(steps: &[Step]) -> String {
    // Raise it with any change to what is checked in a file.
    const RULES: u32 = 1;
    let mut text = RULES.to_string();
    for step in steps.iter().filter(|step| step.holds_files()) {
        let _ = write!(text, "{:?}", (step.id, step.kind));
        for field in &step.file_form().fields {
            let pattern = field.regex.as_ref().map(|pattern| &pattern.text);
            let _ = write!(text, "{:?}", (&field.metadata, field.required, pattern));
        }
    }
    let mut hashed = DigestState::default();
    hashed.update(text.as_bytes());
    hashed.digests().md5
}

//! Which section an operation is about.

use accession_shared::http::quote;
use accession_types::requests::FileUrl;

use super::steps::step_named;
use crate::{
    config::{SectionKind, Step},
    error::{Result, malformed, unacceptable},
    rules::{
        patch::{Operation, Verb},
        unhonoured,
    },
};

/// An operation with its section, and with its paths cut down to what lies inside that.
pub(super) struct SectionOperation<'a> {
    pub(super) step: Step<'a>,
    pub(super) operation: &'a Operation,
    pub(super) path: Vec<&'a str>,
    pub(super) from: Vec<&'a str>,
}

impl<'a> SectionOperation<'a> {
    pub(super) fn of(steps: &[Step<'a>], operation: &'a Operation) -> Result<Self> {
        let (step, path) = split(steps, &operation.path())?;
        let mut from = Vec::new();
        if operation.verb == Verb::Move {
            let source;
            (source, from) = split(steps, &operation.source())?;
            if source.id != step.id {
                return Err(unacceptable("nothing can be moved between sections"));
            }
        }
        Ok(Self { step, operation, path, from })
    }

    /// Empty unless it is an operation that attaches files.
    pub(super) fn file_urls(&self) -> Result<Vec<FileUrl>> {
        const WHAT: &str = "the list of objects with a \"file-url\"";
        let adds_files = self.operation.verb == Verb::Add && matches!(*self.path, ["files"] | ["files", "-"]);
        if !adds_files || self.step.kind != SectionKind::TusUpload {
            return Ok(Vec::new());
        }
        let mut entries: Vec<FileUrl> = match self.operation.json().starts_with('{') {
            true => vec![self.operation.value(WHAT)?],
            false => self.operation.value(WHAT)?,
        };
        if entries.is_empty() {
            return Err(unacceptable(format!("{WHAT} is empty")));
        }
        for entry in &mut entries {
            unhonoured::refuse_members(&entry.other)?;
            entry.sha256 = entry.sha256.as_deref().map(read_sha256).transpose()?;
        }
        Ok(entries)
    }
}

/// In lower case, as digests are stored.
fn read_sha256(sent: &str) -> Result<String> {
    match sent.len() == 64 && sent.bytes().all(|c| c.is_ascii_hexdigit()) {
        true => Ok(sent.to_ascii_lowercase()),
        false => Err(unacceptable(format!("sha256 must be 64 hexadecimal digits, not {}", quote(sent)))),
    }
}

fn split<'a>(steps: &[Step<'a>], path: &[&'a str]) -> Result<(Step<'a>, Vec<&'a str>)> {
    let ["sections", name, inside @ ..] = path else {
        return Err(malformed(
            "the path must start with /sections/ and a section's name, or with /metadata/",
        ));
    };
    let step = step_named(steps, name);
    let step = step.ok_or_else(|| unacceptable(format!("this draft has no section {}", quote(name))))?;
    Ok((step, inside.to_vec()))
}

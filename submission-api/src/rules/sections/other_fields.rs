//! A draft's fields that none of its forms has. Imports leave them, and they are published with the rest.

use accession_shared::http::quote;

use crate::{
    config::{Config, SectionKind, Step},
    error::{Result, unacceptable},
    model::{Metadata, PROVENANCE},
    rules::{
        licenses::RIGHTS_URI,
        metadata,
        patch::{Operation, unsupported},
    },
};

pub(super) fn is_about_one(operation: &Operation) -> bool {
    operation.path().first() == Some(&"metadata")
}

pub(super) fn patch(
    metadata: &mut Metadata,
    operation: &Operation,
    steps: &[Step],
    config: &Config,
) -> Result<()> {
    let (path, from) = (operation.path(), operation.source());
    let ["metadata", field, ..] = *path else { return Err(unsupported()) };
    if field == PROVENANCE {
        return Err(unacceptable(format!("{PROVENANCE} is written by the repository")));
    }
    if let Some(own_path) = steps.iter().find_map(|step| path_in(step, field)) {
        return Err(unacceptable(format!("{field} belongs to a section; change it at {own_path}")));
    }
    if !metadata::is_known(field, config) && metadata.values(field).is_empty() {
        return Err(unacceptable(format!("{} is not a known metadata field", quote(field))));
    }
    metadata::patch_without_form(
        metadata,
        operation,
        &path[1..],
        from.strip_prefix(&["metadata"]).unwrap_or_default(),
    )
}

/// Where `step` changes the field, if it does.
fn path_in(step: &Step, field: &str) -> Option<String> {
    let inside = match step.kind {
        SectionKind::CcLicense if field == RIGHTS_URI => "uri",
        _ => step.form().filter(|form| form.has(field)).map(|_| field)?,
    };
    Some(format!("/sections/{}/{inside}", step.id))
}

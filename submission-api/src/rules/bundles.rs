//! Bundles, and their files seen from outside a draft's sections.

use accession_shared::http::quote;
use accession_types::requests::NewBundle;
use uuid::Uuid;

use super::{
    limits::{BUNDLE_METADATA_BYTES, BUNDLES_PER_ITEM, LABEL_BYTES},
    metadata,
    patch::{Operation, Verb},
    unhonoured, values,
};
use crate::{
    config::Config,
    error::{ApiError, Result, malformed, unacceptable},
    model::{FileOutline, Item, ORIGINAL},
};

/// How a request treats a bundle's primary file.
#[derive(Clone, Copy)]
pub(crate) enum PrimaryChange {
    SetFirst(Uuid),
    Replace(Uuid),
    Unset,
}

/// Returns the new bundle's id.
pub(crate) fn create(item: &mut Item, sent: NewBundle, config: &Config) -> Result<Uuid> {
    unhonoured::refuse_members(&sent.other)?;
    let name = values::text(sent.name, "the bundle's name", LABEL_BYTES)?;
    let mut metadata = metadata::read(sent.metadata, config)?;
    if item.bundles.len() >= BUNDLES_PER_ITEM {
        return Err(unacceptable(format!("an item may have {BUNDLES_PER_ITEM} bundles")));
    }
    require_name(item, None, &name)?;
    metadata.set_text("dc.title", &name);
    let bundle = item.ensure_bundle(&name);
    bundle.metadata = metadata;
    let id = bundle.id;
    require_size(item).map(|()| id)
}

pub(crate) fn metadata_size(item: &Item) -> u64 {
    item.bundles.iter().map(|bundle| bundle.metadata.size()).sum()
}

fn require_size(item: &Item) -> Result<()> {
    match metadata_size(item) {
        ..=BUNDLE_METADATA_BYTES => Ok(()),
        _ => Err(unacceptable(format!(
            "the metadata of an item's bundles would be larger than the limit of {BUNDLE_METADATA_BYTES} bytes in all"
        ))),
    }
}

fn require_name(item: &Item, own: Option<Uuid>, name: &str) -> Result<()> {
    if name.trim().is_empty() || name.len() > LABEL_BYTES {
        return Err(unacceptable(format!("a bundle needs a name, of at most {LABEL_BYTES} bytes")));
    }
    match item.bundles.iter().any(|other| Some(other.id) != own && other.name() == name) {
        true => Err(malformed(format!("the item has a bundle named {} already", quote(name)))),
        false => Ok(()),
    }
}

/// For a `file` that is attached again. A draft's `ORIGINAL` may have been renamed since, and a
/// second copy with conditions would leave the first one open.
pub(crate) fn require_listed(draft: &Item, bundle: Uuid, file: Uuid) -> Result<()> {
    match draft.bundle(bundle).map(|bundle| bundle.name()) {
        None | Some(ORIGINAL) => Ok(()),
        Some(name) => Err(unacceptable(format!(
            "a file-url is attached already, as the bitstream {file} in the bundle {}; delete that first",
            quote(name)
        ))),
    }
}

/// The indexes that an operation moves a file from and to, if it does.
fn file_move(operation: &Operation) -> Option<(&str, &str)> {
    match (operation.verb, &*operation.source(), &*operation.path()) {
        (Verb::Move, ["_links", "bitstreams", from, "href"], ["_links", "bitstreams", to, "href"]) => {
            Some((from, to))
        }
        _ => None,
    }
}

pub(crate) fn reorders(operations: &[Operation]) -> bool {
    operations.iter().any(|operation| file_move(operation).is_some())
}

/// Reorders a bundle or changes its metadata. If the patch [`reorders`], `files` are all of the bundle's.
/// Returns the files whose positions change, with the new ones.
pub(crate) fn patch(
    item: &mut Item,
    id: Uuid,
    files: &[FileOutline],
    operations: &[Operation],
    config: &Config,
) -> Result<Vec<(Uuid, i64)>> {
    let size_before = metadata_size(item);
    let bundle = item.bundle_mut(id).ok_or(ApiError::NotFound("bundle"))?;
    let mut order: Vec<_> = files.iter().collect();
    for operation in operations {
        let outcome = match file_move(operation) {
            Some((from, to)) => values::move_within(&mut order, from, to).map_err(ApiError::into_malformed),
            None => metadata::patch_object(&mut bundle.metadata, operation, config),
        };
        outcome.map_err(|error| operation.blame(error))?;
    }
    let name = bundle.name().to_owned();
    require_name(item, Some(id), &name)?;
    // An earlier release allowed more, and such an item can still be changed.
    if metadata_size(item) > size_before {
        require_size(item)?;
    }
    let moved = order.iter().zip(files).filter(|(new, old)| new.id != old.id);
    Ok(moved.map(|(new, old)| (new.id, old.position)).collect())
}

/// `home` is the bundle that the new primary file is in.
pub(crate) fn change_primary(
    item: &mut Item,
    id: Uuid,
    change: PrimaryChange,
    home: Option<Uuid>,
) -> Result<()> {
    let bundle = item.bundle_mut(id).ok_or(ApiError::NotFound("bundle"))?;
    bundle.primary = match (change, bundle.primary) {
        (PrimaryChange::Unset, Some(_)) => None,
        (PrimaryChange::Unset, None) => return Err(malformed("the bundle has no primary bitstream")),
        _ if home.is_none() => return Err(unacceptable("send the URI of exactly one bitstream that exists")),
        (PrimaryChange::SetFirst(_), Some(_)) => {
            return Err(malformed("the bundle has a primary bitstream already; use PUT"));
        }
        (PrimaryChange::Replace(_), None) => {
            return Err(malformed("the bundle has no primary bitstream yet; use POST"));
        }
        _ if home != Some(id) => return Err(unacceptable("the bitstream is not in this bundle")),
        (PrimaryChange::SetFirst(file) | PrimaryChange::Replace(file), _) => Some(file),
    };
    Ok(())
}

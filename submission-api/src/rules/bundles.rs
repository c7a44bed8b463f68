//! Bundles, and their files seen from outside a draft's sections.

use accession_shared::http::quote;

use super::{
    limits::{BUNDLES_PER_ITEM, LABEL_BYTES},
    metadata,
    patch::{Operation, Verb},
    values,
};
use crate::{
    config::Config,
    error::{Result, malformed, unacceptable},
    model::{Bitstream, Item, Metadata},
};

/// Returns the new bundle's index.
pub(crate) fn create(item: &mut Item, name: &str, mut metadata: Metadata) -> Result<usize> {
    if item.bundles.len() >= BUNDLES_PER_ITEM {
        return Err(unacceptable(format!("an item may have {BUNDLES_PER_ITEM} bundles")));
    }
    require_name(item, None, name)?;
    metadata.set_text("dc.title", name);
    let index = item.ensure_bundle(name);
    item.bundles[index].metadata = metadata;
    Ok(index)
}

fn require_name(item: &Item, own: Option<usize>, name: &str) -> Result<()> {
    if name.trim().is_empty() || name.len() > LABEL_BYTES {
        return Err(unacceptable(format!("a bundle needs a name, of at most {LABEL_BYTES} bytes")));
    }
    match item.bundles.iter().enumerate().any(|(index, other)| Some(index) != own && other.name() == name) {
        true => Err(malformed(format!("the item has a bundle named {} already", quote(name)))),
        false => Ok(()),
    }
}

/// Reorders the bundle at `index`, whose files are loaded, or changes its metadata.
pub(crate) fn patch(item: &mut Item, index: usize, operations: &[Operation], config: &Config) -> Result<()> {
    let bundle = &mut item.bundles[index];
    let mut order: Vec<_> = (0..bundle.files.len()).collect();
    for operation in operations {
        match (operation.verb, &*operation.source(), &*operation.path()) {
            (Verb::Move, ["_links", "bitstreams", from, "href"], ["_links", "bitstreams", to, "href"]) => {
                values::move_within(&mut order, from, to).map_err(|error| malformed(error.to_string()))
            }
            _ => metadata::patch_object(&mut bundle.metadata, operation, config),
        }
        .map_err(|error| operation.blame(error))?;
    }
    let mut files: Vec<_> = bundle.files.drain(..).map(Some).collect();
    bundle.files.extend(order.into_iter().filter_map(|index| files[index].take()));
    Bitstream::fix_order(&mut bundle.files);
    require_name(item, Some(index), item.bundles[index].name())
}

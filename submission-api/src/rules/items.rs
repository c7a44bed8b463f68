//! What an administrator can say about an item, past its forms.

use accession_types::requests::{NewDescribed, NewItem};

use super::{
    metadata,
    patch::{Operation, Verb},
    values,
};
use crate::{
    config::Config,
    error::Result,
    model::{Item, Metadata},
};

/// A new item's metadata, and whether it is discoverable.
pub(crate) fn read(sent: NewItem, config: &Config) -> Result<(Metadata, bool)> {
    let NewItem { discoverable, name, metadata, other } = sent;
    let is_discoverable = discoverable.map_or(Ok(true), |flag| values::flag(&flag, "discoverable"))?;
    Ok((metadata::read_named(NewDescribed { name, metadata, other }, config)?, is_discoverable))
}

pub(crate) fn patch(
    item: &mut Item,
    metadata: &mut Metadata,
    operations: &[Operation],
    config: &Config,
) -> Result<()> {
    let mut apply = |operation: &Operation| match (operation.verb, &*operation.path()) {
        (Verb::Add | Verb::Replace, ["discoverable"]) => {
            item.is_discoverable = values::flag(&operation.value("discoverable")?, "discoverable")?;
            Ok(())
        }
        _ => metadata::patch_object(metadata, operation, config),
    };
    operations.iter().try_for_each(|operation| apply(operation).map_err(|error| operation.blame(error)))
}

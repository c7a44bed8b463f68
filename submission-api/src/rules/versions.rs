//! Changing an item only if it is still as the client has seen it.

use crate::{
    error::{ApiError, Result},
    model::Item,
};

#[derive(Clone, Default)]
pub(crate) enum ExpectedVersion {
    #[default]
    Any,
    OneOf(Vec<i64>),
}

impl ExpectedVersion {
    pub(crate) fn check(&self, item: &Item) -> Result<()> {
        match self {
            Self::OneOf(versions) if !versions.contains(&item.version) => Err(ApiError::Precondition(
                "If-Match does not name the item's present version: it has changed, so read it again".into(),
            )),
            Self::Any | Self::OneOf(_) => Ok(()),
        }
    }
}

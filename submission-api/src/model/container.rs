//! Communities and collections. A collection holds items, and a community holds both kinds.

use uuid::Uuid;

use super::metadata::Description;

#[derive(Clone, Debug)]
pub(crate) struct Container {
    pub(crate) id: Uuid,
    pub(crate) kind: ContainerKind,
    pub(crate) handle: String,
    pub(crate) parent: Option<Uuid>,
    pub(crate) description: Description,
    /// The group that may submit to a collection, besides administrators.
    pub(crate) submitters: Option<Uuid>,
    /// Published items in it and below it.
    pub(crate) published: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ContainerKind {
    Community,
    Collection,
}

impl ContainerKind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Community => "community",
            Self::Collection => "collection",
        }
    }
}

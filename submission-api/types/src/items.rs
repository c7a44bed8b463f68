//! Items.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{hal::Resource, metadata::Described};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Item {
    #[serde(flatten)]
    pub described: Described,
    /// False while it is a draft.
    pub in_archive: bool,
    /// If false, no public list names it. Whoever has its link can read it all the same.
    pub discoverable: bool,
    pub withdrawn: bool,
    #[schema(format = DateTime)]
    pub last_modified: String,
    #[schema(required)]
    pub entity_type: Option<String>,
    #[serde(flatten)]
    pub resource: Resource,
}

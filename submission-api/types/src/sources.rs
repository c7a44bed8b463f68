//! External sources of metadata.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{hal::Resource, metadata::Metadata};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ExternalSource {
    pub id: String,
    pub name: String,
    pub hierarchical: bool,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ExternalSourceEntry {
    pub id: String,
    pub display: String,
    pub value: String,
    pub external_source: String,
    pub metadata: Metadata,
    #[serde(flatten)]
    pub resource: Resource,
}

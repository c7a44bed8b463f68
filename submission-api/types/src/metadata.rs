//! Descriptive metadata.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

/// For each field that has values, such as `dc.title`, those values in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Metadata(pub BTreeMap<String, Vec<MetadataValue>>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct MetadataValue {
    pub value: String,
    #[schema(required)]
    pub language: Option<String>,
    #[schema(required)]
    pub authority: Option<String>,
    /// -1 if unset.
    pub confidence: i32,
    /// Its index in the field.
    pub place: usize,
}

/// What items, bundles, bitstreams, communities, collections, people and groups have.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Described {
    /// The same as `uuid`.
    pub id: Uuid,
    pub uuid: Uuid,
    #[schema(required)]
    pub name: Option<String>,
    #[schema(required)]
    pub handle: Option<String>,
    pub metadata: Metadata,
}

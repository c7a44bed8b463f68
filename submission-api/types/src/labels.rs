//! What the forms call the metadata fields.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::hal::Resource;

/// The label of each field that a form has, by the field's name. Where forms differ, the default
/// definition's counts. Fields that offer several kinds are left out.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FieldLabels {
    pub item: BTreeMap<String, String>,
    pub file: BTreeMap<String, String>,
    #[serde(flatten)]
    pub resource: Resource,
}

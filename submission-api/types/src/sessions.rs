//! The API's root, and signing in.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::hal::Resource;

/// Links to the main resources and, as `tus`, to the upload endpoint.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Root {
    #[serde(rename = "dspaceUI")]
    pub dspace_ui: String,
    pub dspace_name: String,
    pub dspace_server: String,
    pub dspace_version: String,
    #[serde(flatten)]
    pub resource: Resource,
}

/// If `authenticated`, it embeds and links the person as `eperson`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SessionStatus {
    /// Always null.
    #[schema(required)]
    pub id: Option<i64>,
    pub okay: bool,
    pub authenticated: bool,
    #[schema(required)]
    pub authentication_method: Option<String>,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DownloadToken {
    pub token: String,
    #[serde(flatten)]
    pub resource: Resource,
}

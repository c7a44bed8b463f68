//! People, groups, communities and collections.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{hal::Resource, metadata::Described};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct EPerson {
    #[serde(flatten)]
    pub described: Described,
    pub email: String,
    #[schema(required)]
    pub netid: Option<String>,
    #[schema(format = DateTime)]
    pub last_active: String,
    pub can_log_in: bool,
    /// The same as `canLogIn`. dspace-client insists on this spelling.
    pub can_login: bool,
    pub require_certificate: bool,
    pub self_registered: bool,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Group {
    #[serde(flatten)]
    pub described: Described,
    pub permanent: bool,
    #[serde(flatten)]
    pub resource: Resource,
}

/// A community has the same members.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Collection {
    #[serde(flatten)]
    pub described: Described,
    /// In it and below it.
    pub archived_items_count: u64,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Community(pub Collection);

/// The licence that a collection's depositors grant.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct CollectionLicense {
    pub custom: bool,
    pub text: String,
    #[serde(flatten)]
    pub resource: Resource,
}

/// The reply to a change of a person, a group, a community or a collection with `Prefer: return=minimal`.
/// Its `self` link leads to what the whole reply would have shown.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Receipt {
    /// The same as `uuid`.
    pub id: Uuid,
    pub uuid: Uuid,
    #[serde(flatten)]
    pub resource: Resource,
}

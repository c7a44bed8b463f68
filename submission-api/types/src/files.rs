//! Bundles, their files, and the files' formats and access conditions.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{
    hal::{Links, Resource},
    metadata::Described,
};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Bundle {
    #[serde(flatten)]
    pub described: Described,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Bitstream {
    #[serde(flatten)]
    pub described: Described,
    #[serde(flatten)]
    pub facts: FileFacts,
    pub bundle_name: String,
    /// From 1, and unique within the item.
    pub sequence_id: i64,
    #[serde(flatten)]
    pub resource: Resource,
}

/// What is known of a file's bytes, and who may have them.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FileFacts {
    pub size_bytes: u64,
    /// The MD5.
    pub check_sum: CheckSum,
    /// The MD5 and the SHA-256.
    pub check_sums: Vec<CheckSum>,
    /// Any one that holds is enough. Without any, the file is open.
    pub access_conditions: Vec<AccessCondition>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CheckSum {
    pub check_sum_algorithm: String,
    /// In lower-case hex.
    pub value: String,
}

/// Lets a group download a file, from `startDate` through `endDate`, by days in UTC.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccessCondition {
    pub id: i64,
    pub name: String,
    #[schema(required)]
    pub description: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub start_date: Option<NaiveDate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub end_date: Option<NaiveDate>,
    /// Absent for everyone, and for the administrators in a condition named `administrator`.
    #[serde(rename = "groupUUID", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub group_uuid: Option<Uuid>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Format {
    pub id: u32,
    pub short_description: String,
    pub description: String,
    pub mimetype: String,
    pub support_level: String,
    pub internal: bool,
    pub extensions: Vec<String>,
    #[serde(rename = "type")]
    pub kind: String,
}

/// A format as a resource of its own.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct BitstreamFormat {
    #[serde(flatten)]
    pub format: Format,
    #[serde(rename = "_links")]
    pub links: Links,
}

//! The bodies of requests.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;
use uuid::Uuid;

pub use crate::other::{OtherMembers, OtherValue};

/// DSpace's clients also send flags as words: true or false, yes or no, on or off.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected true or false")]
pub enum Flag {
    Plain(bool),
    Word(String),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Login {
    /// The email address.
    #[schema(nullable = false)]
    pub user: Option<String>,
    #[schema(nullable = false, format = Password)]
    pub password: Option<String>,
}

/// One operation of a JSON Patch. Its path names a section or a field, not a place in the reply.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PatchOperation {
    pub op: PatchVerb,
    #[schema(example = "/sections/tusupload/files")]
    pub path: String,
    /// For `move`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// For `add` and `replace`. It depends on the path: `/sections/tusupload/files` takes a list of FileUrl,
    /// a field a list of NewMetadataValue, `accessConditions` and `defaultAccessConditions` a list of
    /// NewAccessCondition, and `/password` a PasswordChange.
    #[serde(default, deserialize_with = "even_if_null", skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Value, required = false)]
    pub value: Option<Box<RawValue>>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

fn even_if_null<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Box<RawValue>>, D::Error> {
    Deserialize::deserialize(input).map(Some)
}

/// `test` and `copy` are refused.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum PatchVerb {
    Add,
    Remove,
    Replace,
    Move,
    Test,
    Copy,
}

/// A file to attach.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FileUrl {
    /// A finished tus upload, or another URL that the repository allows.
    #[serde(rename = "file-url")]
    pub file_url: String,
    /// Unless given, those of the file that it replaces, or for lack of any the draft's `defaultAccessConditions`.
    #[serde(alias = "accessCondition", skip_serializing_if = "Option::is_none")]
    pub access_conditions: Option<Vec<NewAccessCondition>>,
    /// The file's SHA-256 in hex. If the stored bytes have another, the patch fails; if not, the file is `verified`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
    /// The file that this one replaces. It passes on its position, description, primary mark and access conditions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replace_file: Option<Uuid>,
    /// With `false`, the replaced file passes on its name and its `dc.source` too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub replace_name: Option<bool>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

/// One of the `accessConditionOptions` of the section's upload configuration.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewAccessCondition {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// The first day of access, as `YYYY-MM-DD`. An instant stands for the first whole day in UTC from then on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_date: Option<String>,
    /// The last day of access. An instant stands for the last whole day in UTC until then.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end_date: Option<String>,
    #[serde(rename = "groupUUID", skip_serializing_if = "Option::is_none")]
    pub group_uuid: Option<Uuid>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

/// For each field, such as `dc.title`, its values in order.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewMetadata(pub BTreeMap<String, Vec<NewMetadataValue>>);

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewMetadataValue {
    /// In a list, an entry without it is dropped.
    pub value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub language: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub authority: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub confidence: Option<Confidence>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a small integer")]
pub enum Confidence {
    Number(i32),
    Digits(String),
}

/// A new item, which is published at once. It cannot be `withdrawn`, or not `inArchive`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewItem {
    /// True unless given.
    pub discoverable: Option<Flag>,
    /// It stands in for a missing `dc.title`.
    pub name: Option<String>,
    pub metadata: Option<NewMetadata>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

/// A new community or collection.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewDescribed {
    /// It stands in for a missing `dc.title`.
    pub name: Option<String>,
    pub metadata: Option<NewMetadata>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewBundle {
    pub name: String,
    pub metadata: Option<NewMetadata>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewGroup {
    /// A collection's submitters get theirs from it. Any other group needs one.
    pub name: Option<String>,
    /// It cannot be true.
    pub permanent: Option<Flag>,
    pub metadata: Option<NewMetadata>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewEPerson {
    pub email: String,
    #[schema(format = Password)]
    pub password: Option<String>,
    /// True unless given.
    pub can_log_in: Option<Flag>,
    /// Another spelling of `canLogIn`.
    pub can_login: Option<Flag>,
    pub netid: Option<String>,
    pub metadata: Option<NewMetadata>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct PasswordChange {
    pub new_password: String,
    /// Only an administrator may leave it out.
    pub current_password: Option<String>,
}

/// An empty draft needs no members.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct NewDraft {}

/// The same as a `text/uri-list`: the `self` links of resources.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct UriList(pub Vec<String>);

/// The parts of a multipart request to a draft. `file` can be repeated, or named after a file section.
#[derive(Clone, Debug, Default, ToSchema)]
#[schema(rename_all = "camelCase")]
pub struct DraftUpload {
    #[schema(value_type = String, format = Binary)]
    pub file: Vec<u8>,
    /// As in the query.
    #[schema(nullable = false)]
    pub replace_file: Option<Uuid>,
    #[schema(nullable = false)]
    pub replace_name: Option<bool>,
}

/// The parts of a multipart request that starts a draft. The first citation file describes it.
#[derive(Clone, Debug, Default, ToSchema)]
#[schema(rename_all = "camelCase")]
pub struct FirstUpload {
    #[schema(value_type = String, format = Binary)]
    pub file: Vec<u8>,
    /// As in the query.
    #[schema(nullable = false)]
    pub owning_collection: Option<Uuid>,
    #[schema(nullable = false)]
    pub keep_files: Option<bool>,
    /// An external source's entry, to describe the draft.
    #[schema(nullable = false)]
    pub uri: Option<String>,
}

/// The parts of a multipart request to a bundle. Only the first file counts.
#[derive(Clone, Debug, Default, ToSchema)]
#[schema(rename_all = "camelCase")]
pub struct BundleUpload {
    #[schema(value_type = String, format = Binary)]
    pub file: Vec<u8>,
    #[schema(nullable = false)]
    pub properties: Option<FileProperties>,
    /// As in the query.
    #[schema(nullable = false)]
    pub replace_file: Option<Uuid>,
    #[schema(nullable = false)]
    pub replace_name: Option<bool>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FileProperties {
    /// It goes before a `dc.title`, which goes before the name of the file.
    pub name: Option<String>,
    pub metadata: Option<NewMetadata>,
    /// Unless given, those of the file that it replaces, or for lack of any the draft's `defaultAccessConditions`.
    #[serde(alias = "accessCondition")]
    pub access_conditions: Option<Vec<NewAccessCondition>>,
    #[serde(flatten, skip_serializing)]
    #[schema(ignore)]
    pub other: OtherMembers,
}

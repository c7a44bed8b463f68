//! Drafts, which DSpace calls workspace items.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{
    files::{AccessCondition, FileFacts, Format},
    hal::{Links, Resource},
    metadata::Metadata,
};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WorkspaceItem {
    #[serde(flatten)]
    pub head: WorkspaceItemHead,
    /// By their names in the submission definition.
    pub sections: BTreeMap<String, SectionData>,
    #[serde(flatten)]
    pub findings: Findings,
}

/// What a draft has beside its sections and what is found in them.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct WorkspaceItemHead {
    pub id: i64,
    #[schema(format = DateTime)]
    pub last_modified: String,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Findings {
    /// What stops the deposit. Absent if nothing does.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub errors: Vec<ValidationError>,
    /// What is allowed, and probably not meant. Absent if there is nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct ValidationError {
    /// A message key, such as `error.validation.required`.
    pub message: String,
    /// The patch paths at fault.
    pub paths: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Warning {
    /// The file's name. Empty if the warning is about the default access conditions.
    pub file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub uuid: Option<Uuid>,
    pub message: String,
}

/// What a section holds depends on its `sectionType`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum SectionData {
    Files(FileSection),
    License(LicenseSection),
    CreativeCommons(CreativeCommonsSection),
    Form(Metadata),
    Collection(Uuid),
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileSection {
    #[serde(flatten)]
    pub head: FileSectionHead,
    pub files: Vec<DraftFile>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FileSectionHead {
    /// The primary file. While there is none, it is null in `upload` and absent in `tusupload`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Uuid>)]
    pub primary: Option<Option<Uuid>>,
    /// What each later file gets, in any file section, unless it brings its own. Absent if there are none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub default_access_conditions: Vec<AccessCondition>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct DraftFile {
    /// The same as `uuid`.
    pub id: Uuid,
    pub uuid: Uuid,
    /// The section that lists it. Absent within that section.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub section: Option<String>,
    pub metadata: Metadata,
    pub format: Format,
    #[serde(flatten)]
    pub facts: FileFacts,
    /// Where its bytes are.
    pub url: String,
    /// Its `self` is the bitstream. Absent within a section.
    #[serde(rename = "_links", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub links: Option<Links>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct LicenseSection {
    pub granted: bool,
    /// The text that was granted.
    #[schema(required)]
    pub url: Option<String>,
    #[schema(required, format = DateTime)]
    pub acceptance_date: Option<String>,
}

/// DSpace's code has the first three members, and its documentation the last two.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub struct CreativeCommonsSection {
    // Required even when null, which tells this section from a form.
    #[serde(deserialize_with = "Option::deserialize")]
    #[schema(required)]
    pub uri: Option<String>,
    #[schema(required)]
    pub rights: Option<String>,
    #[schema(required)]
    pub file: Option<String>,
    #[schema(required)]
    pub license_uri: Option<String>,
    #[schema(required)]
    pub image_url: Option<String>,
}

/// The reply to a change with `Prefer: return=minimal`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ChangeReport {
    #[serde(flatten)]
    pub head: ChangeReportHead,
    /// Those that the change added or edited, or named again.
    pub files: Vec<DraftFile>,
}

/// Its `errors` and `warnings` name ten files at most, by their UUIDs, and fewer warnings come if they are
/// long. Its `self` link leads to what the whole reply would have shown.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ChangeReportHead {
    /// The id of the workspace item, if it is one that was changed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub id: Option<i64>,
    /// The `ETag`, for `If-Match`.
    pub version: String,
    #[schema(format = DateTime)]
    pub last_modified: String,
    /// The files that the change removed.
    pub removed: Vec<Uuid>,
    #[serde(flatten)]
    pub findings: Findings,
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(rename = "_links")]
    pub links: Links,
}

/// The reply to starting a draft with files: a list of that one draft.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StartedDrafts {
    #[serde(flatten)]
    pub head: StartedDraftsHead,
    #[serde(rename = "_embedded")]
    pub embedded: crate::lists::WorkspaceItemEntries,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct StartedDraftsHead {
    /// About the files that were read as citations.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<Warning>,
    #[serde(rename = "_links")]
    pub links: Links,
}

/// The reply to a deposit. Its link `item` leads to the archived item.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct WorkflowItem {
    pub id: i64,
    #[serde(flatten)]
    pub resource: Resource,
}

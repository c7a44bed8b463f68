//! An item's files as a tree of folders.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use crate::{drafts::DraftFile, hal::PageFrame};

/// With `query` or `sameAccessAs`, the list has no folders, and has the matching files from all levels.
#[derive(Clone, Debug, Default, Serialize, Deserialize, IntoParams)]
#[serde(rename_all = "camelCase")]
#[into_params(parameter_in = Query)]
pub struct TreeFilter {
    /// A folder's path. The root unless given.
    pub folder: Option<String>,
    /// Only the files in or below the folder whose folder and title hold this text, in any letter case.
    pub query: Option<String>,
    /// Only the files in or below the folder that are in this file's AccessGroup.
    pub same_access_as: Option<Uuid>,
}

/// One page of a folder. Its subfolders and then its own files are one list, each in natural order.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FileTree {
    #[serde(flatten)]
    pub head: FileTreeHead,
    /// All the counted files by their conditions: the 100 largest groups, the largest first.
    pub access: Vec<AccessGroup>,
    pub folders: Vec<TreeFolder>,
    pub files: Vec<TreeFile>,
}

/// Its counts are of all files in and below the folder that match the filters.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FileTreeHead {
    #[serde(rename = "type")]
    pub kind: String,
    /// The `ETag`, for `If-Match`.
    pub version: String,
    pub file_count: u64,
    pub size_bytes: u64,
    pub verified_count: u64,
    /// The item's primary file, wherever it is.
    #[schema(required)]
    pub primary: Option<Uuid>,
    #[serde(flatten)]
    pub frame: PageFrame,
}

/// Files whose access conditions mean the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccessGroup {
    /// Empty for files without conditions, and for those with a lone undated grant to everyone.
    pub access_conditions: Vec<Grant>,
    pub file_count: u64,
    pub size_bytes: u64,
    /// One of them, for `sameAccessAs`.
    pub example: Uuid,
}

/// Its counts include the folders below it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TreeFolder {
    pub name: String,
    /// From the root, without a final slash.
    pub path: String,
    pub file_count: u64,
    pub size_bytes: u64,
    /// Those of all its files, or null if they differ.
    #[schema(required)]
    pub access_conditions: Option<Vec<Grant>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct TreeFile {
    #[serde(flatten)]
    pub file: DraftFile,
    /// Its folder's path. Empty at the root.
    pub folder: String,
    /// Whether its depositor sent a SHA-256, which the stored bytes had.
    pub verified: bool,
}

/// An access condition without its id and description.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Grant {
    pub name: String,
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

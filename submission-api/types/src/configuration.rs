//! What a repository asks of its depositors.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::hal::Resource;

/// A list of sections, which it embeds.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SubmissionDefinition {
    pub id: String,
    pub name: String,
    pub is_default: bool,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SubmissionSection {
    pub id: String,
    /// A message key.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub header: Option<String>,
    pub mandatory: bool,
    pub section_type: SectionType,
    /// What a `cclicense` section offers beside Creative Commons.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_licenses: Vec<OtherLicense>,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct OtherLicense {
    /// It becomes `dc.rights.uri`.
    pub uri: String,
    /// It becomes `dc.rights`.
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum SectionType {
    Collection,
    #[serde(rename = "submission-form")]
    Form,
    Upload,
    TusUpload,
    License,
    CcLicense,
}

/// What a section's link `config` leads to.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum SectionConfiguration {
    Form(SubmissionForm),
    Upload(SubmissionUpload),
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SubmissionForm {
    pub id: String,
    pub name: String,
    pub rows: Vec<FormRow>,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FormRow {
    pub fields: Vec<FormField>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct FormField {
    pub input: FormInput,
    pub label: String,
    pub mandatory: bool,
    pub repeatable: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub mandatory_message: Option<String>,
    pub hints: String,
    /// More than one lets the person choose, as among kinds of identifier.
    pub selectable_metadata: Vec<SelectableMetadata>,
    /// What a dropdown offers. Other values are accepted too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub options: Vec<String>,
    /// Whether to ask for each value's ORCID iD, and keep its URL as the value's `authority`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub orcid: bool,
    /// Always empty.
    pub language_codes: Vec<String>,
    /// Always empty.
    pub type_bind: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct FormInput {
    #[serde(rename = "type")]
    pub kind: InputType,
    /// Each value must match it as a whole.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub regex: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum InputType {
    #[default]
    Onebox,
    Textarea,
    Date,
    Dropdown,
    Series,
    Tag,
    Name,
    QualdropValue,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct SelectableMetadata {
    /// The field's name.
    pub metadata: String,
    #[schema(required)]
    pub label: Option<String>,
    pub closed: bool,
}

/// The rules of a file section. Its link `metadata` leads to the form for a file.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SubmissionUpload {
    pub id: String,
    pub name: String,
    /// Whether a deposit needs a file.
    pub required: bool,
    /// In bytes. Repeated as `max-size`, as DSpace's documentation spells it.
    pub max_size: u64,
    // Two names that differ only in spelling would be one name in a generated client.
    #[serde(rename = "max-size")]
    #[schema(ignore)]
    pub documented_max_size: u64,
    pub access_condition_options: Vec<AccessConditionOption>,
    #[serde(flatten)]
    pub resource: Resource,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccessConditionOption {
    pub name: String,
    /// If set, the condition needs one of this group's `subgroups` as its `groupUUID`.
    #[serde(rename = "selectGroupUUID", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub select_group_uuid: Option<Uuid>,
    pub has_start_date: bool,
    pub has_end_date: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub max_start_date: Option<NaiveDate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub max_end_date: Option<NaiveDate>,
}

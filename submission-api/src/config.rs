//! What a repository asks of its depositors: definitions, sections, forms and upload settings.

mod load;

use std::{
    collections::{BTreeMap, HashSet},
    time::Duration,
};

pub(crate) use accession_types::configuration::{InputType as Input, SectionType as SectionKind};
use regex::Regex;
use serde::Deserialize;
use toml::Spanned;
use url::Url;
use uuid::Uuid;

use crate::model::{Container, EVERYONE};
pub(crate) use load::DEFAULTS;

/// The name of another entry. It remembers where it stands, for the message if there is none.
pub(crate) type Reference = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Config {
    pub(crate) name: String,
    pub(crate) handle_prefix: String,
    pub(crate) license: String,
    pub(crate) contact_email: Option<String>,
    pub(crate) default_collection: Option<Uuid>,
    pub(crate) default_definition: Reference,
    /// A collection's UUID or handle, and its definition.
    pub(crate) collections: BTreeMap<String, Reference>,
    pub(crate) definitions: BTreeMap<String, Definition>,
    pub(crate) sections: BTreeMap<String, Section>,
    pub(crate) forms: BTreeMap<String, Form>,
    pub(crate) uploads: BTreeMap<String, UploadRules>,
    /// Has an entry for every source.
    pub(crate) external_sources: BTreeMap<String, ExternalSource>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ExternalSource {
    #[serde(deserialize_with = "load::url")]
    pub(crate) url: Url,
    #[serde(default = "yes")]
    pub(crate) enabled: bool,
    /// The least time between two requests.
    #[serde(default, deserialize_with = "load::duration")]
    pub(crate) interval: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Definition {
    pub(crate) sections: Vec<Reference>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Section {
    #[serde(rename = "type")]
    pub(crate) kind: Spanned<SectionKind>,
    pub(crate) header: Option<String>,
    #[serde(default = "yes")]
    pub(crate) mandatory: bool,
    /// Other names that paths may use.
    #[serde(default)]
    pub(crate) aliases: Vec<String>,
    /// Other names under which replies repeat it.
    #[serde(default)]
    pub(crate) repeat_as: Vec<String>,
    /// The upload settings of a file section.
    pub(crate) uploads: Option<Reference>,
    /// What a `cclicense` section offers beside Creative Commons.
    #[serde(default)]
    pub(crate) other_licenses: Vec<OtherLicense>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OtherLicense {
    pub(crate) uri: String,
    pub(crate) name: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Form {
    pub(crate) fields: Vec<Field>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Field {
    /// More than one lets the person choose, as among kinds of identifier.
    #[serde(deserialize_with = "load::field_names")]
    pub(crate) metadata: Vec<String>,
    pub(crate) label: String,
    #[serde(default)]
    pub(crate) hint: String,
    #[serde(default)]
    pub(crate) input: Input,
    #[serde(default)]
    pub(crate) required: bool,
    #[serde(default)]
    pub(crate) repeatable: bool,
    #[serde(default, deserialize_with = "load::pattern")]
    pub(crate) regex: Option<Pattern>,
    /// What a dropdown offers. Other values are accepted too.
    #[serde(default)]
    pub(crate) options: Vec<String>,
    /// Has a client ask for each value's ORCID iD.
    #[serde(default)]
    pub(crate) orcid: bool,
}

pub(crate) struct Pattern {
    pub(crate) text: String,
    /// Anchored at both ends.
    pub(crate) whole: Regex,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct UploadRules {
    #[serde(default)]
    pub(crate) aliases: Vec<String>,
    #[serde(default = "yes")]
    pub(crate) required: bool,
    #[serde(default, deserialize_with = "load::size")]
    max_size: Option<u64>,
    /// The form for a file's metadata.
    pub(crate) form: Option<Reference>,
    /// `None` only while loading, where it stands for the built-in options.
    access_conditions: Option<Vec<ConditionOption>>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct ConditionOption {
    pub(crate) name: String,
    #[serde(default = "everyone", deserialize_with = "load::group")]
    pub(crate) group: Uuid,
    /// The person must then choose one of this group's direct subgroups instead.
    pub(crate) select_group: Option<Uuid>,
    #[serde(default)]
    pub(crate) has_start_date: bool,
    #[serde(default)]
    pub(crate) has_end_date: bool,
    pub(crate) max_start_months: Option<u16>,
    pub(crate) max_end_months: Option<u16>,
}

fn yes() -> bool {
    true
}

fn everyone() -> Uuid {
    EVERYONE
}

/// A section with its id, and the settings that it leads to.
#[derive(Clone, Copy)]
pub(crate) struct Step<'a> {
    pub(crate) id: &'a str,
    pub(crate) kind: SectionKind,
    pub(crate) section: &'a Section,
    config: &'a Config,
}

// Loading has checked every reference, so the look-ups below cannot miss.
impl Config {
    pub(crate) fn definition_for(&self, collection: &Container) -> &str {
        let named = |key: &str| self.collections.get(key);
        named(&collection.id.to_string())
            .or_else(|| named(&collection.handle))
            .unwrap_or(&self.default_definition)
            .as_ref()
    }

    pub(crate) fn steps(&self, definition: &str) -> Vec<Step<'_>> {
        self.definitions[definition].sections.iter().filter_map(|id| self.step(id.as_ref())).collect()
    }

    pub(crate) fn steps_for(&self, collection: &Container) -> Vec<Step<'_>> {
        self.steps(self.definition_for(collection))
    }

    pub(crate) fn step(&self, id: &str) -> Option<Step<'_>> {
        let (id, section) = self.sections.get_key_value(id)?;
        Some(Step { id, kind: *section.kind.get_ref(), section, config: self })
    }

    /// The rules for a file in this section, or for one that is in none.
    pub(crate) fn uploads_of<'a>(&'a self, step: Option<Step<'a>>) -> &'a UploadRules {
        step.map_or(&self.uploads["default"], |step| step.uploads())
    }

    /// Every access condition that any section offers.
    pub(crate) fn condition_options(&self) -> impl Iterator<Item = &ConditionOption> {
        self.uploads.values().flat_map(UploadRules::access_conditions)
    }

    /// The groups from whose subgroups a depositor chooses.
    pub(crate) fn groups_to_select_from(&self) -> HashSet<Uuid> {
        self.condition_options().filter_map(|option| option.select_group).collect()
    }
}

impl<'a> Step<'a> {
    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.id == name
            || self.section.aliases.iter().chain(&self.section.repeat_as).any(|alias| alias == name)
    }

    pub(crate) fn holds_files(&self) -> bool {
        matches!(self.kind, SectionKind::Upload | SectionKind::TusUpload)
    }

    pub(crate) fn form(&self) -> Option<&'a Form> {
        self.config.forms.get(self.id).filter(|_| self.kind == SectionKind::Form)
    }

    pub(crate) fn uploads_id(&self) -> &'a str {
        self.section.uploads.as_ref().map_or("default", |id| id.as_ref())
    }

    pub(crate) fn uploads(&self) -> &'a UploadRules {
        &self.config.uploads[self.uploads_id()]
    }

    /// The form for the metadata of a file in this section.
    pub(crate) fn file_form(&self) -> &'a Form {
        &self.config.forms[self.uploads().form_id()]
    }
}

impl Form {
    pub(crate) fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.metadata.iter().any(|known| known == name))
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.field(name).is_some()
    }
}

impl UploadRules {
    /// `server_limit` is `--max-size`.
    pub(crate) fn max_size(&self, server_limit: u64) -> u64 {
        self.max_size.map_or(server_limit, |size| size.min(server_limit))
    }

    pub(crate) fn form_id(&self) -> &str {
        self.form.as_ref().map_or("bitstream-metadata", |id| id.as_ref())
    }

    pub(crate) fn access_conditions(&self) -> &[ConditionOption] {
        self.access_conditions.as_deref().unwrap_or_default()
    }
}

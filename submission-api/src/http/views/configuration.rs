//! Definitions, sections, forms and upload rules, in DSpace's shapes.

use accession_types::configuration::{
    AccessConditionOption, FormField, FormInput, FormRow, InputType, OtherLicense, SelectableMetadata,
    SubmissionDefinition, SubmissionForm, SubmissionSection, SubmissionUpload,
};

use super::Views;
use crate::{
    actions::{Relation, Resource},
    config::{ConditionOption, Field},
    model::today,
    rules::conditions::latest,
};

impl Views<'_> {
    pub(in crate::http) fn definition(&self, resource: &Resource, id: &str) -> SubmissionDefinition {
        let is_default = self.config.default_definition.get_ref() == id;
        SubmissionDefinition { id: id.into(), name: id.into(), is_default, resource: self.resource(resource) }
    }

    pub(in crate::http) fn section(&self, resource: &Resource, id: &str) -> SubmissionSection {
        let section = &self.config.sections[id];
        let configuration = Resource::configuration_of(self.config, id).map(|target| self.urls.of(&target));
        SubmissionSection {
            id: id.into(),
            header: section.header.clone(),
            mandatory: section.mandatory,
            section_type: *section.kind.get_ref(),
            other_licenses: section
                .other_licenses
                .iter()
                .map(|other| OtherLicense { uri: other.uri.clone(), name: other.name.clone() })
                .collect(),
            resource: self.resource_with(resource, Relation::Config.name(), configuration),
        }
    }

    pub(in crate::http) fn form(&self, resource: &Resource, id: &str) -> SubmissionForm {
        let rows =
            self.config.forms[id].fields.iter().map(|own| FormRow { fields: vec![field(own)] }).collect();
        SubmissionForm { id: id.into(), name: id.into(), rows, resource: self.resource(resource) }
    }

    pub(in crate::http) fn uploads(&self, resource: &Resource, id: &str, asked: &str) -> SubmissionUpload {
        let uploads = &self.config.uploads[id];
        SubmissionUpload {
            id: asked.into(),
            name: asked.into(),
            required: uploads.required,
            max_size: uploads.max_size(self.max_size),
            documented_max_size: uploads.max_size(self.max_size),
            access_condition_options: uploads.access_conditions().iter().map(option).collect(),
            resource: self.resource(resource),
        }
    }
}

fn field(field: &Field) -> FormField {
    let is_choice = field.metadata.len() > 1;
    let choice = |name: &String| SelectableMetadata {
        metadata: name.clone(),
        label: name.rsplit('.').next().filter(|_| is_choice).map(Into::into),
        closed: false,
    };
    FormField {
        input: FormInput {
            kind: if is_choice { InputType::QualdropValue } else { field.input },
            regex: field.regex.as_ref().map(|pattern| pattern.text.clone()),
        },
        label: field.label.clone(),
        mandatory: field.required,
        repeatable: field.repeatable,
        mandatory_message: field.required.then(|| format!("{} is required.", field.label)),
        hints: field.hint.clone(),
        selectable_metadata: field.metadata.iter().map(choice).collect(),
        options: field.options.clone(),
        orcid: field.orcid,
        language_codes: Vec::new(),
        type_bind: Vec::new(),
    }
}

fn option(option: &ConditionOption) -> AccessConditionOption {
    AccessConditionOption {
        name: option.name.clone(),
        select_group_uuid: option.select_group,
        has_start_date: option.has_start_date,
        has_end_date: option.has_end_date,
        max_start_date: latest(today(), option.max_start_months),
        max_end_date: latest(today(), option.max_end_months),
    }
}

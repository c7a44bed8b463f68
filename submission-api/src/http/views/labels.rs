//! What the forms call the metadata fields.

use std::collections::BTreeMap;

use accession_types::{
    hal::{Links, Resource},
    labels::FieldLabels,
};

use super::Views;
use crate::config::{Form, Step};

impl Views<'_> {
    pub(in crate::http) fn labels(&self, url: String) -> FieldLabels {
        let mut steps = self.config.steps(self.config.default_definition.get_ref());
        steps.extend(self.config.sections.keys().filter_map(|id| self.config.step(id)));
        FieldLabels {
            item: labels_in(steps.iter().filter_map(Step::form)),
            file: labels_in(steps.iter().filter(|step| step.holds_files()).map(Step::file_form)),
            resource: Resource::new("fieldlabels", Links::to_self(url)),
        }
    }
}

/// The first form that has a field names it. A label for several kinds says nothing of any one.
fn labels_in<'a>(forms: impl Iterator<Item = &'a Form>) -> BTreeMap<String, String> {
    let mut labels = BTreeMap::new();
    for field in forms.flat_map(|form| &form.fields) {
        if let [name] = &field.metadata[..] {
            labels.entry(name.clone()).or_insert_with(|| field.label.clone());
        }
    }
    labels
}

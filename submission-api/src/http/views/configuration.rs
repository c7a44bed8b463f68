//! Sections, forms and upload settings, in DSpace's shapes.

use serde_json::{Value, json};

use crate::{
    config::{ConditionOption, Field, Form, Input, Section, UploadRules},
    model::{day_of, now},
    rules::conditions::latest,
};

fn without_nulls(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|members| members.retain(|_, value| !value.is_null()));
    object
}

pub(super) fn section(id: &str, section: &Section) -> Value {
    without_nulls(
        json!({"id": id, "header": section.header, "mandatory": section.mandatory, "sectionType": section.kind.get_ref()}),
    )
}

pub(super) fn form(id: &str, form: &Form) -> Value {
    let rows: Vec<_> = form.fields.iter().map(|entry| json!({"fields": [field(entry)]})).collect();
    json!({"id": id, "name": id, "rows": rows})
}

fn field(field: &Field) -> Value {
    let is_choice = field.metadata.len() > 1;
    let choice = |name: &String| {
        let label = name.rsplit('.').next().filter(|_| is_choice);
        json!({"metadata": name, "label": label, "closed": false})
    };
    let input = json!({
        "type": if is_choice { Input::QualdropValue } else { field.input },
        "regex": field.regex.as_ref().map(|pattern| &pattern.text),
    });
    without_nulls(json!({
        "input": without_nulls(input),
        "label": field.label,
        "mandatory": field.required,
        "repeatable": field.repeatable,
        "mandatoryMessage": field.required.then(|| format!("{} is required.", field.label)),
        "hints": field.hint,
        "selectableMetadata": field.metadata.iter().map(choice).collect::<Vec<_>>(),
        "options": Some(&field.options).filter(|options| !options.is_empty()),
        "languageCodes": [],
        "typeBind": [],
    }))
}

pub(super) fn uploads(id: &str, uploads: &UploadRules, server_limit: u64) -> Value {
    let today = day_of(now());
    let option = |option: &ConditionOption| {
        without_nulls(json!({
            "name": option.name,
            "selectGroupUUID": option.select_group,
            "hasStartDate": option.has_start_date,
            "hasEndDate": option.has_end_date,
            "maxStartDate": latest(today, option.max_start_months),
            "maxEndDate": latest(today, option.max_end_months),
        }))
    };
    json!({
        "id": id,
        "name": id,
        "required": uploads.required,
        // DSpace's documentation has the one spelling, and its code the other.
        "max-size": uploads.max_size(server_limit),
        "maxSize": uploads.max_size(server_limit),
        "accessConditionOptions": uploads.access_conditions().iter().map(option).collect::<Vec<_>>(),
    })
}

//! Reading and patching metadata.

use accession_shared::http::quote;
use chrono::NaiveDate;
use serde_json::{Value, json};

use super::{
    limits::{LABEL_BYTES, METADATA_BYTES, VALUE_BYTES, VALUES_PER_FIELD},
    patch::{Operation, Verb, unsupported},
    values,
};
use crate::{
    config::{Config, Form, Input},
    error::{Result, malformed, unacceptable},
    model::{Item, Metadata, MetadataValue, PROVENANCE},
};

const DUBLIN_CORE: [&str; 16] = [
    "contributor",
    "coverage",
    "creator",
    "date",
    "description",
    "format",
    "identifier",
    "language",
    "provenance",
    "publisher",
    "relation",
    "rights",
    "source",
    "subject",
    "title",
    "type",
];
/// Any element of these is accepted.
const OTHER_SCHEMAS: [&str; 8] =
    ["datacite", "dcterms", "dspace", "eperson", "local", "oaire", "organization", "person"];

/// Known fields are those of the usual schemas, and those that any form has.
fn is_known(field: &str, config: &Config) -> bool {
    let is_usual = match field.split('.').collect::<Vec<_>>()[..] {
        ["dc", element, ..] => DUBLIN_CORE.contains(&element),
        [schema, ..] => OTHER_SCHEMAS.contains(&schema),
        [] => false,
    };
    Metadata::is_field_name(field) && (is_usual || config.forms.values().any(|form| form.has(field)))
}

fn entry(sent: &Value) -> Result<MetadataValue> {
    if !sent.is_object() {
        return Err(unacceptable("a metadata value must be an object with a \"value\""));
    }
    let confidence = match &sent["confidence"] {
        Value::Null => None,
        given => {
            let number = given
                .as_i64()
                .and_then(|number| number.try_into().ok())
                .or_else(|| given.as_str()?.parse().ok());
            Some(number.ok_or_else(|| unacceptable("the confidence must be a small integer"))?)
        }
    };
    Ok(MetadataValue {
        value: values::text(&sent["value"], "the value", VALUE_BYTES)?,
        language: values::optional_text(&sent["language"], "the language", LABEL_BYTES)?,
        authority: values::optional_text(&sent["authority"], "the authority", LABEL_BYTES)?,
        confidence,
    })
}

/// Entries whose value is null are dropped.
fn entries(sent: &Value) -> Result<Vec<MetadataValue>> {
    let list =
        sent.as_array().ok_or_else(|| unacceptable("the value must be an array of metadata values"))?;
    require_count(list.len())?;
    list.iter().filter(|sent| !sent.is_object() || !sent["value"].is_null()).map(entry).collect()
}

fn require_count(count: usize) -> Result<()> {
    match count {
        ..=VALUES_PER_FIELD => Ok(()),
        _ => Err(unacceptable(format!("a field may have {VALUES_PER_FIELD} values"))),
    }
}

/// About what storing these fields takes.
fn size<'a>(fields: impl Iterator<Item = (&'a str, &'a [MetadataValue])>) -> usize {
    const OVERHEAD: usize = 16;
    let length = |text: &Option<String>| text.as_ref().map_or(0, String::len);
    let size = |entry: &MetadataValue| {
        OVERHEAD + entry.value.len() + length(&entry.language) + length(&entry.authority)
    };
    fields.map(|(field, values)| field.len() + values.iter().map(size).sum::<usize>()).sum()
}

fn require_bytes(bytes: usize) -> Result<()> {
    match bytes {
        ..=METADATA_BYTES => Ok(()),
        _ => Err(unacceptable(format!(
            "the metadata would be larger than the limit of {METADATA_BYTES} bytes"
        ))),
    }
}

pub(crate) fn require_size(metadata: &Metadata) -> Result<()> {
    require_bytes(size(metadata.fields()))
}

/// Checks the item's own metadata, and that of each bundle and loaded file, and returns the sum of
/// the latter. The item's provenance does not count: we write it, and it grows with the files.
pub(crate) fn require_sizes(item: &Item) -> Result<u64> {
    require_bytes(size(item.metadata.fields().filter(|(field, _)| *field != PROVENANCE)))?;
    let described = item
        .bundles
        .iter()
        .map(|bundle| &bundle.metadata)
        .chain(item.files().map(|(_, file)| &file.metadata));
    described
        .map(|metadata| size(metadata.fields()))
        .map(|bytes| require_bytes(bytes).map(|()| bytes as u64))
        .sum()
}

/// The `metadata` of a request that creates something.
pub(crate) fn read(sent: &Value, config: &Config) -> Result<Metadata> {
    let mut metadata = Metadata::default();
    if sent.is_null() {
        return Ok(metadata);
    }
    for (field, sent) in sent.as_object().ok_or_else(|| unacceptable("\"metadata\" must be an object"))? {
        if !is_known(field, config) {
            return Err(unacceptable(format!("{} is not a known metadata field", quote(field))));
        }
        let list = entries(sent).map_err(|error| error.about(field))?;
        metadata.edit(field, |values| *values = list);
    }
    require_size(&metadata).map(|()| metadata)
}

/// Like [`read`] for a whole request, whose `name` stands in for a missing title.
pub(crate) fn read_named(sent: &Value, config: &Config) -> Result<Metadata> {
    if !sent.is_object() {
        return Err(unacceptable("the body must be a JSON object"));
    }
    let mut metadata = read(&sent["metadata"], config)?;
    if let (None, Some(name)) =
        (metadata.title(), values::optional_text(&sent["name"], "the name", VALUE_BYTES)?)
    {
        metadata.set_text("dc.title", &name);
    }
    Ok(metadata)
}

/// Applies an operation on one of a form's fields. `path` and `from` start at the field's name.
pub(crate) fn patch_in_form(
    metadata: &mut Metadata,
    form: &Form,
    operation: &Operation,
    path: &[&str],
    from: &[&str],
) -> Result<()> {
    let name = path.first().ok_or_else(unsupported)?;
    let field =
        form.field(name).ok_or_else(|| unacceptable(format!("the form has no field {}", quote(name))))?;
    let accept = |entry: &MetadataValue| match field.input == Input::Date && is_impossible_date(&entry.value)
    {
        true => Err(unacceptable(format!("the date {} does not exist", quote(&entry.value)))),
        false => Ok(()),
    };
    patch(metadata, operation.verb, &operation.value, path, from, &accept)
}

/// Other spellings of a date pass: forms do not prescribe one.
fn is_impossible_date(text: &str) -> bool {
    let numbers: Option<Vec<u32>> = text.trim().split('-').map(|number| number.parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[year @ 1000..=9999, month @ ..100]) => {
            NaiveDate::from_ymd_opt(year as i32, month, 1).is_none()
        }
        Some(&[year @ 1000..=9999, month, day]) => NaiveDate::from_ymd_opt(year as i32, month, day).is_none(),
        _ => false,
    }
}

pub(crate) fn patch_all(metadata: &mut Metadata, operations: &[Operation], config: &Config) -> Result<()> {
    for operation in operations {
        patch_object(metadata, operation, config).map_err(|error| operation.blame(error))?;
    }
    Ok(())
}

/// Applies an operation under `/metadata` of an item, bundle, bitstream, person or the like.
pub(crate) fn patch_object(metadata: &mut Metadata, operation: &Operation, config: &Config) -> Result<()> {
    let (path, from) = (operation.path(), operation.source());
    let (["metadata", field, rest @ ..], false) = (&*path, operation.verb == Verb::Other) else {
        return Err(malformed("this operation is not supported here"));
    };
    if !is_known(field, config) {
        return Err(malformed(format!("{} is not a known metadata field", quote(field))));
    }
    let one = match &operation.value {
        Value::String(text) if rest.len() < 2 => &json!({"value": text}),
        Value::Array(list) if rest.len() == 1 && list.len() == 1 => &list[0],
        value => value,
    };
    let (verb, from, accept) =
        (operation.verb, from.strip_prefix(&["metadata"]).unwrap_or_default(), &|_: &_| Ok(()));
    match (rest, one) {
        // dspace-rest-client adds one more value this way, and DSpace puts it in front.
        ([], Value::Object(_)) if verb == Verb::Add && operation.ends_in_slash => {
            patch(metadata, verb, one, &[field, "0"], from, accept)
        }
        ([], Value::Object(_)) => patch(metadata, verb, &json!([one]), &path[1..], from, accept),
        _ => patch(metadata, verb, one, &path[1..], from, accept),
    }
}

fn patch(
    metadata: &mut Metadata,
    verb: Verb,
    value: &Value,
    path: &[&str],
    from: &[&str],
    accept: &dyn Fn(&MetadataValue) -> Result<()>,
) -> Result<()> {
    let [field, rest @ ..] = path else { return Err(unsupported()) };
    let accepted = |sent: &Value| entry(sent).and_then(|entry| accept(&entry).map(|()| entry));
    metadata.edit(field, |list| {
        match (verb, rest) {
            (Verb::Replace, _) if list.is_empty() => {
                return Err(unacceptable("the field has no value to replace; use add"));
            }
            (Verb::Add | Verb::Replace, []) => {
                *list = entries(value)?;
                list.iter().try_for_each(accept)?;
            }
            (Verb::Add, ["-"]) => list.push(accepted(value)?),
            (Verb::Add, [place]) => list.insert(values::index(place, list.len() + 1)?, accepted(value)?),
            (Verb::Replace, [place]) => {
                let place = values::index(place, list.len())?;
                list[place] = accepted(value)?;
            }
            (Verb::Replace, [place, member @ ("value" | "language" | "authority" | "confidence")]) => {
                let place = values::index(place, list.len())?;
                // Only the one member is read: the value beside it may be a megabyte.
                let mut sent = json!({"value": ""});
                sent[*member] = value.clone();
                let (new, old) = (accepted(&sent)?, &mut list[place]);
                match *member {
                    "value" => old.value = new.value,
                    "language" => old.language = new.language,
                    "authority" => old.authority = new.authority,
                    _ => old.confidence = new.confidence,
                }
            }
            (Verb::Remove, []) => list.clear(),
            (Verb::Remove, [place]) => drop(list.remove(values::index(place, list.len())?)),
            (Verb::Move, [to]) => match from {
                [source, from] if source == field => values::move_within(list, from, to)?,
                _ => return Err(unacceptable("a value can be moved only within its own field")),
            },
            _ => return Err(unsupported()),
        }
        require_count(list.len())
    })
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn only_dates_that_cannot_be_are_impossible() {
        for text in ["2025-02-29", "2026-13", "2026-00-10"] {
            assert!(is_impossible_date(text), "{text}");
        }
        for text in ["2024-02-29", "2026", "2026-3", "today", "spring 2026", "1990-1995"] {
            assert!(!is_impossible_date(text), "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_field_behaves_like_a_plain_list(steps in vec((0..4, 0usize..5, 0usize..5), 0..40)) {
            let (mut metadata, mut model) = (Metadata::default(), Vec::new());
            for (serial, (kind, a, b)) in steps.into_iter().enumerate() {
                let (text, length) = (serial.to_string(), model.len());
                let verb = [Verb::Add, Verb::Replace, Verb::Remove, Verb::Move][kind as usize];
                let (path, from) = (["dc.subject", &a.to_string()], ["dc.subject", &b.to_string()]);
                let outcome = patch(&mut metadata, verb, &json!({"value": text}), &path, &from, &|_| Ok(()));
                match verb {
                    Verb::Add if a <= length => model.insert(a, text),
                    Verb::Replace if a < length => model[a] = text,
                    Verb::Remove if a < length => drop(model.remove(a)),
                    Verb::Move if a < length && b < length => {
                        let moved = model.remove(b);
                        model.insert(a, moved);
                    }
                    _ => prop_assert!(outcome.is_err()),
                }
                prop_assert!(metadata.values("dc.subject").iter().map(|entry| &entry.value).eq(&model));
                prop_assert_eq!(metadata.fields().count(), usize::from(!model.is_empty()));
            }
        }
    }
}

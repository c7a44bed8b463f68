//! Reading and patching metadata.

use accession_shared::http::quote;
use accession_types::requests::{Confidence, NewDescribed, NewMetadata, NewMetadataValue};
use chrono::NaiveDate;

use super::{
    limits::{LABEL_BYTES, METADATA_BYTES, VALUE_BYTES, VALUES_PER_FIELD},
    patch::{Operation, Verb, unsupported},
    unhonoured, values,
};
use crate::{
    config::{Config, Form, Input},
    error::{Result, malformed, unacceptable},
    model::{Metadata, MetadataValue, PROVENANCE},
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
pub(super) fn is_known(field: &str, config: &Config) -> bool {
    let is_usual = match field.split('.').collect::<Vec<_>>()[..] {
        ["dc", element, ..] => DUBLIN_CORE.contains(&element),
        [schema, ..] => OTHER_SCHEMAS.contains(&schema),
        [] => false,
    };
    Metadata::is_field_name(field) && (is_usual || config.forms.values().any(|form| form.has(field)))
}

fn entry(sent: NewMetadataValue) -> Result<MetadataValue> {
    unhonoured::refuse_members(&sent.other)?;
    let value =
        sent.value.ok_or_else(|| unacceptable("a metadata value must be an object with a \"value\""))?;
    let confidence = |sent| match sent {
        Confidence::Number(number) => Ok(number),
        Confidence::Digits(text) => {
            text.parse().map_err(|_| unacceptable("the confidence must be a small integer"))
        }
    };
    Ok(MetadataValue {
        value: values::text(value, "the value", VALUE_BYTES)?,
        language: values::optional_text(sent.language, "the language", LABEL_BYTES)?,
        authority: values::optional_text(sent.authority, "the authority", LABEL_BYTES)?,
        confidence: sent.confidence.map(confidence).transpose()?,
    })
}

/// Entries whose value is null are dropped.
fn entries(sent: Vec<NewMetadataValue>) -> Result<Vec<MetadataValue>> {
    require_count(sent.len())?;
    sent.into_iter().filter(|sent| sent.value.is_some()).map(entry).collect()
}

fn require_count(count: usize) -> Result<()> {
    match count {
        ..=VALUES_PER_FIELD => Ok(()),
        _ => Err(unacceptable(format!("a field may have {VALUES_PER_FIELD} values"))),
    }
}

fn require_bytes(bytes: u64) -> Result<()> {
    match bytes {
        ..=METADATA_BYTES => Ok(()),
        _ => Err(unacceptable(format!(
            "the metadata would be larger than the limit of {METADATA_BYTES} bytes"
        ))),
    }
}

pub(crate) fn require_size(metadata: &Metadata) -> Result<()> {
    require_bytes(metadata.size())
}

/// An item's provenance has room of its own: we write it, and it grows with the files.
pub(crate) fn require_size_for_item(metadata: &Metadata) -> Result<()> {
    const PROVENANCE_BYTES: u64 = 4 * METADATA_BYTES;
    let own = metadata.size_without(PROVENANCE);
    if metadata.size() - own > PROVENANCE_BYTES {
        return Err(unacceptable(format!(
            "the provenance would be larger than the limit of {PROVENANCE_BYTES} bytes"
        )));
    }
    require_bytes(own)
}

/// The `metadata` of a request that creates something.
pub(crate) fn read(sent: Option<NewMetadata>, config: &Config) -> Result<Metadata> {
    let mut metadata = Metadata::default();
    for (field, sent) in sent.unwrap_or_default().0 {
        if !is_known(&field, config) {
            return Err(unacceptable(format!("{} is not a known metadata field", quote(&field))));
        }
        let list = entries(sent).map_err(|error| error.about(&field))?;
        metadata.edit(&field, |values| *values = list);
    }
    require_size(&metadata).map(|()| metadata)
}

/// Like [`read`] for a whole request, whose `name` stands in for a missing title.
pub(crate) fn read_named(sent: NewDescribed, config: &Config) -> Result<Metadata> {
    unhonoured::refuse_members(&sent.other)?;
    let mut metadata = read(sent.metadata, config)?;
    if let (None, Some(name)) = (metadata.title(), values::optional_text(sent.name, "the name", VALUE_BYTES)?)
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
    let sent = SentValue { json: operation.json(), is_lenient: false, is_date: field.input == Input::Date };
    patch(metadata, operation.verb, &sent, path, from)
}

/// The same for a field that no form has.
pub(super) fn patch_without_form(
    metadata: &mut Metadata,
    operation: &Operation,
    path: &[&str],
    from: &[&str],
) -> Result<()> {
    let sent = SentValue { json: operation.json(), is_lenient: false, is_date: false };
    patch(metadata, operation.verb, &sent, path, from)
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
    let sent = SentValue { json: operation.json(), is_lenient: true, is_date: false };
    let from = from.strip_prefix(&["metadata"]).unwrap_or_default();
    // dspace-rest-client adds one more value this way, and DSpace puts it in front.
    if operation.verb == Verb::Add && rest.is_empty() && operation.ends_in_slash() && !sent.is_array() {
        return patch(metadata, Verb::Add, &sent, &[field, "0"], from);
    }
    patch(metadata, operation.verb, &sent, &path[1..], from)
}

/// An operation's value, which is read once the path has shown what it should be.
struct SentValue<'a> {
    json: &'a str,
    /// Outside forms, a string, an object and an array of one object all stand for one value.
    is_lenient: bool,
    is_date: bool,
}

impl SentValue<'_> {
    fn is_array(&self) -> bool {
        self.json.starts_with('[')
    }

    fn one(&self) -> Result<MetadataValue> {
        const WHAT: &str = "the metadata value";
        let sent = if self.is_lenient && self.json.starts_with('"') {
            NewMetadataValue { value: values::typed(self.json, WHAT)?, ..NewMetadataValue::default() }
        } else if self.is_lenient && self.is_array() {
            let [only] = values::typed(self.json, WHAT)?;
            only
        } else {
            values::typed(self.json, WHAT)?
        };
        self.checked(entry(sent)?)
    }

    fn list(&self) -> Result<Vec<MetadataValue>> {
        let list = match self.json.chars().next() {
            Some('{') if self.is_lenient => entries(vec![values::typed(self.json, "the metadata value")?])?,
            Some('"') if self.is_lenient => vec![self.one()?],
            _ => entries(values::typed(self.json, "the array of metadata values")?)?,
        };
        list.into_iter().map(|entry| self.checked(entry)).collect()
    }

    /// Only the one member is read and copied: the value beside it may be a megabyte.
    fn set_member(&self, old: &mut MetadataValue, member: &str) -> Result<()> {
        let mut sent = NewMetadataValue { value: Some(String::new()), ..NewMetadataValue::default() };
        match member {
            "value" => {
                sent.value = values::typed(self.json, member)?;
                old.value = self.checked(entry(sent)?)?.value;
            }
            "language" => {
                sent.language = values::typed(self.json, member)?;
                old.language = entry(sent)?.language;
            }
            "authority" => {
                sent.authority = values::typed(self.json, member)?;
                old.authority = entry(sent)?.authority;
            }
            "confidence" => {
                sent.confidence = values::typed(self.json, member)?;
                old.confidence = entry(sent)?.confidence;
            }
            _ => return Err(unsupported()),
        }
        Ok(())
    }

    fn checked(&self, entry: MetadataValue) -> Result<MetadataValue> {
        match self.is_date && is_impossible_date(&entry.value) {
            true => Err(unacceptable(format!("the date {} does not exist", quote(&entry.value)))),
            false => Ok(entry),
        }
    }
}

fn patch(metadata: &mut Metadata, verb: Verb, sent: &SentValue, path: &[&str], from: &[&str]) -> Result<()> {
    let [field, rest @ ..] = path else { return Err(unsupported()) };
    metadata.edit(field, |list| {
        match (verb, rest) {
            (Verb::Replace, _) if list.is_empty() => {
                return Err(unacceptable("the field has no value to replace; use add"));
            }
            (Verb::Add | Verb::Replace, []) => *list = sent.list()?,
            (Verb::Add, ["-"]) => list.push(sent.one()?),
            (Verb::Add, [index]) => list.insert(values::index(index, list.len() + 1)?, sent.one()?),
            (Verb::Replace, [index]) => {
                let index = values::index(index, list.len())?;
                list[index] = sent.one()?;
            }
            (Verb::Replace, [index, member]) => {
                let index = values::index(index, list.len())?;
                sent.set_member(&mut list[index], member)?;
            }
            (Verb::Remove, []) => list.clear(),
            (Verb::Remove, [index]) => drop(list.remove(values::index(index, list.len())?)),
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
                let sent = SentValue { json: &format!(r#"{{"value": "{text}"}}"#), is_lenient: false, is_date: false };
                let outcome = patch(&mut metadata, verb, &sent, &path, &from);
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

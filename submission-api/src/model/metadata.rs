//! Descriptive metadata: for each field such as `dc.title`, a list of values.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// Who did what to an item. Only administrators see it.
pub(crate) const PROVENANCE: &str = "dc.description.provenance";

/// A field without values has no entry.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metadata(BTreeMap<String, Vec<MetadataValue>>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct MetadataValue {
    pub(crate) value: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) language: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) authority: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) confidence: Option<i32>,
}

/// An object's metadata as it comes with the object. It may have megabytes, which most requests do not
/// need, so a large one is left in the database until someone asks for it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Description {
    /// About its stored size.
    pub(crate) bytes: u64,
    pub(crate) at_hand: Option<Metadata>,
}

impl Description {
    /// The store's statements have the same number.
    const LARGEST_AT_HAND: u64 = 4096;

    pub(crate) fn of(metadata: &Metadata) -> Self {
        let bytes = metadata.size();
        Self { bytes, at_hand: (bytes <= Self::LARGEST_AT_HAND).then(|| metadata.clone()) }
    }
}

impl MetadataValue {
    pub(crate) fn new(value: impl Into<String>) -> Self {
        Self { value: value.into(), language: None, authority: None, confidence: None }
    }
}

impl Metadata {
    /// `schema.element` or `schema.element.qualifier`.
    pub(crate) fn is_field_name(name: &str) -> bool {
        let is_word = |word: &str| {
            (1..=64).contains(&word.len())
                && word.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_".contains(&c))
        };
        (2..=3).contains(&name.split('.').count()) && name.split('.').all(is_word)
    }

    pub(crate) fn titled(title: &str) -> Self {
        let mut metadata = Self::default();
        metadata.set_text("dc.title", title);
        metadata
    }

    pub(crate) fn title(&self) -> Option<&str> {
        self.first("dc.title")
    }

    pub(crate) fn first(&self, field: &str) -> Option<&str> {
        self.values(field).first().map(|first| &*first.value)
    }

    pub(crate) fn values(&self, field: &str) -> &[MetadataValue] {
        self.0.get(field).map_or(&[], |values| values)
    }

    pub(crate) fn fields(&self) -> impl Iterator<Item = (&str, &[MetadataValue])> {
        self.0.iter().map(|(field, values)| (&**field, &**values))
    }

    /// About what storing it takes. Stored sums rest on this, so it cannot change.
    pub(crate) fn size(&self) -> u64 {
        self.size_without("")
    }

    pub(crate) fn size_without(&self, left_out: &str) -> u64 {
        const OVERHEAD: usize = 16;
        let length = |text: &Option<String>| text.as_ref().map_or(0, String::len);
        let size = |entry: &MetadataValue| {
            OVERHEAD + entry.value.len() + length(&entry.language) + length(&entry.authority)
        };
        let counted = self.fields().filter(|(field, _)| *field != left_out);
        counted.map(|(field, values)| field.len() + values.iter().map(size).sum::<usize>()).sum::<usize>()
            as u64
    }

    /// Removes a field, and returns its values.
    pub(crate) fn take(&mut self, field: &str) -> Vec<MetadataValue> {
        self.0.remove(field).unwrap_or_default()
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|field, _| keep(field));
    }

    pub(crate) fn set_text(&mut self, field: &str, text: &str) {
        self.edit(field, |values| *values = vec![MetadataValue::new(text)]);
    }

    pub(crate) fn edit<T>(&mut self, field: &str, change: impl FnOnce(&mut Vec<MetadataValue>) -> T) -> T {
        let mut values = self.0.remove(field).unwrap_or_default();
        let outcome = change(&mut values);
        if !values.is_empty() {
            self.0.insert(field.into(), values);
        }
        outcome
    }
}

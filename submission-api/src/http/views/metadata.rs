//! Metadata as clients see it: every member present, and each value with its place.

use serde::{Serialize, Serializer};

use crate::model::{Metadata, MetadataValue};

pub(in crate::http) struct MetadataView<'a>(Vec<(&'a str, &'a [MetadataValue])>);

impl<'a> MetadataView<'a> {
    pub(in crate::http) fn all(metadata: &'a Metadata) -> Self {
        Self::only(metadata, |_| true)
    }

    pub(super) fn only(metadata: &'a Metadata, is_shown: impl Fn(&str) -> bool) -> Self {
        Self(metadata.fields().filter(|(field, _)| is_shown(field)).collect())
    }
}

#[derive(Serialize)]
struct ValueView<'a> {
    value: &'a str,
    language: Option<&'a str>,
    authority: Option<&'a str>,
    confidence: i32,
    place: usize,
}

fn value_view((place, entry): (usize, &MetadataValue)) -> ValueView<'_> {
    let (language, authority) = (entry.language.as_deref(), entry.authority.as_deref());
    ValueView { value: &entry.value, language, authority, confidence: entry.confidence.unwrap_or(-1), place }
}

impl Serialize for MetadataView<'_> {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        output.collect_map(
            self.0.iter().map(|(field, values)| {
                (field, values.iter().enumerate().map(value_view).collect::<Vec<_>>())
            }),
        )
    }
}

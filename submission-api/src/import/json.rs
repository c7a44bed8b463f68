//! Reading JSON whose shape varies from writer to writer.

use serde_json::Value;

use super::{record::name, text::without_markup};

/// A member in any letter case, or null.
pub(super) fn member<'a>(object: &'a Value, name: &str) -> &'a Value {
    let mut members = object.as_object().into_iter().flatten();
    members.find(|(key, _)| key.eq_ignore_ascii_case(name)).map_or(&Value::Null, |(_, value)| value)
}

/// The entries of an array, or a lone value.
pub(super) fn each(value: &Value) -> &[Value] {
    match value {
        Value::Array(entries) => entries,
        Value::Null => &[],
        lone => std::slice::from_ref(lone),
    }
}

/// A string without its markup, or a number, or the first of a list of them.
pub(super) fn text(value: &Value) -> String {
    match each(value).first() {
        Some(Value::String(text)) => without_markup(text),
        Some(Value::Number(number)) => number.to_string(),
        _ => String::new(),
    }
}

pub(super) fn texts(value: &Value) -> impl Iterator<Item = String> {
    each(value).iter().map(text)
}

/// People and organisations as CSL writes them, which Crossref follows.
pub(super) fn csl_names(list: &Value) -> impl Iterator<Item = String> {
    each(list).iter().map(|person| {
        let joined = |parts: [&str; 2]| parts.map(|part| text(member(person, part))).join(" ");
        let split =
            name(&joined(["non-dropping-particle", "family"]), &joined(["given", "dropping-particle"]));
        if split.is_empty() {
            joined(["literal", "name"]) + &text(person)
        } else {
            name(&split, &text(member(person, "suffix")))
        }
    })
}

/// A date as CSL writes it.
pub(super) fn csl_date(date: &Value) -> String {
    match each(member(date, "date-parts")) {
        [] => [text(member(date, "raw")), text(member(date, "literal")), text(date)].join(" "),
        [start @ Value::Array(_), ..] => texts(start).collect::<Vec<_>>().join(" "),
        flat => flat.iter().map(text).collect::<Vec<_>>().join(" "),
    }
}

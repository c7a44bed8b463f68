//! Reading the values that requests carry.

use accession_shared::http::quote;
use chrono::{DateTime, Datelike, NaiveDate};
use serde_json::Value;
use uuid::Uuid;

use crate::error::{Result, unacceptable};

/// `what` names the value in a message.
pub(crate) fn text(value: &Value, what: &str, longest: usize) -> Result<String> {
    match value.as_str() {
        None => Err(unacceptable(format!("{what} must be a string"))),
        Some(text) if text.contains('\0') => Err(unacceptable(format!("{what} holds a NUL character"))),
        Some(text) if text.len() > longest => Err(unacceptable(format!(
            "{what} is too long: it has {} bytes, and the limit is {longest}",
            text.len()
        ))),
        Some(text) => Ok(text.into()),
    }
}

pub(crate) fn optional_text(value: &Value, what: &str, longest: usize) -> Result<Option<String>> {
    (!value.is_null()).then(|| text(value, what, longest)).transpose()
}

/// DSpace clients also send flags as words.
pub(crate) fn flag(value: &Value, what: &str) -> Result<bool> {
    match (value, value.as_str().map(str::to_lowercase).as_deref()) {
        (Value::Bool(flag), _) => Ok(*flag),
        (_, Some("true" | "yes" | "on")) => Ok(true),
        (_, Some("false" | "no" | "off")) => Ok(false),
        _ => Err(unacceptable(format!("{what} must be true or false"))),
    }
}

pub(crate) fn uuid(value: &Value, what: &str) -> Result<Uuid> {
    value
        .as_str()
        .and_then(|text| text.parse().ok())
        .ok_or_else(|| unacceptable(format!("{what} must be a UUID")))
}

/// A plain date, or the day in UTC of an instant.
pub(crate) fn date(value: &Value, what: &str) -> Result<Option<NaiveDate>> {
    let Some(text) = optional_text(value, what, 64)? else { return Ok(None) };
    let instant = DateTime::parse_from_rfc3339(&text)
        .or_else(|_| DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%z"));
    let plain = || NaiveDate::parse_from_str(&text, "%Y-%m-%d").ok().filter(|date| date.to_string() == text);
    match instant.map(|instant| instant.to_utc().date_naive()).ok().or_else(plain) {
        Some(date) if (1..=9999).contains(&date.year()) => Ok(Some(date)),
        _ => Err(unacceptable(format!("{what} {} is not a valid date of the form YYYY-MM-DD", quote(&text)))),
    }
}

/// A position in a list, below `end`.
pub(crate) fn index(segment: &str, end: usize) -> Result<usize> {
    if segment.is_empty() || !segment.bytes().all(|c| c.is_ascii_digit()) {
        return Err(unacceptable(format!("{} is not an index", quote(segment))));
    }
    segment.parse().ok().filter(|index| *index < end).ok_or_else(|| {
        let allowed =
            end.checked_sub(1).map_or("the list is empty".into(), |last| format!("the highest is {last}"));
        unacceptable(format!("the index {} is out of range: {allowed}", quote(segment)))
    })
}

/// Moves an entry so that it ends up at index `to`.
pub(crate) fn move_within<T>(list: &mut Vec<T>, from: &str, to: &str) -> Result<()> {
    let from = index(from, list.len())?;
    let to = if to == "-" { list.len() - 1 } else { index(to, list.len())? };
    let entry = list.remove(from);
    list.insert(to, entry);
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn dates_are_days_or_instants() {
        for text in [
            "2018-06-24",
            "2018-06-24T00:40:54.970+0000",
            "2018-06-24T23:59:59Z",
            "2018-06-25T01:00:00+02:00",
        ] {
            assert_eq!(date(&json!(text), "d").unwrap().unwrap().to_string(), "2018-06-24", "{text}");
        }
        for text in ["2018-02-30", "2018-6-24", "24.06.2018", "2018", "+12018-06-24", "0000-01-01", ""] {
            assert!(date(&json!(text), "d").is_err(), "{text}");
        }
    }
}

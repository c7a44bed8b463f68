//! Checking that bytes are JSON of a size that can be parsed.

use serde::de::IgnoredAny;

use super::limits::{JSON_CONTAINERS, JSON_VALUES};
use crate::error::{ApiError, Result, malformed};

/// The JSON text in `bytes`.
pub(crate) fn valid(bytes: &[u8]) -> Result<&str> {
    let invalid = |cause: &dyn std::fmt::Display| malformed(format!("the body is not valid JSON: {cause}"));
    let text = str::from_utf8(without_byte_order_mark(bytes)).map_err(|error| invalid(&error))?;
    check_counts(text.as_bytes())?;
    serde_json::from_str::<IgnoredAny>(text).map_err(|error| invalid(&error))?;
    Ok(text)
}

/// The first JSON value in `bytes` and what follows it, if they start with one. Two clients write a part's
/// media type after it.
pub(crate) fn first_value(bytes: &[u8]) -> Result<Option<(&str, &[u8])>> {
    let bytes = without_byte_order_mark(bytes);
    check_counts(bytes)?;
    let mut values = serde_json::Deserializer::from_slice(bytes).into_iter::<IgnoredAny>();
    let end = values.next().and_then(|first| first.ok()).map(|_| values.byte_offset());
    Ok(end.and_then(|end| Some((str::from_utf8(&bytes[..end]).ok()?, &bytes[end..]))))
}

/// Windows tools put one in front.
fn without_byte_order_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

/// Counts the values without building them: parsed, each takes far more than its text.
fn check_counts(json: &[u8]) -> Result<()> {
    let (mut containers, mut values, mut is_quoted, mut is_escaped) = (0, 0, false, false);
    for byte in json {
        match byte {
            b'"' if !is_escaped => is_quoted = !is_quoted,
            b'{' | b'[' if !is_quoted => containers += 1,
            b',' if !is_quoted => values += 1,
            _ => {}
        }
        is_escaped = *byte == b'\\' && !is_escaped;
    }
    match containers <= JSON_CONTAINERS && values <= JSON_VALUES {
        true => Ok(()),
        false => Err(ApiError::TooLarge(format!(
            "the JSON is beyond the limit of {JSON_CONTAINERS} objects and arrays, or of {JSON_VALUES} values"
        ))),
    }
}

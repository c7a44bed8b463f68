//! Reading the values that requests carry.

use accession_shared::http::quote;
use accession_types::requests::Flag;
use chrono::{DateTime, Datelike, NaiveDate, NaiveTime, TimeDelta};
use serde::de::DeserializeOwned;

use crate::error::{Result, unacceptable};

/// Reads valid JSON as a `T`. `what` names it in a message.
pub(crate) fn typed<T: DeserializeOwned>(json: &str, what: &str) -> Result<T> {
    let outcome = serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_str(json));
    outcome.map_err(|error| {
        let (path, cause) = (error.path().to_string(), error.inner().to_string());
        let member = if path == "." { String::new() } else { format!(" at {}", quote(&path)) };
        // The line and the column would count from the start of this one value.
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        unacceptable(format!("{what} is not as expected{member}: {}", shortened(cause, 300)))
    })
}

/// At most `most` characters, and a sign if there were more.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Text that can be stored. `what` names it in a message.
pub(crate) fn text(text: String, what: &str, longest: usize) -> Result<String> {
    if text.contains('\0') {
        return Err(unacceptable(format!("{what} holds a NUL character")));
    }
    if text.len() > longest {
        let bytes = text.len();
        return Err(unacceptable(format!(
            "{what} is too long: it has {bytes} bytes, and the limit is {longest}"
        )));
    }
    Ok(text)
}

pub(crate) fn optional_text(sent: Option<String>, what: &str, longest: usize) -> Result<Option<String>> {
    sent.map(|sent| text(sent, what, longest)).transpose()
}

pub(crate) fn flag(sent: &Flag, what: &str) -> Result<bool> {
    match sent {
        Flag::Plain(flag) => Ok(*flag),
        Flag::Word(word) => match &*word.trim().to_lowercase() {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            _ => Err(unacceptable(format!("{what} must be true or false"))),
        },
    }
}

/// Which end of a time of access a date is.
#[derive(Clone, Copy)]
pub(crate) enum Bound {
    First,
    Last,
}

/// A plain date, or an instant. Access goes by whole days in UTC, so a day that the instant cuts is left
/// out: a file is never open for longer than was asked.
pub(crate) fn day(text: &str, what: &str, bound: Bound) -> Result<NaiveDate> {
    let plain = || NaiveDate::parse_from_str(text, "%Y-%m-%d").ok().filter(|date| date.to_string() == text);
    let instant = DateTime::parse_from_rfc3339(text)
        .or_else(|_| DateTime::parse_from_str(text, "%Y-%m-%dT%H:%M:%S%.f%z"))
        .map(|instant| instant.naive_utc());
    let day = match (instant, bound) {
        (Err(_), _) => plain(),
        (Ok(instant), Bound::First) if instant.time() == NaiveTime::MIN => Some(instant.date()),
        (Ok(instant), Bound::First) => instant.date().succ_opt(),
        // The last second of a day stands for its end.
        (Ok(instant), Bound::Last) => {
            instant.checked_add_signed(TimeDelta::seconds(1)).and_then(|end| end.date().pred_opt())
        }
    };
    day.filter(|day| (1..=9999).contains(&day.year())).ok_or_else(|| {
        unacceptable(format!("{what} {} is not a valid date of the form YYYY-MM-DD", quote(text)))
    })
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
    use super::*;

    #[test]
    fn an_instant_never_lengthens_the_time_of_access() {
        let cases = [
            ("2018-06-24", "2018-06-24", "2018-06-24"),
            ("2018-06-24T00:00:00Z", "2018-06-24", "2018-06-23"),
            ("2018-06-24T00:40:54.970+0000", "2018-06-25", "2018-06-23"),
            ("2018-06-24T23:59:59Z", "2018-06-25", "2018-06-24"),
            ("2018-06-24T23:59:59.999Z", "2018-06-25", "2018-06-24"),
            ("2018-06-25T00:00:00+02:00", "2018-06-25", "2018-06-23"),
        ];
        for (text, first, last) in cases {
            let days = [Bound::First, Bound::Last].map(|bound| day(text, "d", bound).unwrap().to_string());
            assert_eq!(days, [first, last], "{text}");
        }
    }

    #[test]
    fn other_spellings_are_no_dates() {
        for text in ["2018-02-30", "2018-6-24", "24.06.2018", "2018", "+12018-06-24", "0000-01-01", ""] {
            assert!(day(text, "d", Bound::First).is_err(), "{text}");
        }
    }
}

//! Members, parameters and form fields that a request has, and that its route does not read.
//!
//! DSpace's clients send many, so they are let pass. But if one would restrict, replace or hide
//! something, to ignore it would publish what its sender meant to protect. Those are refused.

use accession_shared::http::quote;
use accession_types::requests::{OtherMembers, OtherValue};

use super::values;
use crate::error::{Result, unacceptable};

/// Names are compared in lower case, and by their letters alone. These count wherever they stand in one.
const RESTRICTING_PIECES: [&str; 6] = ["accesscond", "embargo", "policy", "policies", "replace", "restrict"];
const RESTRICTING: [&str; 19] = [
    "access",
    "accessstatus",
    "conditions",
    "confidential",
    "disabled",
    "enddate",
    "epersonuuid",
    "groupuuid",
    "hidden",
    "hide",
    "lease",
    "overwrite",
    "private",
    "requirecertificate",
    "securitylevel",
    "startdate",
    "visibility",
    "withdraw",
    "withdrawn",
];
/// These restrict by being false.
const PERMITTING: [&str; 6] = ["canlogin", "discoverable", "inarchive", "open", "public", "visible"];

const NO: [&str; 4] = ["false", "no", "off", "0"];
const NO_RESTRICTION: [&str; 7] = ["", "null", "[]", "{}", "open", "openaccess", "public"];

pub(crate) fn refuse_members(members: &OtherMembers) -> Result<()> {
    members.iter().try_for_each(|(name, value)| refuse_member(name, value))
}

/// For a parameter or a form field.
pub(crate) fn refuse_field(name: &str, text: &str) -> Result<()> {
    refuse(name, &OtherValue::Text(text.into()))
}

/// For a JSON text of which nothing is read.
pub(crate) fn refuse_anywhere(json: &str) -> Result<()> {
    refuse_within(&values::typed(json, "the JSON")?)
}

fn refuse_member(name: &str, value: &OtherValue) -> Result<()> {
    // Metadata and links describe, whatever they are called.
    if name == "metadata" || name == "_links" {
        return Ok(());
    }
    refuse(name, value)?;
    refuse_within(value)
}

/// The parser has limited how deep a value goes.
fn refuse_within(value: &OtherValue) -> Result<()> {
    match value {
        OtherValue::List(entries) => entries.iter().try_for_each(refuse_within),
        OtherValue::Object(members) => {
            // A section's fields of metadata, such as `dc.rights.embargo`, stand among its other members.
            let mut unread = members.iter().filter(|(name, _)| !name.contains('.'));
            unread.try_for_each(|(name, value)| refuse_member(name, value))
        }
        OtherValue::Null | OtherValue::Flag(_) | OtherValue::Number(_) | OtherValue::Text(_) => Ok(()),
    }
}

/// Whether something of this name is refused with some values.
pub(crate) fn may_restrict(name: &str) -> bool {
    let letters = letters_of(name);
    PERMITTING.contains(&&*letters) || is_restricting(&letters)
}

fn letters_of(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphabetic).map(|c| c.to_ascii_lowercase()).collect()
}

fn is_restricting(letters: &str) -> bool {
    RESTRICTING.contains(&letters) || RESTRICTING_PIECES.iter().any(|piece| letters.contains(piece))
}

fn refuse(name: &str, value: &OtherValue) -> Result<()> {
    let letters = letters_of(name);
    let restricts = if PERMITTING.contains(&&*letters) {
        says_no(value)
    } else {
        is_restricting(&letters) && !asks_nothing(value)
    };
    if !restricts {
        return Ok(());
    }
    let hint = match letters.contains("accesscond") || letters.contains("embargo") {
        true => {
            "; give accessConditions beside a file-url or in a bundle upload's properties, or set the draft's \
             defaultAccessConditions with a patch first"
        }
        false => "",
    };
    Err(unacceptable(format!(
        "{} is not supported here, and to ignore it would not be safe{hint}",
        quote(name)
    )))
}

fn says_no(value: &OtherValue) -> bool {
    match value {
        OtherValue::Flag(flag) => !flag,
        OtherValue::Number(number) => *number == 0.0,
        OtherValue::Text(text) => NO.iter().any(|word| text.trim().eq_ignore_ascii_case(word)),
        OtherValue::Null | OtherValue::List(_) | OtherValue::Object(_) => false,
    }
}

pub(super) fn asks_nothing(value: &OtherValue) -> bool {
    match value {
        OtherValue::Null => true,
        OtherValue::List(entries) => entries.is_empty(),
        OtherValue::Object(members) => members.is_empty(),
        OtherValue::Text(text)
            if NO_RESTRICTION.iter().any(|word| text.trim().eq_ignore_ascii_case(word)) =>
        {
            true
        }
        OtherValue::Flag(_) | OtherValue::Number(_) | OtherValue::Text(_) => says_no(value),
    }
}

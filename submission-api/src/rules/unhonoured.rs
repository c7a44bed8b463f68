//! Members, parameters and form fields that a request has, and that its route does not read.
//!
//! DSpace's clients send many, so they are let pass. But if one would restrict, replace or hide
//! something, to ignore it would publish what its sender meant to protect. Those are refused.

use std::collections::BTreeMap;

use accession_shared::http::quote;
use accession_types::requests::{OtherMembers, OtherValue};
use uuid::Uuid;

use super::{json, values};
use crate::error::{Result, unacceptable};

/// Names are compared in lower case, by their letters alone, and without a leading `is` or `has`.
/// These count wherever they stand in one.
const RESTRICTING_PIECES: [&str; 7] =
    ["accesscond", "embargo", "permission", "policy", "policies", "replace", "restrict"];
const RESTRICTING: [&str; 30] = [
    "access",
    "accesscontrol",
    "accesslevel",
    "accessrights",
    "accessstatus",
    "acl",
    "availablefrom",
    "availableuntil",
    "closed",
    "conditions",
    "confidential",
    "disabled",
    "enddate",
    "epersonuuid",
    "groupuuid",
    "hidden",
    "hide",
    "lease",
    "liftdate",
    "overwrite",
    "private",
    "protected",
    "releasedate",
    "requirecertificate",
    "securitylevel",
    "sensitive",
    "startdate",
    "visibility",
    "withdraw",
    "withdrawn",
];
/// These restrict by being false.
const PERMITTING: [&str; 11] = [
    "canlogin",
    "discoverable",
    "inarchive",
    "keepfile",
    "keepfiles",
    "open",
    "openaccess",
    "public",
    "publish",
    "published",
    "visible",
];

const NO: [&str; 4] = ["false", "no", "off", "0"];
const NO_RESTRICTION: [&str; 7] = ["", "null", "[]", "{}", "open", "openaccess", "public"];

pub(crate) fn refuse_members(members: &OtherMembers) -> Result<()> {
    members.iter().try_for_each(|(name, value)| refuse_member(name, value))
}

/// For a parameter or a form field.
pub(crate) fn refuse_field(name: &str, text: &str) -> Result<()> {
    refuse(name, &OtherValue::Text(text.into()))
}

/// For what is not read, and may start with JSON that holds a restriction.
pub(crate) fn refuse_if_json(bytes: &[u8]) -> Result<()> {
    if !matches!(json::without_byte_order_mark(bytes).trim_ascii_start(), [b'{' | b'[', ..]) {
        return Ok(());
    }
    json::first_value(bytes)?.map_or(Ok(()), |json| refuse_within(&values::typed(json, "the JSON")?))
}

/// For the body that starts an empty draft. As in DSpace, only the query names its collection.
pub(crate) fn refuse_for_empty_draft(json: &str, collection: Option<Uuid>) -> Result<()> {
    let body = values::typed(json, "the body")?;
    let agrees = |sent: &OtherValue| match (sent, collection) {
        (OtherValue::Text(text), Some(id)) if text.ends_with(&id.to_string()) => true,
        _ => asks_nothing(sent),
    };
    if let OtherValue::Object(members) = &body
        && members.iter().any(|(name, sent)| letters_of(name) == "owningcollection" && !agrees(sent))
    {
        return Err(unacceptable("owningCollection must be given in the query, not in the body"));
    }
    refuse_within(&body)
}

/// Uppy puts the fields of a page's form there.
pub(crate) fn refuse_upload_metadata(metadata: &BTreeMap<String, String>) -> Result<()> {
    let checked = metadata.iter().try_for_each(|(name, text)| {
        refuse_field(name, text)?;
        // Only an object has names. The file name `[12e4567] a.mkv` is not JSON with too large a number.
        if text.contains('{') { refuse_if_json(text.as_bytes()) } else { Ok(()) }
    });
    checked.map_err(|error| error.about("without accessConditions beside it, its Upload-Metadata"))
}

fn refuse_member(name: &str, value: &OtherValue) -> Result<()> {
    // Links only lead somewhere, whatever they are called.
    if name == "_links" {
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
            // Fields of metadata, such as `dc.rights.embargo`, only describe.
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
    let letters = name.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_ascii_lowercase();
    ["is", "has"].iter().find_map(|verb| letters.strip_prefix(verb)).unwrap_or(&letters).into()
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

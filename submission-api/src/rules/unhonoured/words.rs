//! The names and values that ask for a restriction.

use accession_types::requests::OtherValue;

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

/// Those that DSpace comes with, and the usual one for a repository's own fields.
const METADATA_SCHEMAS: [&str; 4] = ["dc", "dcterms", "dspace", "local"];
const METADATA_VALUE_MEMBERS: [&str; 5] = ["value", "language", "authority", "confidence", "place"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Restriction {
    /// `accessConditions` could say the same.
    Conditions,
    Replacement,
    Other,
}

pub(super) fn restriction(name: &str, value: &OtherValue) -> Option<Restriction> {
    let letters = letters_of(name);
    let restricts = match PERMITTING.contains(&&*letters) {
        true => says_no(value),
        false => is_restricting(&letters) && !asks_nothing(value),
    };
    let has_any = |pieces: [&str; 2]| pieces.iter().any(|piece| letters.contains(piece));
    restricts.then(|| match (has_any(["replace", "overwrite"]), has_any(["accesscond", "embargo"])) {
        (true, _) => Restriction::Replacement,
        (false, true) => Restriction::Conditions,
        (false, false) => Restriction::Other,
    })
}

/// A field of metadata, such as `dc.rights.embargo`, only describes.
pub(super) fn is_metadata(name: &str, value: &OtherValue) -> bool {
    let Some((schema, _)) = name.split_once('.') else { return false };
    let is_value = |entry| has_member(entry, &METADATA_VALUE_MEMBERS);
    METADATA_SCHEMAS.contains(&schema)
        || matches!(value, OtherValue::List(entries) if entries.iter().all(is_value))
}

/// Links only lead somewhere, whatever they are called.
pub(super) fn is_link(value: &OtherValue) -> bool {
    matches!(value, OtherValue::Object(members) if matches!(&**members, [(name, _)] if name == "href"))
}

fn has_member(value: &OtherValue, names: &[&str]) -> bool {
    matches!(value, OtherValue::Object(members) if members.iter().any(|(name, _)| names.contains(&&**name)))
}

/// Whether something of this name is refused with some values.
pub(crate) fn may_restrict(name: &str) -> bool {
    let mut steps = name.split(['[', ']']).chain([name]).map(letters_of);
    steps.any(|letters| PERMITTING.contains(&&*letters) || is_restricting(&letters))
}

pub(in crate::rules) fn letters_of(name: &str) -> String {
    let letters = name.chars().filter(char::is_ascii_alphabetic).collect::<String>().to_ascii_lowercase();
    ["is", "has"].iter().find_map(|verb| letters.strip_prefix(verb)).unwrap_or(&letters).into()
}

fn is_restricting(letters: &str) -> bool {
    RESTRICTING.contains(&letters) || RESTRICTING_PIECES.iter().any(|piece| letters.contains(piece))
}

fn says_no(value: &OtherValue) -> bool {
    match value {
        OtherValue::Flag(flag) => !flag,
        OtherValue::Number(number) => *number == 0.0,
        OtherValue::Text(text) => NO.iter().any(|word| text.trim().eq_ignore_ascii_case(word)),
        OtherValue::Null | OtherValue::List(_) | OtherValue::Object(_) => false,
    }
}

pub(in crate::rules) fn asks_nothing(value: &OtherValue) -> bool {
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

//! How files are ordered, found and grouped in a tree of folders.
//!
//! What these functions return is stored in the index of files. Raise [`super::file_index`]'s `LAYOUT` with
//! any change to it.

use accession_shared::digest::DigestState;
use accession_types::tree::TreeFilter;
use unicode_normalization::UnicodeNormalization;

use super::{limits::TREE_QUERY_BYTES, naming};
use crate::{
    error::{Result, malformed},
    model::{Branch, Condition, EVERYONE, Grant, KeyRange},
};

/// Both keys and two UUIDs must fit a row of a PostgreSQL index. What lies beyond is not ordered.
const FOLDER_KEY_BYTES: usize = 1600;
const NAME_KEY_BYTES: usize = 800;
/// How much of a title is searched.
const SEARCHED_TITLE_BYTES: usize = 4096;

/// In a key, these sort before all that stands for a name's characters.
const END_OF_SEGMENT: char = '\u{1}';
const END_OF_LETTERS: char = '\u{2}';
const ESCAPE: char = '\u{3}';

/// What a request asks for.
pub(crate) fn branch(filter: &TreeFilter) -> Result<Branch> {
    let query = filter.query.as_deref().filter(|query| !query.is_empty());
    if query.is_some_and(|query| query.len() > TREE_QUERY_BYTES) {
        return Err(malformed(format!("query may have {TREE_QUERY_BYTES} bytes")));
    }
    let folder = naming::as_folder(filter.folder.as_deref().unwrap_or_default());
    let key = folder_key(&folder);
    Ok(Branch {
        range: range_of(&key),
        key,
        folder,
        text: query.map(without_case),
        same_access_as: filter.same_access_as,
    })
}

/// Keys sort by their bytes as names do for people: first without case and accents, and with runs of
/// digits as numbers. Names that are equal so far sort as they are written.
pub(crate) fn name_key(name: &str) -> String {
    let mut key = whole_key(start_of(name, NAME_KEY_BYTES));
    key.truncate(key.floor_char_boundary(NAME_KEY_BYTES));
    key
}

/// Sorts a folder before those below it, and those before its next sibling. No two folders have the same
/// key: one that is cut ends in a digest. `folder` is as [`naming::as_folder`] gives it.
pub(crate) fn folder_key(folder: &str) -> String {
    let mut key = String::new();
    for segment in folder.split_terminator('/') {
        key += &whole_key(segment);
        key.push(END_OF_SEGMENT);
        if key.len() > FOLDER_KEY_BYTES {
            return format!("{}{}", start_of(&key, FOLDER_KEY_BYTES), digest(folder));
        }
    }
    key
}

/// What a search looks through.
pub(crate) fn search_text(folder: &str, title: &str) -> String {
    without_case(&format!("{folder}{}", start_of(title, SEARCHED_TITLE_BYTES)))
}

/// Equal for conditions that differ only in their ids, descriptions, order or repeats, and for the two
/// ways to leave a file open.
pub(crate) fn grants(conditions: &[Condition]) -> Vec<Grant> {
    let grant = |condition: &Condition| {
        let Condition { ref name, group, start, end, .. } = *condition;
        Grant { name: name.clone(), group, start, end }
    };
    let mut grants: Vec<_> = conditions.iter().map(grant).collect();
    grants.sort_unstable();
    grants.dedup();
    if matches!(grants[..], [Grant { group: EVERYONE, start: None, end: None, .. }]) {
        grants.clear();
    }
    grants
}

/// Stands for the grants where they would be too long. Open files, which most are, have the empty one.
pub(crate) fn access_key(grants: &[Grant]) -> String {
    match grants {
        [] => String::new(),
        _ => digest(&serde_json::to_string(grants).expect("grants have no maps")),
    }
}

fn digest(text: &str) -> String {
    let mut hashed = DigestState::default();
    hashed.update(text.as_bytes());
    hashed.digests().sha256[..32].into()
}

fn range_of(key: &str) -> KeyRange {
    let Some((whole_segments, _)) = key.rsplit_once(END_OF_SEGMENT) else {
        return KeyRange { first: String::new(), end: None, is_exact: key.is_empty() };
    };
    KeyRange {
        first: format!("{whole_segments}{END_OF_SEGMENT}"),
        end: Some(format!("{whole_segments}{END_OF_LETTERS}")),
        is_exact: key.ends_with(END_OF_SEGMENT),
    }
}

fn whole_key(name: &str) -> String {
    let plain = match name.is_ascii() {
        true => name.to_ascii_lowercase(),
        false => name.nfkd().flat_map(fold_case).filter_map(without_accent).collect(),
    };
    let (mut key, mut letters) = (String::new(), plain.chars().peekable());
    while let Some(letter) = letters.next() {
        if !letter.is_ascii_digit() {
            key.push(letter.max(ESCAPE));
            continue;
        }
        let mut digits = String::from(letter);
        digits.extend(std::iter::from_fn(|| letters.next_if(char::is_ascii_digit)));
        let number = digits.trim_start_matches('0');
        // A number sorts among letters as a digit does, and among numbers by its length first.
        let length = char::from_u32(u32::from(b'0') + number.len() as u32).unwrap_or(char::MAX);
        key.extend(['0', length]);
        key += number;
    }
    key.push(END_OF_LETTERS);
    for written in name.chars() {
        match written {
            ..=ESCAPE => key.extend([ESCAPE, char::from(b'0' + written as u8)]),
            _ => key.push(written),
        }
    }
    key
}

fn without_case(text: &str) -> String {
    match text.is_ascii() {
        true => text.to_ascii_lowercase(),
        false => text.nfd().flat_map(fold_case).nfc().collect(),
    }
}

/// By way of the capital, so that `ß` is `ss` and a final sigma is a sigma.
fn fold_case(letter: char) -> impl Iterator<Item = char> {
    letter.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}

/// For decomposed text in lower case. The marks of other scripts stay, since many are vowels.
fn without_accent(letter: char) -> Option<char> {
    match letter {
        '\u{300}'..='\u{36f}' => None,
        // Unicode does not take a stroke off its letter.
        'đ' => Some('d'),
        'ħ' => Some('h'),
        'ł' => Some('l'),
        'ø' => Some('o'),
        _ => Some(letter),
    }
}

fn start_of(text: &str, most_bytes: usize) -> &str {
    &text[..text.floor_char_boundary(most_bytes)]
}

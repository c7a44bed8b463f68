//! Text as other programs write it.

use std::sync::LazyLock;

use accession_shared::http::client_text;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use regex::{Captures, Regex};
use unicode_normalization::UnicodeNormalization;

/// A file's text with plain line feeds: UTF-8 or UTF-16, with or without a mark, else Windows-1252.
pub(super) fn decode(bytes: &[u8]) -> String {
    // Citation formats begin in ASCII, so in UTF-16 every other byte there is zero.
    let is_wide = |half: usize| {
        let start: Vec<_> = bytes.as_chunks::<2>().0.iter().take(64).collect();
        start.iter().filter(|pair| pair[half] == 0 && pair[1 - half] != 0).count() * 2 > start.len()
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match (is_wide(1), is_wide(0)) {
        (true, _) => (UTF_16LE, 0),
        (_, true) => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    });
    let text = match encoding == UTF_8 {
        true => narrow_text(&bytes[mark..]),
        false => encoding.decode_without_bom_handling(&bytes[mark..]).0.into_owned(),
    };
    // Joined exports have marks in their middle, and text converted twice has doubled returns.
    text.replace('\u{feff}', "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

/// A UTF-8 file may hold a few bytes pasted in from an older one, which must not spoil the rest.
fn narrow_text(bytes: &[u8]) -> String {
    let sound: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let stray: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    match sound >= stray {
        true => bytes
            .utf8_chunks()
            .map(|chunk| chunk.valid().to_owned() + &client_text(chunk.invalid()))
            .collect(),
        false => client_text(bytes),
    }
}

/// Trimmed, in NFC, and with one space for each run of white space.
pub(super) fn one_line(text: &str) -> String {
    let visible: String = text.chars().filter(|c| c.is_whitespace() || !c.is_control()).nfc().collect();
    visible.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Like [`one_line`] for each line, with at most one empty line between them.
pub(super) fn lines(text: &str) -> String {
    let mut lines: Vec<_> = text.lines().map(one_line).collect();
    lines.dedup_by(|a, b| a.is_empty() && b.is_empty());
    lines.join("\n").trim().into()
}

/// Drops the HTML and JATS tags that titles and abstracts carry. Other angle brackets are text.
pub(super) fn without_markup(text: &str) -> String {
    static TAG: LazyLock<Regex> = LazyLock::new(|| {
        let names =
            r"(?:jats|mml):[\w-]+|i|b|u|em|strong|su[bp]|scp?|span|tt|italic|bold|a|p|br|div|h[1-6]|[uo]l|li";
        let attributes = r#"(?:\s+[\w:-]+\s*=\s*(?:"[^"<]*"|'[^'<]*'))*"#;
        Regex::new(&format!(r"(?i)</?({names}){attributes}\s*/?>|&(#?\w{{1,8}});")).expect("a valid pattern")
    });
    let replace = |found: &Captures| match (found.get(1), found.get(2)) {
        (Some(tag), _) => {
            let is_block =
                ["p", "br", "div", "li", "jats:p", "jats:title"].contains(&&*tag.as_str().to_lowercase());
            if is_block { "\n".into() } else { String::new() }
        }
        (_, name) => name.and_then(|name| entity(name.as_str())).map_or(found[0].into(), String::from),
    };
    TAG.replace_all(strip_any(text.trim(), &["<jats:title>Abstract</jats:title>"]), replace).into_owned()
}

/// Only numbers and the built-in names. Entities that a document declares are never resolved.
pub(super) fn entity(name: &str) -> Option<char> {
    match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "nbsp" => Some(' '),
        _ => match name.strip_prefix('#')?.strip_prefix(['x', 'X']) {
            Some(hex) => char::from_u32(u32::from_str_radix(hex, 16).ok()?),
            None => char::from_u32(name[1..].parse().ok()?),
        },
    }
}

/// `text` without one of these beginnings, in any letter case.
pub(super) fn strip_any<'a>(text: &'a str, beginnings: &[&str]) -> &'a str {
    let starts = |beginning: &&&str| {
        text.get(..beginning.len()).is_some_and(|start| start.eq_ignore_ascii_case(beginning))
    };
    beginnings.iter().find(starts).map_or(text, |beginning| text[beginning.len()..].trim_start())
}

/// What follows `label:`, or one of the addresses, in an identifier as people paste it.
pub(super) fn identifier(text: &str, label: &str, addresses: &[&str]) -> String {
    let bare = strip_any(strip_any(text.trim(), &["https://", "http://", "https:/", "http:/"]), &["www."]);
    match strip_any(bare, addresses) {
        path if path.len() < bare.len() => {
            let path = path.split(['?', '#']).next().unwrap_or_default().trim_end_matches('/');
            percent_encoding::percent_decode_str(path).decode_utf8_lossy().into_owned()
        }
        _ => strip_any(strip_any(bare, &[label]), &[":"]).into(),
    }
}

pub(super) fn doi(text: &str) -> Option<String> {
    let doi = identifier(strip_any(text.trim(), &["doi:"]), "doi", &["doi.org/", "dx.doi.org/"]);
    let (prefix, suffix) = doi.split_once('/')?;
    let is_prefix = prefix
        .strip_prefix("10.")
        .is_some_and(|rest| !rest.is_empty() && rest.bytes().all(|c| c.is_ascii_digit() || c == b'.'));
    let is_suffix =
        (1..=500).contains(&suffix.len()) && !suffix.contains(|c: char| c.is_whitespace() || c.is_control());
    (is_prefix && is_suffix).then_some(doi)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tags_go_and_comparisons_stay() {
        let text = r#"<jats:title>Abstract</jats:title><jats:p><i class="x">E. coli</i> at p<0.05 &amp; a <b and c> d</jats:p>"#;
        assert_eq!(lines(&without_markup(text)), "E. coli at p<0.05 & a <b and c> d");
    }

    #[test]
    fn a_doi_is_found_however_it_is_pasted() {
        for text in [
            "10.5555/A(1)",
            " DOI: 10.5555/A(1)",
            "HTTPS://DX.DOI.ORG/10.5555%2FA%281%29?x",
            "doi.org/10.5555/A(1)",
        ] {
            assert_eq!(doi(text).as_deref(), Some("10.5555/A(1)"), "{text}");
        }
        assert_eq!(doi("11.5555/a"), None);
    }
}

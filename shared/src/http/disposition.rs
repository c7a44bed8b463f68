//! `Content-Disposition` (RFC 6266), in both directions.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use unicode_normalization::UnicodeNormalization;

use super::client_text;

const ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
/// No file system takes a longer name, and proxies refuse replies with huge headers.
const LONGEST_FILENAME: usize = 255;

/// The name twice: reduced to plain ASCII for old clients, and whole in UTF-8.
pub(super) fn disposition(inline: bool, filename: &str) -> String {
    let name: String = filename.chars().filter(|c| !c.is_control()).take(LONGEST_FILENAME).collect();
    let is_plain = |c: &char| matches!(c, ' '..='~') && !matches!(c, '"' | '\\');
    let ascii: String = name.nfd().filter(is_plain).collect();
    let kind = if inline { "inline" } else { "attachment" };
    format!("{kind}; filename=\"{ascii}\"; filename*=UTF-8''{}", utf8_percent_encode(&name, ESCAPES))
}

/// The file name in a header. The form with a character set wins.
pub fn disposition_filename(header: &[u8]) -> Option<String> {
    let header = client_text(header);
    let parameters = parameters(&header);
    let value = |wanted: &str| {
        parameters.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|(_, value)| value)
    };
    let extended = value("filename*").and_then(|value| value.splitn(3, '\'').nth(2));
    let decoded = extended.map(|encoded| client_text(&percent_decode_str(encoded).collect::<Vec<_>>()));
    decoded.or_else(|| value("filename").cloned())
}

fn parameters(header: &str) -> Vec<(String, String)> {
    let (mut pieces, mut piece, mut is_quoted) = (Vec::new(), String::new(), false);
    let mut characters = header.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            // Only these two are escapes: some clients send Windows paths as they are.
            '\\' if is_quoted => {
                piece.push(characters.next_if(|next| matches!(next, '"' | '\\')).unwrap_or(c))
            }
            '"' => is_quoted = !is_quoted,
            ';' if !is_quoted => pieces.push(std::mem::take(&mut piece)),
            c => piece.push(c),
        }
    }
    pieces.push(piece);
    let pairs = pieces.iter().filter_map(|piece| piece.split_once('='));
    pairs.map(|(name, value)| (name.trim().into(), value.trim().into())).collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn a_name_keeps_its_script_and_loses_its_quotes() {
        assert_eq!(
            disposition(false, "Größe \"é\"\r\n数.txt"),
            "attachment; filename=\"Groe e.txt\"; filename*=UTF-8''Gr%C3%B6%C3%9Fe%20%22%C3%A9%22%E6%95%B0.txt"
        );
    }

    #[test]
    fn names_are_read_as_clients_write_them() {
        let cases: [(&[u8], &str); 5] = [
            (br#"attachment; FILENAME="a;\"b\".txt""#, "a;\"b\".txt"),
            (b"inline; filename=x; filename*=UTF-8''%E6%95%B0", "数"),
            (b"inline; filename*=iso-8859-1'de'Gr%F6%DFe", "Größe"),
            (br#"form-data; name="file"; filename="C:\run\a.csv""#, r"C:\run\a.csv"),
            (b"form-data; filename=\"Gr\xf6\xdfe\"", "Größe"),
        ];
        for (header, name) in cases {
            assert_eq!(disposition_filename(header).unwrap(), name);
        }
        assert_eq!(disposition_filename(b"attachment"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn any_name_survives_the_header(name in "(?s).{0,200}") {
            let value = disposition(false, &name);
            prop_assert!(value.bytes().all(|c| (b' '..=b'~').contains(&c)));
            prop_assert_eq!(disposition_filename(value.as_bytes()).unwrap(), name.replace(char::is_control, ""));
        }
    }
}

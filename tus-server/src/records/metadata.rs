//! `Upload-Metadata`, kept exactly as it was sent.

use std::collections::{BTreeMap, HashSet};

use accession_shared::http::{client_text, quote};
use base64::{Engine, prelude::BASE64_STANDARD};

const LARGEST: usize = 64 << 10;
/// The record holds text, so a header that came in Latin-1 is kept decoded, behind this mark. No
/// header begins with a tab, and whoever reads the pairs skips it.
const LATIN_1_MARK: char = '\t';

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Metadata(pub(super) String);

impl Metadata {
    /// Keys are UTF-8, or else Latin-1, which is how browsers and Node encode a header.
    /// The error says what is wrong with the header.
    pub(crate) fn from_header(header: &[u8]) -> Result<Self, String> {
        if header.len() > LARGEST {
            return Err(format!("has {} bytes, and the limit is {LARGEST}", header.len()));
        }
        let header = header.trim_ascii();
        match str::from_utf8(header) {
            Ok(text) => Self::parse(text),
            Err(_) => {
                let decoded: String = header.iter().copied().map(char::from).collect();
                Self::parse(&format!("{LATIN_1_MARK}{decoded}"))
            }
        }
    }

    fn parse(header: &str) -> Result<Self, String> {
        let mut keys = HashSet::new();
        for (key, value) in pairs(header) {
            if key.is_empty() {
                return Err("has an empty key".into());
            }
            if key.contains(char::is_control) || value.contains(' ') {
                return Err(format!("has a key with a space or a control character, at {}", quote(key)));
            }
            if BASE64_STANDARD.decode(value).is_err() {
                return Err(format!("has a value that is not padded Base64, for the key {}", quote(key)));
            }
            if !keys.insert(key) {
                return Err(format!("has the key {} twice", quote(key)));
            }
        }
        Ok(Self(header.into()))
    }

    pub(crate) fn from_pairs<'a>(
        pairs: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, String> {
        let mut encoded = Vec::new();
        for (key, value) in pairs {
            if key.is_empty() || key.contains(|c: char| c == ',' || c == ' ' || c.is_control()) {
                return Err(format!("has the unusable key {}", quote(key)));
            }
            encoded.push(format!("{key} {}", BASE64_STANDARD.encode(value)).trim_end_matches(' ').to_owned());
        }
        Self::from_header(encoded.join(",").as_bytes())
    }

    /// As the record holds it.
    pub(crate) fn header(&self) -> &str {
        &self.0
    }

    pub(crate) fn as_received(&self) -> Vec<u8> {
        let encode = |text: &str| text.chars().map(|c| u8::try_from(c).ok()).collect::<Option<Vec<_>>>();
        self.0.strip_prefix(LATIN_1_MARK).and_then(encode).unwrap_or_else(|| self.0.clone().into_bytes())
    }

    pub(crate) fn decoded(&self) -> BTreeMap<String, String> {
        let decode = |value| client_text(&BASE64_STANDARD.decode(value).unwrap_or_default());
        pairs(&self.0).map(|(key, value)| (key.to_owned(), decode(value))).collect()
    }

    /// With the values still encoded, as decoding can make two of them equal.
    pub(crate) fn sorted_pairs(&self) -> BTreeMap<&str, &str> {
        pairs(&self.0).collect()
    }
}

fn pairs(header: &str) -> impl Iterator<Item = (&str, &str)> {
    let listed = (!header.is_empty()).then(|| header.split(',')).into_iter().flatten();
    listed.map(|pair| pair.trim_matches([' ', '\t'])).map(|pair| pair.split_once(' ').unwrap_or((pair, "")))
}

#[cfg(test)]
mod tests {
    use proptest::{collection::btree_map, prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn what_real_clients_send_is_read() {
        assert_eq!(Metadata::parse("").unwrap().decoded(), BTreeMap::new());
        let decoded = Metadata::parse("a,b , filename R3L232U=").unwrap().decoded();
        let pairs: Vec<_> = decoded.iter().map(|(key, value)| (&**key, &**value)).collect();
        assert_eq!(pairs, [("a", ""), ("b", ""), ("filename", "Größe")]);
    }

    #[test]
    fn each_fault_is_named() {
        let cases = [("a b YQ==", "space"), ("a YQ", "Base64"), ("a,a", "twice"), ("a,,b", "empty key")];
        for (header, cause) in cases {
            assert!(Metadata::parse(header).unwrap_err().contains(cause), "{header}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn pairs_survive_the_header(pairs in btree_map("[!-+.-~]{1,8}", "(?s).{0,20}", 0..6)) {
            let built = Metadata::from_pairs(pairs.iter().map(|(key, value)| (&**key, &**value))).unwrap();
            prop_assert_eq!(Metadata::parse(built.header()).unwrap().decoded(), pairs);
        }

        #[test]
        fn a_key_is_read_and_returned_in_either_encoding(key in "[a-zà-ÿ]{1,8}") {
            for encoded in [key.clone().into_bytes(), key.chars().map(|c| c as u8).collect()] {
                let header = [&encoded[..], b" YQ=="].concat();
                let metadata = Metadata::from_header(&header).unwrap();
                prop_assert_eq!(metadata.decoded(), BTreeMap::from([(key.clone(), "a".into())]));
                prop_assert_eq!(metadata.as_received(), header);
            }
        }

        #[test]
        fn an_accepted_header_is_kept_as_sent(header in "[a-c=QY, \té]{0,16}") {
            if let Ok(metadata) = Metadata::parse(&header) {
                prop_assert_eq!(metadata.header(), &header);
                prop_assert_eq!(metadata.decoded().len(), pairs(&header).count());
            }
        }
    }
}

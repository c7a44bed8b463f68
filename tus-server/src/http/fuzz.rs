//! What must hold for any header. `tests/run fuzz` looks for one that fails.

use http::{HeaderMap, HeaderValue};

use super::headers::{self, Concat};
use crate::records::Metadata;

type Parser = fn(&HeaderMap) -> crate::uploads::Result<()>;

/// Each line is one value, sent under every name.
pub fn fuzz_headers(input: &[u8]) {
    let sent = |name: &'static str| {
        let values = input.split(|c| *c == b'\n').flat_map(HeaderValue::from_bytes).take(100);
        values.map(|value| (name.parse().expect("a name"), value)).collect::<HeaderMap>()
    };
    let metadata = |headers: &HeaderMap| {
        let pairs = headers::metadata(headers)?.decoded();
        // A hook may send them back.
        if let Ok(again) = Metadata::from_pairs(pairs.iter().map(|(key, value)| (&**key, &**value))) {
            assert_eq!(again.decoded(), pairs);
        }
        Ok(())
    };
    let concat = |headers: &HeaderMap| {
        if let Some(Concat::Final { partials, .. }) = headers::concat(headers, "http://host/prefix")? {
            assert!(!partials.is_empty());
        }
        Ok(())
    };
    let parsers: [(_, Parser); 6] = [
        ("Upload-Metadata", metadata),
        ("Upload-Concat", concat),
        ("Upload-Offset", |headers| headers::number(headers, "Upload-Offset").map(drop)),
        ("Upload-Complete", |headers| headers::upload_complete(headers).map(drop)),
        ("Upload-Checksum", |headers| headers::checksum(headers).map(drop)),
        ("Repr-Digest", |headers| headers::expected_digests(headers).map(drop)),
    ];
    for (name, parse) in parsers {
        if let Err(fault) = parse(&sent(name)) {
            let message = fault.to_string();
            assert!(message.starts_with(name) && !message.contains(char::is_control), "{message}");
        }
    }
}

#[test]
fn the_kept_cases_pass() {
    for case in std::fs::read_dir("../tests/fuzz/cases/tus-headers").unwrap() {
        fuzz_headers(&std::fs::read(case.unwrap().path()).unwrap());
    }
}

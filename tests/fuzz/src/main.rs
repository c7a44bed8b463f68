//! The checks live beside their parsers, where unit tests also run them on the kept cases.
#![no_main]

use std::sync::LazyLock;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ_TARGET").as_deref() {
    Ok("tus-headers") => tus_server::fuzz_headers,
    Ok("patch-paths") => submission_api::fuzz_patches,
    Ok("ranges") => accession_shared::fuzz::ranges,
    Ok("digest-state") => accession_shared::fuzz::digest_state,
    _ => panic!("FUZZ_TARGET must name a folder in tests/fuzz/cases"),
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| CHECK(input));

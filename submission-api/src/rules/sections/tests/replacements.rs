//! A `file-url` with a `sha256` or a `replaceFile`.

use accession_shared::digest::DigestState;
use serde_json::{Value, json};

use crate::rules::{
    limits::{PASSED_ON_BYTES_PER_PATCH, VALUE_BYTES},
    sections::fuzz::{Draft, add_file},
    tests::assert_refused,
};

fn attach(entries: Value) -> Value {
    json!({"op": "add", "path": "/sections/tusupload/files", "value": entries})
}

fn draft_of(count: usize) -> Draft {
    Draft::new().patched((0..count).map(add_file).collect()).unwrap()
}

#[test]
fn a_sha256_is_checked_for_a_new_a_repeated_and_a_replacing_file() {
    let right = DigestState::default().digests().sha256.to_uppercase();
    for (url, replaces) in [("2", false), ("0", false), ("2", true)] {
        let declaring = |sha256: &str| {
            let draft = draft_of(2);
            let old = replaces.then(|| draft.files[1].id);
            draft.patched(vec![attach(json!({"file-url": url, "replaceFile": old, "sha256": sha256}))])
        };
        let draft = declaring(&right).unwrap();
        assert_eq!(draft.verified, [draft.files.iter().find(|file| file.title() == url).unwrap().id]);
        assert_refused(declaring(&"0".repeat(64)), "does not match");
        assert_refused(declaring(&"é".repeat(32)), "hexadecimal");
    }
    assert!(draft_of(2).verified.is_empty());
}

#[test]
fn a_file_that_replaces_itself_stays() {
    let draft = draft_of(1);
    let before = draft.files.clone();
    let after = draft.patched(vec![attach(json!({"file-url": "0", "replaceFile": before[0].id}))]);
    assert_eq!(after.unwrap().files, before);
}

#[test]
fn a_bad_edit_of_a_replacement_is_refused_even_if_that_is_then_removed() {
    let draft = draft_of(1);
    let patch = vec![
        attach(json!({"file-url": "1", "replaceFile": draft.files[0].id})),
        json!({"op": "remove", "path": "/sections/tusupload/files/0/metadata/dc.unknown"}),
        json!({"op": "remove", "path": "/sections/tusupload/files/0"}),
    ];
    assert_refused(draft.patched(patch), "operation 1");
}

#[test]
fn what_replaced_files_pass_on_is_limited() {
    let mut draft = draft_of(4);
    let mut entries = Vec::new();
    for (file, url) in draft.files.iter_mut().zip(4..) {
        for field in 0..PASSED_ON_BYTES_PER_PATCH as usize / VALUE_BYTES / 4 {
            file.metadata.set_text(&format!("local.note{field}"), &"x".repeat(VALUE_BYTES));
        }
        entries.push(json!({"file-url": url.to_string(), "replaceFile": file.id}));
    }
    assert_refused(draft.patched(vec![attach(entries.into())]), "bytes of metadata and conditions in all");
}

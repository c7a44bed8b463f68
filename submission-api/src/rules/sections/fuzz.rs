//! What must hold for any patch. `tests/run fuzz` looks for one that fails.

use std::sync::LazyLock;

use accession_shared::{digest::DigestState, storage::StoredObject};
use serde_json::json;

use super::*;
use crate::{
    error::ApiError,
    model::{Metadata, ORIGINAL, PlaceKind, Stage},
    rules::patch,
};

static CONFIG: LazyLock<Config> = LazyLock::new(|| Config::parse("").expect("the defaults are valid"));

/// Each line is an operation on a draft of two files: its op, path, value and from, between tabs.
pub fn fuzz_patches(input: &[u8]) {
    let operation = |line: &str| {
        let read = |name, text: &str| match name {
            "value" => serde_json::from_str(text).unwrap_or_else(|_| json!(text)),
            _ => json!(text),
        };
        let fields = ["op", "path", "value", "from"].into_iter().zip(line.split('\t'));
        fields.map(|(name, text)| (name, read(name, text))).collect()
    };
    let text = String::from_utf8_lossy(input);
    check([add_file(0), add_file(1)].into_iter().chain(text.lines().take(100).map(operation)).collect());
}

pub(super) fn check(operations: Vec<Value>) {
    match run(operations) {
        Ok(item) => {
            assert!(item.metadata.fields().all(|(_, values)| !values.is_empty()));
            let files = item.bundle(ORIGINAL).map_or(&[][..], |bundle| &bundle.files);
            assert!(files.is_sorted_by(|a, b| a.place < b.place));
        }
        Err(ApiError::Malformed(message) | ApiError::Unacceptable(message)) => {
            assert!(message.starts_with("operation "), "{message}");
        }
        Err(other) => panic!("{other}"),
    }
}

/// Runs a patch on an empty draft. The URL `n` leads to a file titled `n`.
pub(super) fn run(operations: Vec<Value>) -> Result<Item> {
    let file = |name: String| {
        let object = StoredObject { key: name.clone(), size: 0, digests: DigestState::default().digests() };
        (name.clone(), NewFile { object, metadata: Metadata::titled(&name), upload: None })
    };
    let facts = Facts {
        config: &CONFIG,
        caller: &Caller::default(),
        max_size: 1,
        now: 0,
        collections: Vec::new(),
        subgroups: HashSet::new(),
        files: (0..8).map(|number| file(number.to_string())).collect(),
    };
    let (id, kind, metadata) = (Uuid::nil(), PlaceKind::Collection, Metadata::default());
    let collection =
        Place { id, kind, handle: String::new(), parent: None, metadata, submitters: None, archived: 0 };
    let mut item = Item::new(Stage::Draft(1), id, id);
    apply(&mut item, collection, &patch::parse(operations.into())?, &facts).map(|_| item)
}

pub(super) fn add_file(number: usize) -> Value {
    json!({"op": "add", "path": "/sections/tusupload/files", "value": [{"file-url": number.to_string()}]})
}

#[test]
fn the_kept_cases_pass() {
    for case in std::fs::read_dir("../tests/fuzz/cases/patch-paths").unwrap() {
        fuzz_patches(&std::fs::read(case.unwrap().path()).unwrap());
    }
}

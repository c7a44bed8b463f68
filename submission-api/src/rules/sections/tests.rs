mod folders;
mod needs;
mod other_fields;
mod repeats;
mod replacements;

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};
use serde_json::{Value, json};
use uuid::Uuid;

use super::fuzz::{Draft, add_file, check};

fn any_path() -> impl Strategy<Value = String> {
    let sections =
        select(&["tusupload", "uploads", "traditionalpageone", "license", "cclicense", "collection", "x"]);
    let starts = select(&[
        "",
        "/files/0",
        "/files/0/metadata/dc.title",
        "/files/0/accessConditions",
        "/files/STORED/metadata/dc.source",
        "/files",
        "/folders/a",
        "/folders/~1/accessConditions",
        "/folders/a~1b/accessConditions",
        "/dc.title",
        "/defaultAccessConditions",
        "/primary",
        "/granted",
    ]);
    let ends =
        select(&["/0", "/1", "/-", "/-1", "/99999999999999999999", "/value", "/name", "/", "/\0", "/~1"]);
    let outside = select(&["/metadata", "/metadata/dc.source", "/metadata/dc.title"]).prop_map(String::from);
    let inside = (sections, starts).prop_map(|(section, start)| format!("/sections/{section}{start}"));
    (prop_oneof![1 => outside, 9 => inside], vec(ends, 0..3)).prop_map(|(start, ends)| start + &ends.concat())
}

fn any_operation() -> impl Strategy<Value = Value> {
    let values = vec![
        json!(null),
        json!(true),
        json!("\0"),
        json!(1e300),
        json!(Uuid::nil()),
        json!({"value": "x", "name": "openaccess"}),
        json!([{"value": "x", "name": "embargo", "startDate": "1970-01-31"}]),
        json!([{"name": "administrator"}]),
        json!({"file-url": "2", "replaceFile": "STORED"}),
        json!({"file-url": "0", "sha256": "0".repeat(64)}),
        json!([[], null]),
    ];
    (select(&["add", "remove", "replace", "move", "copy"]), any_path(), any_path(), select(values))
        .prop_map(|(op, path, from, value)| json!({"op": op, "path": path, "from": from, "value": value}))
}

/// Adds, removes or moves one file, in the patch and in `names`. A stored file may be named by its UUID.
fn step(draft: &Draft, names: &mut Vec<String>, (kind, a, b, by_uuid): (u8, usize, usize, bool)) -> Value {
    if kind == 0 || names.is_empty() {
        if !names.contains(&a.to_string()) {
            names.push(a.to_string());
        }
        return add_file(a);
    }
    let (a, b) = (a % names.len(), b % names.len());
    let stored = draft.files.iter().find(|file| by_uuid && file.title() == names[a]);
    let at = |address: String| format!("/sections/tusupload/files/{address}");
    let from = at(stored.map_or(a.to_string(), |file| file.id.to_string()));
    let name = names.remove(a);
    if kind == 1 {
        return json!({"op": "remove", "path": from});
    }
    names.insert(b, name);
    json!({"op": "move", "from": from, "path": at(b.to_string())})
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_file_section_behaves_like_a_plain_list(
        patches in vec(vec((0u8..3, 0usize..8, 0usize..8, any::<bool>()), 0..10), 0..6),
    ) {
        let (mut draft, mut names) = (Draft::new(), Vec::new());
        for steps in patches {
            let (mut operations, mut has_removed) = (Vec::new(), false);
            for (kind, a, b, by_uuid) in steps {
                // A file that is removed and added again has a new UUID.
                operations.push(step(&draft, &mut names, (kind, a, b, by_uuid && !has_removed)));
                has_removed |= kind == 1;
            }
            draft = draft.patched(operations).unwrap();
            prop_assert!(draft.files.iter().map(|file| file.title()).eq(&names));
            prop_assert!(draft.files.is_sorted_by(|a, b| a.position < b.position));
        }
    }

    #[test]
    fn any_patch_works_or_names_its_operation(operations in vec(any_operation(), 1..3)) {
        check(operations);
    }
}

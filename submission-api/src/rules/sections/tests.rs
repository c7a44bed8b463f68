use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};
use serde_json::json;

use super::{
    fuzz::{add_file, check, run},
    *,
};
use crate::model::ORIGINAL;

fn any_path() -> impl Strategy<Value = String> {
    let sections =
        select(&["tusupload", "uploads", "traditionalpageone", "license", "cclicense", "collection", "x"]);
    let starts = select(&[
        "",
        "/files/0",
        "/files/0/metadata/dc.title",
        "/files/0/accessConditions",
        "/dc.title",
        "/primary",
        "/granted",
    ]);
    let ends =
        select(&["/0", "/1", "/-", "/-1", "/99999999999999999999", "/value", "/name", "/", "/\0", "/~1"]);
    (sections, starts, vec(ends, 0..3))
        .prop_map(|(section, start, ends)| format!("/sections/{section}{start}{}", ends.concat()))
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
        json!([[], null]),
    ];
    (select(&["add", "remove", "replace", "move", "copy"]), any_path(), any_path(), select(values))
        .prop_map(|(op, path, from, value)| json!({"op": op, "path": path, "from": from, "value": value}))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 512, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_file_section_behaves_like_a_plain_list(steps in vec((0..3, 0usize..8, 0usize..8), 0..30)) {
        let (mut operations, mut model) = (Vec::new(), Vec::new());
        let at = |index: usize| format!("/sections/tusupload/files/{index}");
        for (kind, a, b) in steps {
            if kind == 0 || model.is_empty() {
                operations.push(add_file(a));
                model.extend(Some(a.to_string()).filter(|name| !model.contains(name)));
                continue;
            }
            let (a, b) = (a % model.len(), b % model.len());
            let taken = model.remove(a);
            operations.push(if kind == 1 { json!({"op": "remove", "path": at(a)}) } else { json!({"op": "move", "from": at(a), "path": at(b)}) });
            if kind == 2 {
                model.insert(b, taken);
            }
        }
        let item = run(operations).unwrap();
        let files = item.bundle(ORIGINAL).map_or(&[][..], |bundle| &bundle.files);
        prop_assert!(files.iter().map(|file| file.metadata.title().unwrap()).eq(&model));
        prop_assert!(files.is_sorted_by(|a, b| a.place < b.place));
    }

    #[test]
    fn any_patch_works_or_names_its_operation(operations in vec(any_operation(), 1..3)) {
        check([add_file(0)].into_iter().chain(operations).collect());
    }
}

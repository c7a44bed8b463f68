use serde_json::{Value, json};
use uuid::Uuid;

use crate::rules::{sections::Needs, tests::operations};

const FILE: Uuid = Uuid::from_u128(7);

fn add(path: &str) -> Value {
    json!({"op": "add", "path": format!("/sections/{path}"), "value": FILE})
}

fn needs(sent: Value) -> Needs {
    Needs::of(&operations(sent))
}

#[test]
fn a_patch_that_names_no_file_needs_none() {
    let paths =
        ["tusupload/files", "tusupload/files/-", "upload/defaultAccessConditions/0", "page/dc.title/0"];
    assert_eq!(needs(paths.map(add).into_iter().collect()), Needs::Named(Vec::new()));
}

#[test]
fn a_uuid_needs_only_its_file() {
    let edit = add(&format!("upload/files/{FILE}/metadata/dc.title"));
    let remove = json!({"op": "remove", "path": format!("/sections/upload/files/{FILE}/")});
    let titles = format!("/sections/upload/files/{FILE}/metadata/dc.title");
    let reorder = json!({"op": "move", "from": format!("{titles}/1"), "path": format!("{titles}/0")});
    for sent in [json!([edit, remove]), json!([reorder]), json!([add("upload/primary")])] {
        assert_eq!(needs(sent), Needs::Named(vec![FILE]));
    }
}

#[test]
fn an_index_or_a_moved_file_needs_all() {
    let from = format!("/sections/upload/files/{FILE}");
    let cases = [
        add("upload/files/0/metadata/dc.title"),
        // All digits, so it is an index.
        add(&format!("upload/files/{}/metadata/dc.title", FILE.simple())),
        json!({"op": "move", "from": from, "path": "/sections/upload/files/-"}),
        json!({"op": "add", "from": from, "path": from}),
    ];
    for case in cases {
        assert_eq!(needs(json!([add("upload/primary"), case])), Needs::AllFiles, "{case}");
    }
}

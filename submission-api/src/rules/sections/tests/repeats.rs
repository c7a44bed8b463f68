//! A `file-url` that is attached again, by the same patch or by a later one.

use serde_json::{Value, json};

use crate::{
    error::Result,
    rules::{sections::fuzz::Draft, tests::assert_refused},
};

fn attach(conditions: &Value) -> Value {
    let value = json!([{"file-url": "0", "accessConditions": conditions}]);
    json!({"op": "add", "path": "/sections/tusupload/files", "value": value})
}

fn embargo(until: &str) -> Value {
    json!([{"name": "embargo", "startDate": until}])
}

/// The start dates of the one file's conditions, after one patch and after two.
fn repeated(first: &Value, second: &Value) -> [Result<Vec<String>>; 2] {
    let together = Draft::new().patched(vec![attach(first), attach(second)]);
    let apart = Draft::new().patched(vec![attach(first)]).unwrap().patched(vec![attach(second)]);
    [together, apart].map(|outcome| {
        let files = outcome?.files;
        assert_eq!(files.len(), 1);
        Ok(files[0].conditions.iter().map(|condition| condition.start.unwrap().to_string()).collect())
    })
}

#[test]
fn a_repeat_may_restrict_an_open_file_and_never_opens_one() {
    let (absent, closed) = (Value::Null, embargo("1971-01-01"));
    for (first, second) in [(&absent, &closed), (&closed, &closed), (&closed, &absent)] {
        for outcome in repeated(first, second) {
            assert_eq!(outcome.unwrap(), ["1971-01-01"], "{first}, then {second}");
        }
    }
}

#[test]
fn a_repeat_with_other_conditions_is_refused() {
    for second in [embargo("1970-06-01"), json!([{"name": "openaccess"}]), json!([])] {
        for outcome in repeated(&embargo("1971-01-01"), &second) {
            assert_refused(outcome, "attached already, with other accessConditions");
        }
    }
}

#[test]
fn a_repeat_is_held_to_the_offer() {
    for outcome in repeated(&Value::Null, &embargo("1999-01-01")) {
        assert_refused(outcome, "after the limit");
    }
}

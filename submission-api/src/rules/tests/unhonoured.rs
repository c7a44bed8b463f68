use serde_json::{Value, json};

use super::assert_refused;
use crate::{
    error::Result,
    rules::unhonoured::{refuse_field, refuse_if_json, refuse_members, refuse_upload_metadata},
};

fn as_unread(text: &str) -> Result<()> {
    refuse_if_json(text.as_bytes())
}

fn as_upload_metadata(text: &str) -> Result<()> {
    refuse_upload_metadata(&[("filename".into(), text.into())].into())
}

fn as_member(name: &str, value: &Value) -> Result<()> {
    refuse_members(&serde_json::from_value(json!({name: value})).unwrap())
}

#[test]
fn a_restricting_name_is_refused_if_its_value_asks_for_something() {
    let names = [
        "accessConditions",
        "access_condition",
        "EMBARGO-UNTIL",
        "resourcePolicies",
        "replaceFile",
        "isRestricted",
        "withdrawn",
        "start_date",
        "groupUUID",
        "private",
    ];
    for name in names {
        for value in [json!(true), json!(1), json!("yes"), json!("2031-01-01"), json!([{}]), json!({"a": 1})]
        {
            assert_refused(as_member(name, &value), name);
        }
        for value in [json!(null), json!(false), json!(0), json!(" No "), json!("open"), json!([]), json!({})]
        {
            as_member(name, &value).unwrap();
        }
        assert_refused(refuse_field(name, "true"), name);
        for text in ["", "false", "0", "null", "[]", "OpenAccess"] {
            refuse_field(name, text).unwrap();
        }
    }
}

#[test]
fn a_permitting_name_is_refused_if_its_value_says_no() {
    for name in ["discoverable", "inArchive", "in_archive", "canLogIn", "Public"] {
        for value in [json!(false), json!(0), json!("FALSE"), json!(" off ")] {
            assert_refused(as_member(name, &value), name);
        }
        for value in [json!(true), json!(1), json!("true"), json!(null)] {
            as_member(name, &value).unwrap();
        }
    }
}

#[test]
fn other_names_pass_with_any_value() {
    for name in ["type", "lastModified", "_links", "projection", "release", "accessed", "publisher", ""] {
        for value in [json!(true), json!(false), json!("embargo"), json!([1])] {
            as_member(name, &value).unwrap();
        }
    }
}

#[test]
fn an_unread_body_is_searched_as_deep_as_a_drafts_files() {
    let draft = |conditions: Value| {
        json!({"sections": {"upload": {"files": [{}, {"accessConditions": conditions}]}}}).to_string()
    };
    assert_refused(as_unread(&draft(json!([{"name": "embargo"}]))), "accessConditions");
    as_unread(&draft(json!([]))).unwrap();
    assert_refused(as_unread(r#"[{"item": {"discoverable": false}}]"#), "discoverable");
    assert_refused(as_unread(r#"{"withdr\u0061wn": true}"#), "withdrawn");
}

#[test]
fn metadata_in_an_unread_body_is_description() {
    as_unread(r#"{"metadata": {"local.embargo": "2031"}, "dc.rights.embargo": [{"value": "2031"}]}"#)
        .unwrap();
}

#[test]
fn a_refusal_of_conditions_says_where_they_go() {
    assert_refused(refuse_field("embargoUntil", "2031-01-01"), "defaultAccessConditions");
}

#[test]
fn a_restriction_inside_an_unread_member_is_found() {
    let nested = json!([{"options": {"isPrivate": true}}]);
    assert_refused(as_member("properties", &nested), "isPrivate");
    as_member("_links", &json!({"resourcePolicies": {"href": "/policies"}})).unwrap();
}

#[test]
fn json_is_found_alike_in_a_form_field_and_in_upload_metadata() {
    let private = r#"{"private": true}"#;
    let too_deep = format!("{}{private}{}", "[".repeat(200), "]".repeat(200));
    for check in [as_unread, as_upload_metadata] {
        for text in [format!("\u{feff} {private}"), format!("[{private}];type=application/json")] {
            assert_refused(check(&text), "private");
        }
        assert_refused(check(&too_deep), "the JSON");
        for text in ["{private}.csv", "[2026] private.csv", r#"{"private": false}"#] {
            check(text).unwrap();
        }
    }
    as_upload_metadata("[12e4567] a.mkv").unwrap();
}

use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};
use serde_json::{Value, json};

use super::assert_refused;
use crate::{
    error::Result,
    rules::unhonoured::{
        Settled, UnreadBlob, refuse_after_object, refuse_field, refuse_members, refuse_upload_metadata,
    },
};

const CONDITIONS: &str = r#"{"accessConditions": [{"name": "embargo", "startDate": "2031-01-01"}]}"#;

fn as_unread(text: &str) -> Result<()> {
    refuse_field("options", text)
}

fn as_upload_metadata(text: &str) -> Result<()> {
    refuse_upload_metadata(&[("options".into(), text.into())].into(), Settled::default())
}

fn as_string_member(text: &str) -> Result<()> {
    as_member("properties", &json!([{"more": text}]))
}

fn as_blob(bytes: &[u8], chunk_size: usize) -> Result<()> {
    let mut blob = UnreadBlob::default();
    bytes.chunks(chunk_size).try_for_each(|chunk| blob.search(chunk))?;
    blob.finish()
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

const PLACES: [fn(&str) -> Result<()>; 3] = [as_unread, as_upload_metadata, as_string_member];

#[test]
fn a_restriction_in_text_is_found_however_it_is_written() {
    let encoded = |text: &str| json!(text).to_string();
    let texts = [
        CONDITIONS.into(),
        format!("\u{feff} [{CONDITIONS}];type=application/json"),
        format!(r#"{{"name": "n"}} {CONDITIONS}"#),
        format!("{}{CONDITIONS}", "[".repeat(200)),
        encoded(CONDITIONS),
        encoded(&encoded(&CONDITIONS.replace(' ', "\n"))),
        url::form_urlencoded::byte_serialize(CONDITIONS.replace(' ', "").as_bytes()).collect(),
        CONDITIONS.replace('"', r"\u0022"),
        CONDITIONS.replace('"', "'"),
        // As a shell leaves it.
        CONDITIONS.replace('"', ""),
        CONDITIONS.replace("]}", "],}"),
        CONDITIONS[..24].into(),
        "accessConditions=embargo".into(),
        "name=n&accessConditions[0][name]=embargo".into(),
    ];
    for text in &texts {
        PLACES.iter().for_each(|place| assert_refused(place(text), "accessConditions"));
    }
}

#[test]
fn text_that_asks_for_nothing_passes() {
    let texts = [
        "{private}.csv",
        "[12e4567] private.mkv",
        "Embargo: a history, access: by appointment",
        "https://example.org/a?Expires=1&Policy=abc",
        r#"{"private": false, "embargo": "", "policies": [ ], "acl": {}, "lease": null, "public": true}"#,
        r#"{"note": "Policy: none, access: by appointment", "url": "https://example.org/?a=1&Policy=b"}"#,
        r#"{"_links": {"resourcePolicies": {"href": "/policies"}}}"#,
        r#"{"project.startDate": [{"language": null, "value": "2031"}]}"#,
        "private=&hidden=0",
    ];
    for text in texts {
        PLACES.iter().for_each(|place| place(text).expect(text));
    }
    for name in ["filename", "relativePath", "password"] {
        refuse_field(name, "private=true").unwrap();
    }
}

#[test]
fn each_step_of_a_name_counts() {
    for name in ["properties[hidden]", "properties.private", "file[access][0][type]", "a[b.withdrawn]"] {
        assert_refused(refuse_field(name, "true"), name);
        assert_refused(as_member("options", &json!({name: true})), name);
        refuse_field(name, "false").unwrap();
    }
    assert_refused(refuse_field("properties[discoverable]", "false"), "discoverable");
    refuse_field("metadata[dcterms.accessRights]", "On request").unwrap();
    as_member("metadata", &json!({"project.startDate": [{"value": "2031"}]})).unwrap();
}

#[test]
fn what_follows_the_properties_is_searched() {
    for rest in [format!(" {CONDITIONS}"), format!(", {}", &CONDITIONS[1..])] {
        assert_refused(refuse_after_object(rest.as_bytes()), "accessConditions");
    }
    for rest in ["", ";application/json", ";type=application/json"] {
        refuse_after_object(rest.as_bytes()).unwrap();
    }
}

#[test]
fn a_blob_is_searched_to_its_end_if_it_starts_as_json() {
    let long = format!(r#"{{"note": "{}", "private": true}}"#, "x".repeat(40_000));
    let utf16: Vec<_> = format!("\u{feff}{long}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for chunk_size in [1, 7, 100_000] {
        assert_refused(as_blob(long.as_bytes(), chunk_size), "private");
        assert_refused(as_blob(&utf16, chunk_size), "private");
        as_blob(format!("const options = {long};").as_bytes(), chunk_size).unwrap();
    }
}

#[test]
fn what_stands_beside_a_url_settles_only_its_own_kind() {
    for (access, replacement) in [(false, false), (false, true), (true, false), (true, true)] {
        let passes = |name: &str, text: &str| {
            refuse_upload_metadata(&[(name.into(), text.into())].into(), Settled { access, replacement })
                .is_ok()
        };
        assert_eq!([passes("private", "true"), passes("properties", CONDITIONS)], [access; 2]);
        assert_eq!(
            [passes("replaceFile", "1"), passes("properties", r#"{"overwrite": 1}"#)],
            [replacement; 2]
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_text_around_a_restriction_hides_it(
        [before, after] in prop::array::uniform2(vec(select(&b"{}[]:=,;&\"'\\%u0a \n\xff"[..]), 0..24)),
        encodings in 0..4,
    ) {
        let [before, after] = [before, after].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let text = (0..encodings).fold(CONDITIONS.to_owned(), |text, _| json!(text).to_string());
        assert_refused(as_unread(&format!("{before}{text}{after}")), "accessConditions");
    }
}

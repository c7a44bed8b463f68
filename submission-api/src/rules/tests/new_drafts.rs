use serde_json::{Value, json};
use uuid::Uuid;

use super::assert_refused;
use crate::{error::Result, rules::new_drafts::DraftRequest};

fn read(body: Value) -> Result<DraftRequest> {
    DraftRequest::read(&body.to_string())
}

#[test]
fn only_a_list_of_strings_names_entries() {
    assert_eq!(read(json!(["/a", "/b"])).unwrap().entries, ["/a", "/b"]);
    assert_refused(read(json!(["/a", {}])), "the body");
    for empty in [json!({}), json!([]), json!([{}]), json!(null), json!("")] {
        assert!(read(empty).unwrap().entries.is_empty());
    }
}

#[test]
fn a_collection_in_the_body_must_be_the_chosen_one() {
    let (named, other) = (Uuid::from_u128(0xa), Uuid::from_u128(0xb));
    let bodies = [
        json!({"owningCollection": format!("/core/collections/{named}")}),
        json!({"sections": {"collection": named}}),
        json!({"collection": {"name": "Theses", "uuid": named}}),
        json!({"collection_id": named.to_string().to_uppercase()}),
    ];
    for body in bodies {
        let request = read(body).unwrap();
        request.require_collection(named).unwrap();
        assert_refused(request.require_collection(other), "owningCollection");
    }
    read(json!({"sections": {"collection": null}})).unwrap().require_collection(other).unwrap();
}

use serde_json::json;
use uuid::Uuid;

use super::{assert_refused, draft, operations};
use crate::{
    config::Config,
    error::{ApiError, Result},
    model::{FileOutline, ORIGINAL},
    rules::bundles::{patch, reorders, require_listed},
};

/// Moves the files 0 to 3, which are at the positions 10 to 40. Returns those that get new ones.
fn moved(moves: &[(&str, &str)]) -> Result<Vec<(u128, i64)>> {
    let at = |index| format!("/_links/bitstreams/{index}/href");
    let sent = moves.iter().map(|&(from, to)| json!({"op": "move", "from": at(from), "path": at(to)}));
    let sent = operations(sent.collect());
    assert!(reorders(&sent));
    let files = [(0, 10), (1, 20), (2, 30), (3, 40)].map(|(id, position)| FileOutline {
        id: Uuid::from_u128(id),
        position,
        section: None,
    });
    let mut item = draft();
    let bundle = item.ensure_bundle(ORIGINAL).id;
    let changed = patch(&mut item, bundle, &files, &sent, &Config::parse("").unwrap())?;
    Ok(changed.into_iter().map(|(id, position)| (id.as_u128(), position)).collect())
}

#[test]
fn moves_run_in_order_and_hand_round_only_the_positions_that_change() {
    assert_eq!(moved(&[("2", "1")]).unwrap(), [(2, 20), (1, 30)]);
    assert_eq!(moved(&[("1", "-")]).unwrap(), [(2, 20), (3, 30), (1, 40)]);
    assert_eq!(moved(&[("3", "0"), ("1", "2")]).unwrap(), [(3, 10), (0, 30), (2, 40)]);
    assert!(moved(&[("0", "3"), ("3", "0")]).unwrap().is_empty());
}

#[test]
fn a_move_outside_the_list_names_its_operation() {
    for bad in [("4", "0"), ("0", "4"), ("-", "0"), ("0", "-1")] {
        let outcome = moved(&[("0", "1"), bad]);
        let is_named = matches!(&outcome, Err(ApiError::Malformed(text)) if text.starts_with("operation 1 "));
        assert!(is_named, "{bad:?}: {outcome:?}");
    }
}

#[test]
fn an_upload_in_a_bundle_that_was_renamed_is_not_attached_again() {
    let mut item = draft();
    let [original, renamed] = [ORIGINAL, "DATA"].map(|name| item.ensure_bundle(name).id);
    require_listed(&item, original, Uuid::nil()).unwrap();
    assert_refused(require_listed(&item, renamed, Uuid::nil()), "DATA");
}

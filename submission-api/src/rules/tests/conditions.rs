use std::collections::HashSet;

use serde_json::{Value, json};
use uuid::Uuid;

use super::{assert_refused, condition, draft, today};
use crate::{
    config::Config,
    error::Result,
    model::{ADMINISTRATORS, Condition, EVERYONE},
    rules::{
        conditions::{Offer, are_same, require_fit_for_many, undone_restriction},
        limits::{CONDITIONS_PER_FILE, DEFAULT_CONDITIONS, LABEL_BYTES},
    },
};

const FACULTIES: Uuid = Uuid::from_u128(1);
const PHYSICS: Uuid = Uuid::from_u128(2);

fn with_offer<T>(work: impl FnOnce(Offer) -> T) -> T {
    let config = Config::parse(&format!(
        r#"[uploads.default]
        access-conditions = [
            {{ name = "openaccess" }},
            {{ name = "embargo", has-start-date = true, max-start-months = 1 }},
            {{ name = "window", has-start-date = true, has-end-date = true, max-end-months = 2 }},
            {{ name = "administrator", group = "Administrator" }},
            {{ name = "faculty", select-group = "{FACULTIES}" }},
        ]"#
    ))
    .unwrap();
    let (options, subgroups) = (config.uploads_of(None).access_conditions(), [(FACULTIES, PHYSICS)]);
    work(Offer { options, subgroups: &HashSet::from(subgroups), today: today() })
}

fn read(sent: Value) -> Result<Condition> {
    let sent = serde_json::from_value(sent).unwrap();
    with_offer(|offer| Ok(offer.read_all(vec![sent], &mut 0)?.remove(0)))
}

#[test]
fn a_misspelt_member_is_refused_and_an_echoed_one_is_not() {
    assert_refused(read(json!({"name": "openaccess", "begin": "2030-02-01"})), "begin");
    assert_refused(read(json!({"name": "openaccess", "groupUuid": PHYSICS})), "groupUuid");
    let echoed = json!({"name": "OpenAccess", "id": 7, "hasEndDate": true, "type": "x", "note": null});
    assert_eq!(read(echoed).unwrap(), Condition { id: 1, ..condition("openaccess", EVERYONE, None, None) });
}

#[test]
fn a_group_is_chosen_only_where_the_option_lets_it_be() {
    assert_refused(read(json!({"name": "openaccess", "groupUUID": PHYSICS})), "fixed group");
    assert_refused(read(json!({"name": "administrator", "groupUUID": EVERYONE})), "fixed group");
    assert_refused(read(json!({"name": "faculty"})), "groupUUID must be given");
    assert_refused(read(json!({"name": "faculty", "groupUUID": FACULTIES})), "direct subgroup");
    for (sent, group) in [
        (json!({"name": "administrator"}), ADMINISTRATORS),
        (json!({"name": "administrator", "groupUUID": ADMINISTRATORS}), ADMINISTRATORS),
        (json!({"name": "faculty", "groupUUID": PHYSICS}), PHYSICS),
    ] {
        assert_eq!(read(sent).unwrap().group, group);
    }
}

#[test]
fn dates_are_held_to_the_option() {
    let check =
        |name, start, end| with_offer(|offer| offer.require_offered(&condition(name, EVERYONE, start, end)));
    // A month from 31 January is 28 February, and two are 31 March.
    check("embargo", Some(28), None).unwrap();
    assert_refused(check("embargo", Some(29), None), "after the limit of 2030-02-28");
    check("window", Some(1), Some(59)).unwrap();
    assert_refused(check("window", Some(1), Some(60)), "after the limit of 2030-03-31");
    assert_refused(check("window", Some(5), Some(5)), "endDate must be after startDate");
    assert_refused(check("embargo", None, None), "needs a startDate");
    assert_refused(check("embargo", Some(1), Some(2)), "takes no endDate");
    assert_refused(check("openaccess", Some(1), None), "takes no startDate");
    assert_refused(check("lease", None, Some(1)), "is unknown");
}

#[test]
fn a_new_file_gets_the_defaults_unless_it_brings_its_own() {
    let (mut item, embargo) = (draft(), condition("embargo", EVERYONE, Some(1), None));
    item.default_conditions = vec![embargo.clone()];
    with_offer(|offer| {
        for id in [1, 2] {
            assert_eq!(offer.for_new_file(None, &mut item).unwrap(), [Condition { id, ..embargo.clone() }]);
        }
        assert!(offer.for_new_file(Some(Vec::new()), &mut item).unwrap().is_empty());
        item.default_conditions = vec![condition("embargo", EVERYONE, Some(29), None)];
        assert_refused(offer.for_new_file(None, &mut item), "defaultAccessConditions");
    });
}

#[test]
fn defaults_have_tighter_limits_than_a_files_own() {
    let open = condition("openaccess", EVERYONE, None, None);
    let require_fit = |conditions: &[_]| require_fit_for_many(conditions, "defaults");
    require_fit(&vec![open.clone(); DEFAULT_CONDITIONS]).unwrap();
    assert_refused(require_fit(&vec![open.clone(); DEFAULT_CONDITIONS + 1]), "there may be");

    let described = |bytes| Condition { description: Some("x".repeat(bytes)), ..open.clone() };
    require_fit(&[described(LABEL_BYTES - 1), described(1)]).unwrap();
    assert_refused(require_fit(&[described(LABEL_BYTES - 1), described(2)]), "descriptions");

    let sent = |count| serde_json::from_value(json!(vec![json!({"name": "openaccess"}); count])).unwrap();
    with_offer(|offer| {
        offer.read_all(sent(CONDITIONS_PER_FILE), &mut 0).unwrap();
        assert_refused(offer.read_all(sent(CONDITIONS_PER_FILE + 1), &mut 0), "a file may have");
    });
}

#[test]
fn only_a_lasting_grant_to_everyone_undoes_a_restriction() {
    let open = condition("open", EVERYONE, None, None);
    let restrictions = [
        condition("embargo", EVERYONE, Some(1), None),
        condition("lease", EVERYONE, None, Some(1)),
        condition("faculty", PHYSICS, None, None),
    ];
    for restriction in &restrictions {
        let both = [restriction.clone(), open.clone()];
        assert_eq!(undone_restriction(&both), Some((&open, restriction)));
    }
    assert_eq!(undone_restriction(&restrictions), None);
    assert_eq!(undone_restriction(&[open.clone(), open]), None);
}

#[test]
fn lists_are_the_same_whatever_their_ids_and_order() {
    let embargo = |id, days| Condition { id, ..condition("embargo", EVERYONE, Some(days), None) };
    assert!(are_same(&[embargo(1, 5), embargo(2, 6)], &[embargo(3, 6), embargo(4, 5)]));
    assert!(!are_same(&[embargo(1, 5)], &[embargo(1, 5), embargo(2, 6)]));
    assert!(!are_same(&[embargo(1, 5)], &[]));
}

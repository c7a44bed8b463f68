use uuid::Uuid;

use super::{condition, file};
use crate::{
    error::ApiError,
    model::{Bitstream, EVERYONE},
    rules::uploads::Replacement,
};

fn old_file() -> Bitstream {
    let conditions = vec![condition("embargo", EVERYONE, Some(9), None)];
    let mut old =
        Bitstream { position: 7, section: Some("tusupload".into()), conditions, ..file("run/old.csv") };
    old.metadata.set_text("dc.description", "Counts");
    old
}

#[test]
fn a_replacement_keeps_the_restrictions_the_position_and_the_description() {
    let (old, sent) = (old_file(), file("new.csv"));
    let mut new = sent.clone();
    Replacement::default().pass_on(old.clone(), &mut new);
    assert_eq!((new.position, &new.section, &new.conditions), (old.position, &old.section, &old.conditions));
    assert_eq!(new.metadata.first("dc.description"), Some("Counts"));
    assert_eq!((new.id, new.object_key), (sent.id, sent.object_key));
}

#[test]
fn its_name_follows_replace_name_and_without_a_path_it_stays_in_the_folder() {
    let cases = [
        (None, true, ["new.csv", "other/new.csv"]),
        (Some("true"), false, ["new.csv", "run/new.csv"]),
        (Some("false"), true, ["old.csv", "other/new.csv"]),
        (Some("No"), false, ["old.csv", "run/old.csv"]),
    ];
    for (flag, has_path, expected) in cases {
        let (mut replacement, mut new) = (Replacement::default(), file("other/new.csv"));
        if let Some(flag) = flag {
            replacement.set_takes_new_name(flag).unwrap();
        }
        new.metadata.retain(|field| has_path || field != "dc.source");
        replacement.pass_on(old_file(), &mut new);
        assert_eq!([new.title(), new.metadata.first("dc.source").unwrap()], expected, "{flag:?}");
    }
}

#[test]
fn the_query_and_the_form_must_agree() {
    let (mut replacement, id) = (Replacement::default(), Uuid::new_v4());
    replacement.set_file(id).and(replacement.set_file(id)).unwrap();
    replacement.set_takes_new_name("yes").and(replacement.set_takes_new_name("1")).unwrap();
    let outcomes = [
        replacement.set_file(Uuid::new_v4()),
        replacement.set_takes_new_name("false"),
        Replacement::default().set_takes_new_name("perhaps"),
    ];
    for outcome in outcomes {
        assert!(matches!(outcome, Err(ApiError::Malformed(_))), "{outcome:?}");
    }
    assert_eq!(replacement.file, Some(id));
}

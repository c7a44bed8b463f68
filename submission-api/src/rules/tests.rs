//! Tests of the rules, and the sample values that they share.

mod bundles;
mod conditions;
mod deposit;
mod naming;
mod new_drafts;
mod tree;
mod unhonoured;
mod uploads;
mod validation;

use accession_shared::{digest::DigestState, storage::StoredObject};
use chrono::{NaiveDate, TimeDelta};
use serde_json::Value;
use uuid::Uuid;

use super::{
    naming::FileName,
    patch::{self, Operation},
};
use crate::{
    error::{ApiError, Result},
    model::{Bitstream, Condition, Container, ContainerKind, Description, Item, Metadata, Stage},
};

pub(super) fn today() -> NaiveDate {
    NaiveDate::from_ymd_opt(2030, 1, 31).unwrap()
}

pub(super) fn draft() -> Item {
    Item::new(Stage::Draft(1), Uuid::nil(), Uuid::nil())
}

pub(super) fn collection() -> Container {
    Container {
        id: Uuid::nil(),
        kind: ContainerKind::Collection,
        handle: "1/2".into(),
        parent: None,
        description: Description::of(&Metadata::default()),
        submitters: None,
        published: 0,
    }
}

/// An empty file that came from `path`.
pub(super) fn file(path: &str) -> Bitstream {
    let object = StoredObject { key: path.into(), size: 0, digests: DigestState::default().digests() };
    draft().number_file(FileName::new(path, path).for_object(object, None), Uuid::nil(), 0)
}

/// `start` and `end` are counted in days from [`today`].
pub(super) fn condition(name: &str, group: Uuid, start: Option<i64>, end: Option<i64>) -> Condition {
    let day = |days| today() + TimeDelta::days(days);
    Condition { id: 0, name: name.into(), description: None, group, start: start.map(day), end: end.map(day) }
}

pub(super) fn operations(sent: Value) -> Vec<Operation> {
    patch::parse(&sent.to_string()).unwrap()
}

/// The outcome must be a 422 whose message has `words` in it.
#[track_caller]
pub(super) fn assert_refused<T>(outcome: Result<T>, words: &str) {
    match outcome.map(drop) {
        Err(ApiError::Unacceptable(message)) if message.contains(words) => {}
        other => panic!("expected a refusal with {words:?}, and got {other:?}"),
    }
}

//! Who may do what.

use chrono::NaiveDate;
use uuid::Uuid;

use crate::{
    error::{ApiError, Result},
    model::{Bitstream, Bundle, Caller, Condition, Item, LICENSE, Person, Place},
};

const SIGN_IN: ApiError = ApiError::Unauthenticated("sign in, and send the token in an Authorization header");

pub(crate) fn signed_in(caller: &Caller) -> Result<&Person> {
    caller.person.as_ref().ok_or(SIGN_IN)
}

/// Refuses a visitor with 401, and anyone else with 403 and `reason`. Administrators always pass.
pub(crate) fn require(caller: &Caller, allowed: bool, reason: &'static str) -> Result<()> {
    if allowed || caller.is_administrator() {
        return Ok(());
    }
    signed_in(caller).and(Err(ApiError::Forbidden(reason)))
}

pub(crate) fn administer(caller: &Caller) -> Result<()> {
    require(caller, false, "only an administrator may do this")
}

/// `collection` is absent if there is no such collection, which is not revealed.
pub(crate) fn submit(caller: &Caller, collection: Option<Place>) -> Result<Place> {
    const REASON: &str = "there is no such collection that you may submit to";
    signed_in(caller)?;
    let collection = collection.ok_or(ApiError::Forbidden(REASON))?;
    require(caller, collection.submitters.is_some_and(|group| caller.is_in(group)), REASON)?;
    Ok(collection)
}

fn owns_draft(caller: &Caller, item: &Item) -> bool {
    item.draft_id().is_some() && caller.is(item.submitter)
}

/// A deposit ends its submitter's right to change it.
pub(crate) fn change(caller: &Caller, item: &Item) -> Result<()> {
    require(caller, owns_draft(caller, item), "only a draft's submitter and administrators may do this")
}

/// An archived item's description is public, even where its files are not.
pub(crate) fn read_item(caller: &Caller, item: &Item) -> Result<()> {
    if item.draft_id().is_some() { change(caller, item) } else { Ok(()) }
}

/// Also covers the descriptions of the bundle's files.
pub(crate) fn read_bundle(caller: &Caller, item: &Item, bundle: &Bundle) -> Result<()> {
    if bundle.name() == LICENSE { change(caller, item) } else { read_item(caller, item) }
}

pub(crate) fn read_person(caller: &Caller, person: Uuid) -> Result<()> {
    require(caller, caller.is(person), "only that person and administrators may do this")
}

pub(crate) fn read_group(caller: &Caller, group: Uuid) -> Result<()> {
    signed_in(caller)?;
    require(caller, caller.is_in(group), "only a group's members and administrators may see it")
}

/// Conditions are grants, and any one that holds today is enough. Without any, the file is open.
pub(crate) fn download(
    caller: &Caller,
    item: &Item,
    bundle: &Bundle,
    file: &Bitstream,
    today: NaiveDate,
) -> Result<()> {
    if item.draft_id().is_some() {
        return change(caller, item);
    }
    read_bundle(caller, item, bundle)?;
    let grants = |condition: &Condition| {
        caller.is_in(condition.group)
            && condition.start.is_none_or(|start| start <= today)
            && condition.end.is_none_or(|end| today <= end)
    };
    let is_open = file.conditions.is_empty() || file.conditions.iter().any(grants);
    require(caller, is_open, "this file's access conditions do not let you download it")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{EVERYONE, ORIGINAL, Stage};

    #[test]
    fn a_grant_holds_on_its_first_and_last_day() {
        let day = |number| NaiveDate::from_ymd_opt(2026, 3, number);
        let mut item =
            Item::new(Stage::Archived { number: 1, handle: String::new() }, Uuid::nil(), Uuid::nil());
        item.add_text(ORIGINAL, "a", 1, String::new(), 0);
        let grant = Condition {
            id: 1,
            name: String::new(),
            description: None,
            group: EVERYONE,
            start: day(10),
            end: day(20),
        };
        item.bundles[0].files[0].conditions.push(grant);
        let (bundle, file) = item.files().next().unwrap();
        let allowed = [9, 10, 20, 21]
            .map(|today| download(&Caller::default(), &item, bundle, file, day(today).unwrap()).is_ok());
        assert_eq!(allowed, [false, true, true, false]);
    }
}

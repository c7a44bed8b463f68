//! Who may do what.

use chrono::NaiveDate;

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
    let grants = |condition: &Condition| {
        caller.is_in(condition.group)
            && condition.start.is_none_or(|start| start <= today)
            && condition.end.is_none_or(|end| today <= end)
    };
    let is_open = file.conditions.is_empty() || file.conditions.iter().any(grants);
    require(
        caller,
        is_open && bundle.name() != LICENSE,
        "this file's access conditions do not let you download it",
    )
}

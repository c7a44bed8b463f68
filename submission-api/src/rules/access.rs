//! Who may do what. [`decide`] is the only place that says so.
//!
//! Its matches have no catch-all, so a new act, stage or credential does not compile until each of its
//! cases is decided.

use chrono::NaiveDate;
use uuid::Uuid;

use crate::{
    error::{ApiError, Result},
    model::{Bitstream, Bundle, Caller, Condition, Container, Credential, Item, LICENSE, Stage},
};

#[derive(Clone, Copy)]
pub(crate) enum Act<'a> {
    On(&'a Item, ItemAct<'a>),
    /// Start a draft in a collection, or move one there. `None` if there is no such collection, which
    /// is not revealed.
    Submit(Option<&'a Container>),
    /// What anyone with an account may do: read the configuration, search external sources, get tokens.
    UseAccount,
    /// Read a person, their groups and their lists of items, and change their metadata and password.
    StandInFor(Uuid),
    /// Read a group and list its subgroups. It `is_offered` if an access condition lets depositors choose
    /// it, or from it.
    ReadGroup {
        group: Uuid,
        is_offered: bool,
    },
    ListMembers(Uuid),
    /// Manage people, groups and containers, and list everyone's items.
    Administer,
}

#[derive(Clone, Copy)]
pub(crate) enum ItemAct<'a> {
    Read,
    ReadProvenance,
    /// With the descriptions of its files.
    ReadBundle(&'a Bundle),
    Download(&'a Bundle, &'a Bitstream),
    /// Read, patch or delete it as a workspace item.
    UseDraft,
    /// Into its collection.
    Deposit(&'a Container),
    /// Add, edit, order and remove bundles and files.
    ChangeFiles,
    /// The granted licence is known by its format, so a submitter could otherwise forge one.
    SetInternalFormat,
    /// Change its metadata or delete it, past any form.
    Curate,
}

pub(crate) const SIGN_IN: ApiError =
    ApiError::Unauthenticated("sign in, and send the token in an Authorization header");

const ONLY_ADMINISTRATORS: &str = "only an administrator may do this";
const ONLY_SUBMITTER: &str = "only a draft's submitter and administrators may do this";

/// Refuses a visitor with 401, and anyone else with 403.
pub(crate) fn decide(caller: &Caller, act: Act, today: NaiveDate) -> Result<()> {
    let is_credential_good = match caller.credential {
        Credential::None => false,
        Credential::Login => true,
        Credential::Download(only) => {
            matches!(act, Act::On(_, ItemAct::Download(_, file)) if only.is_none_or(|only| only == file.id))
        }
    };
    let visitor = Caller::visitor(None);
    let caller = if is_credential_good { caller } else { &visitor };
    let is_signed_in = caller.person.is_some();
    let may_submit_to = |collection: &Container| {
        is_signed_in && collection.submitters.is_some_and(|group| caller.is_in(group))
    };
    let refuse = |reason| Err(if is_signed_in { ApiError::Forbidden(reason) } else { SIGN_IN });

    // Whether it is open to this caller without an administrator's rights, and why not.
    let (is_allowed, reason) = match act {
        Act::On(item, act) => match item.stage {
            Stage::Draft(_) => {
                let is_submitter = caller.is(item.submitter);
                match act {
                    ItemAct::Read
                    | ItemAct::ReadBundle(_)
                    | ItemAct::Download(..)
                    | ItemAct::UseDraft
                    | ItemAct::ChangeFiles => (is_submitter, ONLY_SUBMITTER),
                    ItemAct::Deposit(collection) if is_submitter => {
                        (may_submit_to(collection), "you may no longer submit to this draft's collection")
                    }
                    ItemAct::Deposit(_) => (false, ONLY_SUBMITTER),
                    ItemAct::ReadProvenance | ItemAct::SetInternalFormat | ItemAct::Curate => {
                        (false, ONLY_ADMINISTRATORS)
                    }
                }
            }
            // Its submitter has no more rights than anyone else.
            Stage::Published { .. } => match act {
                ItemAct::Read => (true, ""),
                ItemAct::ReadBundle(bundle) => (bundle.name() != LICENSE, ONLY_ADMINISTRATORS),
                ItemAct::Download(bundle, _) if bundle.name() == LICENSE => (false, ONLY_ADMINISTRATORS),
                ItemAct::Download(_, file) => (
                    is_open_to(caller, &file.conditions, today),
                    "this file's access conditions do not let you download it",
                ),
                ItemAct::UseDraft | ItemAct::Deposit(_) if is_signed_in => {
                    return Err(ApiError::NotFound("workspace item"));
                }
                ItemAct::UseDraft | ItemAct::Deposit(_) | ItemAct::ChangeFiles => (false, ONLY_SUBMITTER),
                ItemAct::ReadProvenance | ItemAct::SetInternalFormat | ItemAct::Curate => {
                    (false, ONLY_ADMINISTRATORS)
                }
            },
        },
        Act::Submit(collection) => {
            const REASON: &str = "there is no such collection that you may submit to";
            let Some(collection) = collection else { return refuse(REASON) };
            (may_submit_to(collection), REASON)
        }
        Act::UseAccount => (is_signed_in, ""),
        Act::StandInFor(person) => (caller.is(person), "only that person and administrators may do this"),
        Act::ReadGroup { group, is_offered } => (
            is_signed_in && (is_offered || caller.is_in(group)),
            "only a group's members and administrators may see it",
        ),
        Act::ListMembers(group) => (
            is_signed_in && caller.is_in(group),
            "only a group's members and administrators may see who is in it",
        ),
        Act::Administer => (false, ONLY_ADMINISTRATORS),
    };
    if is_allowed || caller.is_administrator() { Ok(()) } else { refuse(reason) }
}

/// Conditions are grants, and any one that holds today is enough. Without any, a file is open.
fn is_open_to(caller: &Caller, conditions: &[Condition], today: NaiveDate) -> bool {
    let grants = |condition: &Condition| caller.is_in(condition.group) && condition.holds_on(today);
    conditions.is_empty() || conditions.iter().any(grants)
}

#[cfg(test)]
mod tests;

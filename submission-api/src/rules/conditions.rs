//! Access conditions: reading them, and holding them to what a section offers.

use std::collections::HashSet;

use accession_shared::http::quote;
use accession_types::requests::{NewAccessCondition, OtherValue};
use chrono::{Months, NaiveDate};
use uuid::Uuid;

use super::{
    limits::{CONDITIONS_PER_FILE, DEFAULT_CONDITIONS, LABEL_BYTES},
    patch::{Operation, Verb, unsupported},
    unhonoured,
    values::{self, Bound},
};
use crate::{
    config::ConditionOption,
    error::{Result, unacceptable},
    model::{Condition, EVERYONE, Item},
};

/// Clients send these back with a condition, from a reply or from its option. Any other member may be a
/// misspelt date or group, so it is refused.
const HARMLESS_MEMBERS: [&str; 8] =
    ["_links", "hasEndDate", "hasStartDate", "id", "maxEndDate", "maxStartDate", "selectGroupUUID", "type"];

/// The conditions that a section offers today.
#[derive(Clone, Copy)]
pub(crate) struct Offer<'a> {
    pub(crate) options: &'a [ConditionOption],
    /// Parent and child, for the groups that options select from.
    pub(crate) subgroups: &'a HashSet<(Uuid, Uuid)>,
    pub(crate) today: NaiveDate,
}

/// The latest date that an option allows.
pub(crate) fn latest(today: NaiveDate, months: Option<u16>) -> Option<NaiveDate> {
    today.checked_add_months(Months::new(months?.into()))
}

/// Whether both lists say the same, whatever their ids and their order.
pub(crate) fn are_same(one: &[Condition], other: &[Condition]) -> bool {
    let has = |list: &[Condition], wanted: &Condition| {
        list.iter().any(|condition| Condition { id: condition.id, ..wanted.clone() } == *condition)
    };
    one.iter().all(|condition| has(other, condition)) && other.iter().all(|condition| has(one, condition))
}

/// Conditions are grants, so one that opens a file to everyone for good undoes any restriction beside it.
/// Returns that one, and one that it undoes.
pub(crate) fn undone_restriction(conditions: &[Condition]) -> Option<(&Condition, &Condition)> {
    let is_open = |condition: &&Condition| {
        condition.group == EVERYONE && condition.start.is_none() && condition.end.is_none()
    };
    conditions.iter().find(is_open).zip(conditions.iter().find(|condition| !is_open(condition)))
}

/// The condition that lets everyone download today, although there is an embargo: one whose date has come,
/// or a lease beside it.
pub(crate) fn open_despite_embargo(conditions: &[Condition], today: NaiveDate) -> Option<&Condition> {
    let mut for_everyone = conditions.iter().filter(|condition| condition.group == EVERYONE);
    let has_embargo = for_everyone.clone().any(|condition| condition.start.is_some());
    for_everyone.find(|condition| has_embargo && condition.holds_on(today))
}

/// Each of many files gets a copy of them, so they are held to less than a file's own.
pub(crate) fn require_fit_for_many(conditions: &[Condition], what: &str) -> Result<()> {
    let described: usize =
        conditions.iter().flat_map(|condition| &condition.description).map(String::len).sum();
    if conditions.len() > DEFAULT_CONDITIONS || described > LABEL_BYTES {
        return Err(unacceptable(format!(
            "there may be {DEFAULT_CONDITIONS} {what}, with {LABEL_BYTES} bytes of descriptions in all"
        )));
    }
    Ok(())
}

fn require_count(count: usize) -> Result<()> {
    match count {
        ..=CONDITIONS_PER_FILE => Ok(()),
        _ => Err(unacceptable(format!("a file may have {CONDITIONS_PER_FILE} access conditions"))),
    }
}

fn next_id(last_id: &mut i64) -> i64 {
    *last_id += 1;
    *last_id
}

/// They are numbered on from `last_id`.
pub(crate) fn copies(conditions: &[Condition], last_id: &mut i64) -> Vec<Condition> {
    conditions.iter().map(|condition| Condition { id: next_id(last_id), ..condition.clone() }).collect()
}

impl Offer<'_> {
    /// `path` is what follows `accessConditions`. New conditions are numbered on from `last_id`.
    pub(crate) fn patch(
        &self,
        conditions: &mut Vec<Condition>,
        operation: &Operation,
        path: &[&str],
        last_id: &mut i64,
    ) -> Result<()> {
        let one = || operation.value("the access condition");
        match (operation.verb, path) {
            (Verb::Add | Verb::Replace, []) => {
                *conditions = self.read_all(operation.value("the array of access conditions")?, last_id)?;
            }
            (Verb::Add, [index]) if *index == "-" || *index == conditions.len().to_string() => {
                conditions.push(self.read(one()?, last_id)?);
            }
            // Order means nothing among grants, so an add at an index swaps, as DSpace's documentation shows.
            (Verb::Add | Verb::Replace, [index]) => {
                let index = values::index(index, conditions.len())?;
                conditions[index] = self.read(one()?, last_id)?;
            }
            (Verb::Replace, [index, member]) => {
                let index = values::index(index, conditions.len())?;
                let changed = self.with_member(&conditions[index], member, operation)?;
                conditions[index] = self.read(changed, last_id)?;
            }
            (Verb::Remove, []) => conditions.clear(),
            (Verb::Remove, [index]) => drop(conditions.remove(values::index(index, conditions.len())?)),
            _ => return Err(unsupported()),
        }
        require_count(conditions.len())
    }

    pub(crate) fn read_all(
        &self,
        sent: Vec<NewAccessCondition>,
        last_id: &mut i64,
    ) -> Result<Vec<Condition>> {
        require_count(sent.len())?;
        sent.into_iter().map(|sent| self.read(sent, last_id)).collect()
    }

    /// A new file's conditions: those that it brings, even if none, or else the draft's defaults.
    pub(crate) fn for_new_file(
        &self,
        own: Option<Vec<NewAccessCondition>>,
        item: &mut Item,
    ) -> Result<Vec<Condition>> {
        if let Some(own) = own {
            return self.read_all(own, &mut item.last_condition);
        }
        self.require_defaults_offered(item)?;
        Ok(copies(&item.default_conditions, &mut item.last_condition))
    }

    pub(crate) fn require_defaults_offered(&self, item: &Item) -> Result<()> {
        let checked =
            item.default_conditions.iter().try_for_each(|condition| self.require_offered(condition));
        checked.map_err(|error| error.about("the draft's defaultAccessConditions"))
    }

    /// Fails unless the condition could be chosen here.
    pub(crate) fn require_offered(&self, condition: &Condition) -> Result<()> {
        let (option, name) = (self.option(&condition.name)?, &condition.name);
        let dates = [
            ("startDate", condition.start, option.has_start_date, option.max_start_months),
            ("endDate", condition.end, option.has_end_date, option.max_end_months),
        ];
        for (member, date, is_needed, months) in dates {
            let fault = match (date, latest(self.today, months)) {
                (None, _) if is_needed => format!("the access condition {name} needs a {member}"),
                (Some(_), _) if !is_needed => format!("the access condition {name} takes no {member}"),
                (Some(date), Some(limit)) if date > limit => {
                    format!(
                        "the {member} {date} of the access condition {name} is after the limit of {limit}"
                    )
                }
                _ => continue,
            };
            return Err(unacceptable(fault));
        }
        if condition.start.zip(condition.end).is_some_and(|(start, end)| end <= start) {
            return Err(unacceptable("endDate must be after startDate"));
        }
        match option.select_group {
            None if condition.group != option.group => Err(unacceptable(format!(
                "the access condition {name} is for a fixed group, and takes no other groupUUID"
            ))),
            Some(parent) if !self.subgroups.contains(&(parent, condition.group)) => {
                Err(unacceptable(format!("groupUUID must be a direct subgroup of the group {parent}")))
            }
            _ => Ok(()),
        }
    }

    fn option(&self, name: &str) -> Result<&ConditionOption> {
        let folded = name.to_lowercase();
        self.options.iter().find(|option| option.name.to_lowercase() == folded).ok_or_else(|| {
            let known: Vec<_> = self.options.iter().map(|option| &*option.name).collect();
            unacceptable(format!(
                "the access condition {} is unknown; there are: {}",
                quote(name),
                known.join(", ")
            ))
        })
    }

    fn read(&self, sent: NewAccessCondition, last_id: &mut i64) -> Result<Condition> {
        let is_odd = |(name, value): &(&String, &OtherValue)| {
            !HARMLESS_MEMBERS.contains(&name.as_str()) && !unhonoured::asks_nothing(value)
        };
        if let Some((name, _)) = sent.other.iter().find(is_odd) {
            return Err(unacceptable(format!(
                "an access condition has no member {}; it takes name, description, startDate, endDate and groupUUID",
                quote(name)
            )));
        }
        let option = self.option(&sent.name)?;
        let group = match (sent.group_uuid, option.select_group) {
            (Some(chosen), _) => chosen,
            (None, None) => option.group,
            (None, Some(parent)) => {
                return Err(unacceptable(format!(
                    "groupUUID must be given: a direct subgroup of the group {parent}"
                )));
            }
        };
        let condition = Condition {
            id: next_id(last_id),
            name: option.name.clone(),
            description: values::optional_text(sent.description, "the description", LABEL_BYTES)?,
            group,
            start: sent.start_date.map(|text| values::day(&text, "startDate", Bound::First)).transpose()?,
            end: sent.end_date.map(|text| values::day(&text, "endDate", Bound::Last)).transpose()?,
        };
        self.require_offered(&condition).map(|()| condition)
    }

    /// The condition as a client would send it, with one member replaced by the operation's value.
    fn with_member(
        &self,
        old: &Condition,
        member: &str,
        operation: &Operation,
    ) -> Result<NewAccessCondition> {
        let mut new = NewAccessCondition {
            name: old.name.clone(),
            description: old.description.clone(),
            start_date: old.start.map(|date| date.to_string()),
            end_date: old.end.map(|date| date.to_string()),
            group_uuid: Some(old.group),
            other: Default::default(),
        };
        match member {
            "name" => {
                // A group that came with the old name goes with it. One that was chosen stays.
                if self.option(&old.name).is_ok_and(|option| option.select_group.is_none()) {
                    new.group_uuid = None;
                }
                new.name = operation.value(member)?;
            }
            "description" => new.description = operation.value(member)?,
            "startDate" => new.start_date = operation.value(member)?,
            "endDate" => new.end_date = operation.value(member)?,
            "groupUUID" => new.group_uuid = operation.value(member)?,
            _ => return Err(unsupported()),
        }
        Ok(new)
    }
}

//! A file's access conditions.

use std::collections::HashSet;

use accession_shared::http::quote;
use chrono::{Months, NaiveDate};
use serde_json::{Value, json};
use uuid::Uuid;

use super::{
    limits::{CONDITIONS_PER_FILE, LABEL_BYTES},
    patch::{Operation, Verb, unsupported},
    values,
};
use crate::{
    config::ConditionOption,
    error::{Result, unacceptable},
    model::Condition,
};

/// What a new condition is checked against, and where its id comes from.
pub(crate) struct Terms<'a> {
    pub(crate) options: &'a [ConditionOption],
    /// Parent and child, for the groups that options select from.
    pub(crate) subgroups: &'a HashSet<(Uuid, Uuid)>,
    pub(crate) today: NaiveDate,
    pub(crate) last_id: &'a mut i64,
}

/// The latest date that an option allows.
pub(crate) fn latest(today: NaiveDate, months: Option<u16>) -> Option<NaiveDate> {
    today.checked_add_months(Months::new(months?.into()))
}

fn require_count(count: usize) -> Result<()> {
    match count {
        ..=CONDITIONS_PER_FILE => Ok(()),
        _ => Err(unacceptable(format!("a file may have {CONDITIONS_PER_FILE} access conditions"))),
    }
}

impl Terms<'_> {
    /// `path` is what follows `accessConditions`.
    pub(crate) fn patch(
        &mut self,
        conditions: &mut Vec<Condition>,
        operation: &Operation,
        path: &[&str],
    ) -> Result<()> {
        let value = &operation.value;
        match (operation.verb, path) {
            (Verb::Add | Verb::Replace, []) => *conditions = self.read_all(value)?,
            (Verb::Add, [place]) if *place == "-" || *place == conditions.len().to_string() => {
                conditions.push(self.read(value)?)
            }
            // Order means nothing among grants, so an add at an index swaps, as DSpace's documentation shows.
            (Verb::Add | Verb::Replace, [place]) => {
                let place = values::index(place, conditions.len())?;
                conditions[place] = self.read(value)?;
            }
            (
                Verb::Replace,
                [place, member @ ("name" | "description" | "startDate" | "endDate" | "groupUUID")],
            ) => {
                let place = values::index(place, conditions.len())?;
                let Condition { name, description, group, start, end, .. } = &conditions[place];
                let mut changed = json!({"name": name, "description": description, "groupUUID": group, "startDate": start, "endDate": end});
                changed[*member] = value.clone();
                conditions[place] = self.read(&changed)?;
            }
            (Verb::Remove, []) => conditions.clear(),
            (Verb::Remove, [place]) => drop(conditions.remove(values::index(place, conditions.len())?)),
            _ => return Err(unsupported()),
        }
        require_count(conditions.len())
    }

    pub(crate) fn read_all(&mut self, sent: &Value) -> Result<Vec<Condition>> {
        let list =
            sent.as_array().ok_or_else(|| unacceptable("access conditions must be given as an array"))?;
        require_count(list.len())?;
        list.iter().map(|sent| self.read(sent)).collect()
    }

    fn read(&mut self, sent: &Value) -> Result<Condition> {
        let name = values::text(&sent["name"], "an access condition's name", LABEL_BYTES)?;
        let option =
            self.options.iter().find(|option| option.name.to_lowercase() == name.to_lowercase()).ok_or_else(
                || {
                    let known: Vec<_> = self.options.iter().map(|option| &*option.name).collect();
                    unacceptable(format!(
                        "the access condition {} is unknown; there are: {}",
                        quote(&name),
                        known.join(", ")
                    ))
                },
            )?;
        let name = option.name.clone();
        let date = |member: &str, is_needed, months| match (
            values::date(&sent[member], member)?,
            latest(self.today, months),
        ) {
            (None, _) if is_needed => {
                Err(unacceptable(format!("the access condition {name} needs a {member}")))
            }
            (Some(_), _) if !is_needed => {
                Err(unacceptable(format!("the access condition {name} takes no {member}")))
            }
            (Some(date), Some(limit)) if date > limit => {
                Err(unacceptable(format!("{member} {date} is after the limit of {limit}")))
            }
            (date, _) => Ok(date),
        };
        let start = date("startDate", option.has_start_date, option.max_start_months)?;
        let end = date("endDate", option.has_end_date, option.max_end_months)?;
        if start.zip(end).is_some_and(|(start, end)| end <= start) {
            return Err(unacceptable("endDate must be after startDate"));
        }
        let group = match option.select_group {
            None => option.group,
            Some(parent) => Some(values::uuid(&sent["groupUUID"], "groupUUID")?)
                .filter(|chosen| self.subgroups.contains(&(parent, *chosen)))
                .ok_or_else(|| {
                    unacceptable(format!("groupUUID must be a direct subgroup of the group {parent}"))
                })?,
        };
        let description = values::optional_text(&sent["description"], "the description", LABEL_BYTES)?;
        *self.last_id += 1;
        Ok(Condition { id: *self.last_id, name, description, group, start, end })
    }
}

//! What an account may look like, and who may change which part of it.

use accession_shared::http::quote;
use serde_json::Value;
use uuid::Uuid;

use super::{
    access,
    limits::{EMAIL_BYTES, LABEL_BYTES, VALUE_BYTES},
    metadata,
    patch::{Operation, Verb},
    values,
};
use crate::{
    config::Config,
    error::{ApiError, Result, unacceptable},
    model::{Caller, Person},
};

/// An address as it is stored.
pub(crate) fn normal_email(text: &str) -> Result<String> {
    let email = text.trim().to_lowercase();
    let has_both_parts =
        email.split_once('@').is_some_and(|(name, host)| !name.is_empty() && !host.is_empty());
    if !has_both_parts
        || email.len() > EMAIL_BYTES
        || email.contains(|c: char| c.is_whitespace() || c.is_control())
    {
        return Err(unacceptable(format!("{} is not an email address", quote(text))));
    }
    Ok(email)
}

fn email(value: &Value) -> Result<String> {
    normal_email(&values::text(value, "the email address", LABEL_BYTES)?)
}

/// A new account without its password, and the password.
pub(crate) fn read(sent: &Value, config: &Config, now: i64) -> Result<(Person, Option<String>)> {
    let can_log_in = [&sent["canLogIn"], &sent["canLogin"]].into_iter().find(|flag| !flag.is_null());
    let person = Person {
        id: Uuid::new_v4(),
        email: email(&sent["email"])?,
        password_hash: None,
        can_log_in: can_log_in.map_or(Ok(true), |flag| values::flag(flag, "canLogIn"))?,
        netid: values::optional_text(&sent["netid"], "netid", LABEL_BYTES)?,
        metadata: metadata::read(&sent["metadata"], config)?,
        last_active: now,
        generation: 0,
    };
    Ok((person, values::optional_text(&sent["password"], "the password", VALUE_BYTES)?))
}

pub(crate) struct PasswordChange {
    pub(crate) new: String,
    /// To be checked, if given.
    pub(crate) current: Option<String>,
}

/// Applies all but a change of password, which it returns.
pub(crate) fn patch(
    person: &mut Person,
    caller: &Caller,
    operations: &[Operation],
    config: &Config,
) -> Result<Option<PasswordChange>> {
    let mut password = None;
    for operation in operations {
        let value = &operation.value;
        let mut run = || match (operation.verb, &*operation.path()) {
            (Verb::Add | Verb::Replace, ["password"]) => {
                password_change(caller, value).map(|change| password = Some(change))
            }
            (Verb::Add | Verb::Replace, [member @ ("canLogIn" | "canLogin" | "email" | "netid")]) => {
                access::administer(caller)?;
                match *member {
                    "email" => person.email = email(value)?,
                    "netid" => person.netid = values::optional_text(value, "netid", LABEL_BYTES)?,
                    _ => person.can_log_in = values::flag(value, "canLogIn")?,
                }
                Ok(())
            }
            _ => metadata::patch_object(&mut person.metadata, operation, config),
        };
        run().map_err(|error| operation.blame(error))?;
    }
    metadata::require_size(&person.metadata).map(|()| password)
}

fn password_change(caller: &Caller, value: &Value) -> Result<PasswordChange> {
    let new = values::text(
        if value.is_object() { &value["new_password"] } else { value },
        "new_password",
        VALUE_BYTES,
    )?;
    let current = values::optional_text(&value["current_password"], "current_password", VALUE_BYTES)?;
    // A stolen token must not be enough to take an account over.
    if current.is_none() && !caller.is_administrator() {
        return Err(ApiError::Forbidden("send the value as {\"new_password\": …, \"current_password\": …}"));
    }
    Ok(PasswordChange { new, current })
}

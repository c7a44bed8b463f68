//! What an account and a group may look like.

use accession_shared::http::quote;
use accession_types::requests::{NewEPerson, NewGroup, PasswordChange};

use super::{
    limits::{EMAIL_BYTES, LABEL_BYTES},
    metadata,
    patch::{Operation, Verb},
    unhonoured, values,
};
use crate::{
    config::Config,
    error::{Result, unacceptable},
    model::{Description, Metadata, Person},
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

pub(crate) struct NewAccount {
    /// Without a password.
    pub(crate) person: Person,
    pub(crate) metadata: Metadata,
    pub(crate) password: Option<String>,
}

pub(crate) fn read(sent: NewEPerson, config: &Config, now: i64) -> Result<NewAccount> {
    unhonoured::refuse_members(&sent.other)?;
    // If the two spellings disagree, the one that restricts counts.
    let mut can_log_in = true;
    for flag in sent.can_log_in.iter().chain(&sent.can_login) {
        can_log_in &= values::flag(flag, "canLogIn")?;
    }
    let metadata = metadata::read(sent.metadata, config)?;
    let person = Person {
        can_log_in,
        netid: values::optional_text(sent.netid, "netid", LABEL_BYTES)?,
        description: Description::of(&metadata),
        ..Person::new(normal_email(&sent.email)?, now)
    };
    Ok(NewAccount { person, metadata, password: sent.password })
}

/// Whether the patch changes more than people may change about themselves: their metadata and password.
pub(crate) fn needs_administrator(operations: &[Operation]) -> bool {
    let is_on_account = |operation: &Operation| {
        matches!(operation.verb, Verb::Add | Verb::Replace)
            && matches!(*operation.path(), ["canLogIn" | "canLogin" | "email" | "netid"])
    };
    operations.iter().any(is_on_account)
}

/// Applies all but a change of password, which it returns.
pub(crate) fn patch(
    person: &mut Person,
    metadata: &mut Metadata,
    operations: &[Operation],
    config: &Config,
) -> Result<Option<PasswordChange>> {
    let mut password = None;
    let mut apply = |operation: &Operation| {
        match (matches!(operation.verb, Verb::Add | Verb::Replace), &*operation.path()) {
            (true, ["password"]) => password = Some(password_change(operation)?),
            (true, ["email"]) => {
                person.email = normal_email(&operation.value::<String>("the email address")?)?
            }
            (true, ["netid"]) => {
                person.netid = values::optional_text(operation.value("netid")?, "netid", LABEL_BYTES)?;
            }
            (true, ["canLogIn" | "canLogin"]) => {
                person.can_log_in = values::flag(&operation.value("canLogIn")?, "canLogIn")?;
            }
            _ => metadata::patch_object(metadata, operation, config)?,
        }
        Ok(())
    };
    for operation in operations {
        apply(operation).map_err(|error| operation.blame(error))?;
    }
    person.description = Description::of(metadata);
    metadata::require_size(metadata).map(|()| password)
}

fn password_change(operation: &Operation) -> Result<PasswordChange> {
    match operation.json().starts_with('{') {
        true => operation.value("the change of password"),
        false => {
            Ok(PasswordChange { new_password: operation.value("new_password")?, current_password: None })
        }
    }
}

/// A new group's name, if it is given one, and its metadata.
pub(crate) fn read_group(sent: NewGroup, config: &Config) -> Result<(Option<String>, Metadata)> {
    unhonoured::refuse_members(&sent.other)?;
    if sent.permanent.map_or(Ok(false), |flag| values::flag(&flag, "permanent"))? {
        return Err(unacceptable("a new group cannot be permanent"));
    }
    Ok((
        values::optional_text(sent.name, "the group's name", LABEL_BYTES)?,
        metadata::read(sent.metadata, config)?,
    ))
}

//! Signing in and out, and the accounts behind it.

use std::time::Duration;

use accession_shared::{
    http::quote,
    token::{Audience, Token},
};
use uuid::Uuid;

use super::Api;
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, Metadata, Person, now},
    rules::limits::EMAIL_BYTES,
    store::{groups, people},
};

const LOGIN_LIFETIME: Duration = Duration::from_secs(30 * 60);
/// How long a request waits for the tus server to hear of void tokens. A chore tells it otherwise.
const ANNOUNCE_WAIT: Duration = Duration::from_secs(2);

pub(crate) struct NewPerson {
    pub(crate) email: String,
    pub(crate) password: Option<String>,
    pub(crate) can_log_in: bool,
    pub(crate) netid: Option<String>,
    pub(crate) metadata: Metadata,
}

/// An address as it is stored.
pub(super) fn normal_email(text: &str) -> Result<String> {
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

impl Api {
    /// A token that is not good makes its bearer a visitor; that is no error by itself.
    pub(crate) async fn caller(&self, token: Option<&str>) -> Result<Caller> {
        let Some(token) = token.and_then(|text| self.tokens.verify(text, Audience::Login)) else {
            return Ok(Caller::default());
        };
        let person = people::load(&mut self.database.reader().await?, token.person).await?;
        self.caller_for(person.filter(|person| token.generation >= person.generation)).await
    }

    async fn caller_for(&self, person: Option<Person>) -> Result<Caller> {
        let Some(person) = person.filter(|person| person.can_log_in) else { return Ok(Caller::default()) };
        let groups = groups::of_person(&mut self.database.reader().await?, person.id).await?;
        Ok(Caller { person: Some(person), groups })
    }

    /// Returns a login token.
    pub(crate) async fn log_in(&self, email: &str, password: &str) -> Result<String> {
        let person = match normal_email(email) {
            Ok(email) => people::by_email(&mut self.database.reader().await?, &email).await?,
            Err(_) => None,
        };
        let hash = person.as_ref().and_then(|person| person.password_hash.as_deref());
        let is_right = self.passwords.matches(password, hash).await?;
        self.login_token(&self.caller_for(person.filter(|_| is_right)).await?).await
    }

    pub(crate) async fn login_token(&self, caller: &Caller) -> Result<String> {
        let person = caller
            .person
            .as_ref()
            .ok_or(ApiError::Unauthenticated("the email address or the password is wrong"))?;
        people::note_activity(&mut self.database.writer().await?, person.id).await?;
        let mut token = Token::new(Audience::Login, person.id, LOGIN_LIFETIME);
        token.administrator = caller.is_administrator();
        token.generation = person.generation;
        Ok(self.tokens.sign(&token))
    }

    /// Voids all of the person's tokens, here and at the tus server.
    pub(crate) async fn log_out(&self, person: Uuid) -> Result<()> {
        people::raise_generation(&mut self.database.writer().await?, person).await?;
        self.announce_soon().await;
        Ok(())
    }

    pub(super) async fn announce_soon(&self) {
        let _ = tokio::time::timeout(ANNOUNCE_WAIT, self.announce_void_tokens()).await;
    }

    /// Returns whether there was anything to tell.
    pub(super) async fn announce_void_tokens(&self) -> Result<bool> {
        let unannounced = people::unannounced(&mut self.database.reader().await?).await?;
        for person in &unannounced {
            self.tus.void_tokens(person.id, person.generation).await?;
            people::note_announcement(&mut self.database.writer().await?, person).await?;
        }
        Ok(!unannounced.is_empty())
    }

    pub(crate) async fn create_person(&self, new: NewPerson) -> Result<Person> {
        let email = normal_email(&new.email)?;
        let password_hash = match &new.password {
            Some(password) => Some(self.passwords.hash(password).await?),
            None => None,
        };
        let NewPerson { can_log_in, netid, metadata, .. } = new;
        let person = Person {
            id: Uuid::new_v4(),
            email,
            password_hash,
            can_log_in,
            netid,
            metadata,
            last_active: now(),
            generation: 0,
        };
        if !people::insert(&mut self.database.writer().await?, &person).await? {
            return Err(unacceptable(format!(
                "someone has the email address {} already",
                quote(&person.email)
            )));
        }
        Ok(person)
    }
}

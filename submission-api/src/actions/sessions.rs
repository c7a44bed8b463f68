//! Signing in and out, and the tokens in between.

use std::time::Duration;

use accession_shared::token::{Audience, Token};
use uuid::Uuid;

use super::{Api, passwords::LONGEST_QUEUE};
use crate::{
    error::{ApiError, Result},
    model::{Caller, Person},
    rules::{access, people::normal_email},
    store::{failed_logins, groups, people},
};

const LOGIN_LIFETIME: Duration = Duration::from_secs(30 * 60);
/// Long enough for a download manager to come back for more ranges.
const ONE_FILE_LIFETIME: Duration = Duration::from_secs(3600);
/// DSpace's two seconds. Expiry is in whole seconds, so one more makes sure of them.
const ANY_FILE_LIFETIME: Duration = Duration::from_secs(3);
/// How long a request waits for the tus server to hear of void tokens. A chore tells it otherwise.
const ANNOUNCE_WAIT: Duration = Duration::from_secs(2);
const FREE_FAILURES: u32 = 3;

/// The least time between a wrong password and the next try: from half a second up to eight.
fn penalty(failures: u32) -> Duration {
    failures
        .checked_sub(FREE_FAILURES)
        .map_or(Duration::ZERO, |beyond| Duration::from_millis(500 << beyond.min(4)))
}

impl Api {
    /// A token that is not good makes its bearer a visitor; that is no error by itself.
    pub(crate) async fn caller(&self, token: Option<&str>) -> Result<Caller> {
        self.bearer_of(token.and_then(|text| self.tokens.verify(text, Audience::Login))).await
    }

    /// Like [`Self::caller`], for a download token that is shown for this bitstream.
    pub(crate) async fn downloader(&self, token: &str, bitstream: Uuid) -> Result<Caller> {
        let token = self.tokens.verify(token, Audience::Download);
        self.bearer_of(token.filter(|token| token.bitstream.is_none_or(|only| only == bitstream))).await
    }

    async fn bearer_of(&self, token: Option<Token>) -> Result<Caller> {
        let Some(token) = token else { return Ok(Caller::default()) };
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
            Ok(email) => self.check_password(&email, password).await?,
            Err(_) => None,
        };
        self.login_token(&self.caller_for(person).await?).await
    }

    /// The person, if this is their password. Wrong ones slow the next attempts down.
    pub(super) async fn check_password(&self, email: &str, password: &str) -> Result<Option<Person>> {
        // Attempts on one address take turns, so that sending many at once gains nothing.
        let _turn =
            self.login_turns.wait(email.into(), LONGEST_QUEUE).await.ok_or(ApiError::TooManyLogins)?;
        let (failures, since_last) = failed_logins::recent(&mut self.database.reader().await?, email).await?;
        tokio::time::sleep(penalty(failures).saturating_sub(since_last)).await;

        let person = people::by_email(&mut self.database.reader().await?, email).await?;
        let hash = person.as_ref().and_then(|person| person.password_hash.as_deref());
        if !self.passwords.matches(password, hash).await? {
            failed_logins::add(&mut self.database.writer().await?, email).await?;
            return Ok(None);
        }
        if failures > 0 {
            failed_logins::clear(&mut self.database.writer().await?, email).await?;
        }
        Ok(person)
    }

    pub(crate) async fn login_token(&self, caller: &Caller) -> Result<String> {
        let person = caller
            .person
            .as_ref()
            .ok_or(ApiError::Unauthenticated("the email address or the password is wrong"))?;
        people::note_activity(&mut self.database.writer().await?, person.id).await?;
        let mut token = Token::new(Audience::Login, person.id, LOGIN_LIFETIME);
        (token.administrator, token.generation) = (caller.is_administrator(), person.generation);
        Ok(self.tokens.sign(&token))
    }

    /// It stands for the person and no more: whether they may download is decided when it is used.
    pub(crate) fn download_token(&self, caller: &Caller, bitstream: Option<Uuid>) -> Result<String> {
        let person = access::signed_in(caller)?;
        let mut token = Token::new(
            Audience::Download,
            person.id,
            bitstream.map_or(ANY_FILE_LIFETIME, |_| ONE_FILE_LIFETIME),
        );
        (token.bitstream, token.generation) = (bitstream, person.generation);
        Ok(self.tokens.sign(&token))
    }

    /// Voids all of the person's tokens, here and at the tus server. An expired token will do: it
    /// still works for its uploads.
    pub(crate) async fn log_out(&self, token: &str) -> Result<()> {
        let Some(person) =
            self.bearer_of(self.tokens.verify_even_if_expired(token, Audience::Login)).await?.person
        else {
            return Ok(());
        };
        people::raise_generation(&mut self.database.writer().await?, person.id).await?;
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
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_slips_cost_nothing_and_guessing_costs_eight_seconds_a_try() {
        let waits = [0, 2, 3, 4, 7, u32::MAX].map(|failures| penalty(failures).as_millis());
        assert_eq!(waits, [0, 0, 500, 1000, 8000, 8000]);
    }
}

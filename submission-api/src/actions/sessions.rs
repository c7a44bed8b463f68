//! Signing in and out, and the tokens in between.

use std::{net::IpAddr, sync::Arc, time::Duration};

use accession_shared::token::{Audience, Token, TokenKey};
use uuid::Uuid;

use super::{
    due_jobs::{self, DueJobs, Taken},
    keyed_lock::KeyedLock,
    passwords::{LONGEST_QUEUE, Passwords},
    repository::{Repository, require},
};
use crate::{
    error::{ApiError, Result},
    model::{Caller, Credential, Party, Person},
    outside::tus::TusLink,
    rules::{
        access::{Act, SIGN_IN},
        people::normal_email,
    },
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

pub(crate) struct Sessions {
    repository: Arc<Repository>,
    tokens: TokenKey,
    pub(super) passwords: Passwords,
    /// By email address, so that sending many attempts at once gains nothing.
    attempts: KeyedLock<String>,
    announcements: Announcements,
}

impl Sessions {
    pub(super) fn new(repository: Arc<Repository>, tokens: TokenKey, tus: Arc<TusLink>) -> Self {
        let announcements = Announcements { repository: repository.clone(), tus };
        Self {
            repository,
            tokens,
            passwords: Passwords::default(),
            attempts: KeyedLock::new(),
            announcements,
        }
    }

    pub(super) fn start_chores(&self) {
        due_jobs::start(&self.repository.platform, self.announcements.clone());
    }

    /// A token that is not good makes its bearer a visitor; that is no error by itself.
    pub(crate) async fn identify(&self, token: Option<&str>, address: Option<IpAddr>) -> Result<Caller> {
        let token = token.and_then(|text| self.tokens.verify(text, Audience::Login));
        Ok(self.bearer_of(token, Credential::Login).await?.unwrap_or_else(|| Caller::visitor(address)))
    }

    /// Like [`Self::identify`], for a visitor who shows a download token.
    pub(crate) async fn identify_by_link(&self, visitor: &Caller, token: &str) -> Result<Caller> {
        let token = self.tokens.verify(token, Audience::Download);
        let credential = Credential::Download(token.as_ref().and_then(|token| token.bitstream));
        Ok(self.bearer_of(token, credential).await?.unwrap_or_else(|| visitor.clone()))
    }

    async fn bearer_of(&self, token: Option<Token>, credential: Credential) -> Result<Option<Caller>> {
        let Some(token) = token else { return Ok(None) };
        let db = &mut self.repository.reader(Party::Person(token.person)).await?;
        let is_good = |person: &Person| person.can_log_in && token.generation >= person.generation;
        let Some(person) = people::load(db, token.person).await?.filter(is_good) else { return Ok(None) };
        let groups = groups::of_person(db, person.id).await?;
        Ok(Some(Caller::known(person, groups, credential)))
    }

    /// Returns a login token.
    pub(crate) async fn log_in(&self, visitor: &Caller, email: &str, password: &str) -> Result<String> {
        let person = match normal_email(email) {
            Ok(email) => self.check_password(visitor.party, &email, password).await?,
            Err(_) => None,
        };
        let wrong = ApiError::Unauthenticated("the email address or the password is wrong");
        let person = person.filter(|person| person.can_log_in).ok_or(wrong)?;
        let groups = groups::of_person(&mut *self.repository.reader(visitor.party).await?, person.id).await?;
        self.refresh(&Caller::known(person, groups, Credential::Login)).await
    }

    /// The person, if this is their password. Wrong ones slow the next attempts down.
    pub(super) async fn check_password(
        &self,
        party: Party,
        email: &str,
        password: &str,
    ) -> Result<Option<Person>> {
        let repository = &self.repository;
        let _guard = self.attempts.lock(email.into(), LONGEST_QUEUE).await.ok_or(ApiError::TooManyLogins)?;
        let (failures, since_last) =
            failed_logins::recent(&mut *repository.reader(party).await?, email).await?;
        tokio::time::sleep(penalty(failures).saturating_sub(since_last)).await;

        let person = people::by_email(&mut *repository.reader(party).await?, email).await?;
        let hash = person.as_ref().and_then(|person| person.password_hash.as_deref());
        if !self.passwords.matches(password, hash).await? {
            failed_logins::add(&mut *repository.writer(party).await?, email).await?;
            return Ok(None);
        }
        if failures > 0 {
            failed_logins::clear(&mut *repository.writer(party).await?, email).await?;
        }
        Ok(person)
    }

    /// Returns a new login token.
    pub(crate) async fn refresh(&self, caller: &Caller) -> Result<String> {
        let person = account_of(caller)?;
        people::note_activity(&mut *self.repository.writer(caller.party).await?, person.id).await?;
        let mut token = Token::new(Audience::Login, person.id, LOGIN_LIFETIME);
        (token.administrator, token.generation) = (caller.is_administrator(), person.generation);
        Ok(self.tokens.sign(&token))
    }

    /// It stands for the person and no more: whether they may download is decided when it is used.
    pub(crate) fn download_token(&self, caller: &Caller, bitstream: Option<Uuid>) -> Result<String> {
        let person = account_of(caller)?;
        let lifetime = bitstream.map_or(ANY_FILE_LIFETIME, |_| ONE_FILE_LIFETIME);
        let mut token = Token::new(Audience::Download, person.id, lifetime);
        (token.bitstream, token.generation) = (bitstream, person.generation);
        Ok(self.tokens.sign(&token))
    }

    /// Voids all of the person's tokens, here and at the tus server. An expired token will do: it
    /// still works for its uploads.
    pub(crate) async fn log_out(&self, token: &str) -> Result<()> {
        let token = self.tokens.verify_even_if_expired(token, Audience::Login);
        if let Some(Caller { person: Some(person), party, .. }) =
            self.bearer_of(token, Credential::Login).await?
        {
            people::raise_generation(&mut *self.repository.writer(party).await?, person.id).await?;
            self.announce_soon().await;
        }
        Ok(())
    }

    pub(super) async fn announce_soon(&self) {
        let _ = tokio::time::timeout(ANNOUNCE_WAIT, due_jobs::run_batch(&self.announcements)).await;
    }
}

/// The caller's own account.
pub(super) fn account_of(caller: &Caller) -> Result<&Person> {
    require(caller, Act::UseAccount)?;
    caller.person.as_ref().ok_or(SIGN_IN)
}

/// Telling the tus server whose tokens have become void.
#[derive(Clone)]
struct Announcements {
    repository: Arc<Repository>,
    tus: Arc<TusLink>,
}

impl DueJobs for Announcements {
    const NAME: &str = "announce void tokens";
    type Job = Person;

    async fn take(&self, most: u32) -> Result<Taken<Person>> {
        Ok(people::unannounced(&mut self.repository.database.reader().await?, most).await?.into())
    }

    async fn run(&self, person: Person) -> Result<()> {
        self.tus.void_tokens(person.id, person.generation).await?;
        Ok(people::note_announcement(&mut self.repository.database.writer().await?, &person).await?)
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

//! Creating and changing people's accounts.

use std::sync::Arc;

use accession_shared::{
    database::{Database, Transaction},
    http::quote,
    settings::Settings,
};
use accession_types::requests::{NewEPerson, PasswordChange};
use uuid::Uuid;

use super::{
    passwords::Passwords,
    repository::{Repository, require},
    resource::Resource,
    rights::{self, RightsChange},
    sessions::Sessions,
};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, Person, now},
    rules::{
        access::Act,
        patch::Operation,
        people::{self as rules, NewAccount, normal_email},
    },
    store::{
        self,
        descriptions::{self, Subject},
        failed_logins, people,
    },
};

const UNKNOWN: ApiError = ApiError::NotFound("person");

pub(crate) struct Accounts {
    repository: Arc<Repository>,
    sessions: Arc<Sessions>,
}

impl Accounts {
    pub(super) fn new(repository: Arc<Repository>, sessions: Arc<Sessions>) -> Self {
        Self { repository, sessions }
    }

    pub(crate) async fn create(
        &self,
        caller: &Caller,
        body: impl Future<Output = Result<NewEPerson>>,
    ) -> Result<Resource> {
        require(caller, Act::Administer)?;
        let NewAccount { mut person, metadata, password } =
            rules::read(body.await?, &self.repository.config, now())?;
        if let Some(password) = password {
            person.password_hash = Some(self.sessions.passwords.hash(&password).await?);
        }
        match people::insert(&mut *self.repository.writer(caller.party).await?, &person, &metadata).await? {
            true => Ok(Resource::Person(person.into())),
            false => Err(taken(&person.email)),
        }
    }

    pub(crate) async fn patch(
        &self,
        caller: &Caller,
        id: Uuid,
        body: impl Future<Output = Result<Vec<Operation>>>,
    ) -> Result<Resource> {
        let (repository, subject) = (&self.repository, Subject::Person(id));
        require(caller, Act::StandInFor(id))?;
        let seen = people::load(&mut *repository.reader(caller.party).await?, id).await?.ok_or(UNKNOWN)?;
        let operations = body.await?;
        let act = if rules::needs_administrator(&operations) { Act::Administer } else { Act::StandInFor(id) };
        require(caller, act)?;
        let _room = repository.memory.edits.take_for_json(caller.party, seen.description.bytes).await?;

        // Tried out first: passwords take time, which a transaction should not wait for.
        let mut metadata =
            descriptions::complete(&mut *repository.reader(caller.party).await?, subject, &seen.description)
                .await?;
        let new_hash = match rules::patch(&mut seen.clone(), &mut metadata, &operations, &repository.config)?
        {
            Some(change) => Some(self.hash_new_password(caller, &seen, change).await?),
            None => None,
        };

        let mut change = RightsChange::begin(repository, caller).await?;
        let db = &mut change.db;
        require(&rights::as_of_now(db, caller).await?, act)?;
        let mut person = people::load(db, id).await?.ok_or(UNKNOWN)?;
        metadata = descriptions::complete(db, subject, &person.description).await?;
        rules::patch(&mut person, &mut metadata, &operations, &repository.config)?;
        if people::by_email(db, &person.email).await?.is_some_and(|other| other.id != id) {
            return Err(taken(&person.email));
        }
        if new_hash.is_some() || !person.can_log_in {
            people::raise_generation(db, id).await?;
        }
        if let Some(hash) = &new_hash {
            set_password(db, &person, hash).await?;
        }
        people::update(db, &person).await?;
        descriptions::save(db, subject, &metadata).await?;
        change.commit(&self.sessions).await.map(|()| Resource::Person(person.into()))
    }

    async fn hash_new_password(
        &self,
        caller: &Caller,
        person: &Person,
        change: PasswordChange,
    ) -> Result<String> {
        match &change.current_password {
            Some(current) => {
                let known = self.sessions.check_password(caller.party, &person.email, current).await?;
                known.ok_or(ApiError::Forbidden("current_password is wrong"))?;
            }
            // A stolen token must not be enough to take an account over.
            None => require(caller, Act::Administer).map_err(|_| {
                ApiError::Forbidden("send the value as {\"new_password\": …, \"current_password\": …}")
            })?,
        }
        self.sessions.passwords.hash(&change.new_password).await
    }
}

fn taken(email: &str) -> ApiError {
    unacceptable(format!("someone has the email address {} already", quote(email)))
}

async fn set_password(db: &mut Transaction, person: &Person, hash: &str) -> Result<()> {
    people::set_password(db, person.id, hash).await?;
    Ok(failed_logins::clear(db, &person.email).await?)
}

/// For the command line. A running server tells the tus server of the void tokens.
pub(crate) async fn reset_password(settings: &Settings, email: &str, password: &str) -> anyhow::Result<()> {
    let database = Database::open_existing(settings, &store::SCHEMA).await?;
    let (email, hash) = (normal_email(email)?, Passwords::default().hash(password).await?);
    let mut db = database.begin().await?;
    let nobody = || unacceptable(format!("nobody has the email address {} in this database", quote(&email)));
    let person = people::by_email(&mut db, &email).await?.ok_or_else(nobody)?;
    set_password(&mut db, &person, &hash).await?;
    people::raise_generation(&mut db, person.id).await?;
    people::update(&mut db, &Person { can_log_in: true, ..person }).await?;
    Ok(db.commit().await?)
}

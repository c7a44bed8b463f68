//! Creating and changing people's accounts.

use accession_shared::{
    database::{Database, Transaction},
    http::quote,
};
use uuid::Uuid;

use super::{Api, passwords::Passwords};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, Person},
    rules::{
        patch::Operation,
        people::{self as rules, normal_email},
    },
    store::{failed_logins, people},
};

fn taken(email: &str) -> ApiError {
    unacceptable(format!("someone has the email address {} already", quote(email)))
}

impl Api {
    pub(crate) async fn create_person(&self, mut person: Person, password: Option<&str>) -> Result<Person> {
        if let Some(password) = password {
            person.password_hash = Some(self.passwords.hash(password).await?);
        }
        match people::insert(&mut self.database.writer().await?, &person).await? {
            true => Ok(person),
            false => Err(taken(&person.email)),
        }
    }

    pub(crate) async fn patch_person(
        &self,
        caller: &Caller,
        seen: &Person,
        operations: &[Operation],
    ) -> Result<Person> {
        // Tried out first: passwords take time, which a transaction should not wait for.
        let mut new_hash = None;
        if let Some(change) = rules::patch(&mut seen.clone(), caller, operations, &self.config)? {
            if let Some(current) = &change.current
                && self.check_password(&seen.email, current).await?.is_none()
            {
                return Err(ApiError::Forbidden("current_password is wrong"));
            }
            new_hash = Some(self.passwords.hash(&change.new).await?);
        }

        let mut change = self.begin_rights_change().await?;
        let db = &mut change.transaction;
        let mut person = people::load(db, seen.id).await?.ok_or(ApiError::NotFound("person"))?;
        rules::patch(&mut person, caller, operations, &self.config)?;
        if people::by_email(db, &person.email).await?.is_some_and(|other| other.id != person.id) {
            return Err(taken(&person.email));
        }
        if new_hash.is_some() || !person.can_log_in {
            people::raise_generation(db, person.id).await?;
        }
        if let Some(hash) = &new_hash {
            set_password(db, person.id, &person.email, hash).await?;
        }
        people::update(db, &person).await?;
        self.commit_rights_change(change).await.map(|()| person)
    }
}

async fn set_password(db: &mut Transaction, id: Uuid, email: &str, hash: &str) -> Result<()> {
    people::set_password(db, id, hash).await?;
    Ok(failed_logins::clear(db, email).await?)
}

/// For the command line. A running server tells the tus server of the void tokens.
pub(crate) async fn reset_password(database: &Database, email: &str, password: &str) -> Result<()> {
    let (email, hash) = (normal_email(email)?, Passwords::default().hash(password).await?);
    let mut transaction = database.begin().await?;
    let nobody = || unacceptable(format!("nobody has the email address {} in this database", quote(&email)));
    let person = people::by_email(&mut transaction, &email).await?.ok_or_else(nobody)?;
    set_password(&mut transaction, person.id, &email, &hash).await?;
    people::raise_generation(&mut transaction, person.id).await?;
    people::update(&mut transaction, &Person { can_log_in: true, ..person }).await?;
    Ok(transaction.commit().await?)
}

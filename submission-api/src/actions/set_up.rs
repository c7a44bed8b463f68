//! The first start: the two permanent groups, an administrator, and a collection open to everyone.

use accession_shared::settings::Secret;
use anyhow::Context;
use uuid::Uuid;

use super::{Api, random_password};
use crate::{
    ApiSettings,
    model::{ADMINISTRATORS, EVERYONE, Group, Metadata, Person, PlaceKind, now},
    rules::people::normal_email,
    store::{counters::Counter, groups, people, places},
};

impl Api {
    /// Returns the lines that say how to sign in.
    pub(crate) async fn set_up(&self, settings: &ApiSettings) -> anyhow::Result<String> {
        let email = normal_email(&settings.admin_email).context("ACCESSION_ADMIN_EMAIL")?;
        let given_password = Secret::from_env("ACCESSION_ADMIN_PASSWORD")?;
        let as_before = "          with the fields user and password, as set at the first start (if lost, see the reset-password command)".to_owned();
        if Counter::Starts.value(&mut self.database.reader().await?).await? > 0 {
            return Ok(as_before);
        }

        let password = given_password.clone().unwrap_or_else(|| Secret::from(&*random_password()));
        let administrator = Person {
            id: Uuid::new_v4(),
            email: email.clone(),
            password_hash: Some(self.passwords.hash_unchecked(password.expose()).await?),
            can_log_in: true,
            netid: None,
            metadata: Metadata::default(),
            last_active: now(),
            generation: 0,
        };
        let mut db = self.database.begin().await?;
        // Of replicas that start together, one gets to count first.
        if Counter::Starts.add(&mut db, 1).await? > 1 {
            return Ok(as_before);
        }

        let prefix = &self.config.handle_prefix;
        let community =
            places::insert(&mut db, PlaceKind::Community, None, &Metadata::titled(&self.config.name), prefix)
                .await?;
        let collection = places::insert(
            &mut db,
            PlaceKind::Collection,
            Some(community.id),
            &Metadata::titled("Research data"),
            prefix,
        )
        .await?;
        let submitters = Group::submitters_of(collection.id);
        let permanent =
            |id, name: &str| Group { id, name: name.into(), permanent: true, metadata: Metadata::default() };
        for group in
            [&permanent(EVERYONE, "Anonymous"), &permanent(ADMINISTRATORS, "Administrator"), &submitters]
        {
            groups::insert(&mut db, group).await?;
        }
        groups::add_subgroup(&mut db, submitters.id, EVERYONE).await?;
        places::set_submitters(&mut db, collection.id, submitters.id).await?;
        people::insert(&mut db, &administrator).await?;
        groups::add_person(&mut db, ADMINISTRATORS, administrator.id).await?;
        db.commit().await?;

        Ok(match given_password {
            Some(_) => format!("User:     {email}, with the password in ACCESSION_ADMIN_PASSWORD"),
            None => format!(
                "User:     {email}\nPassword: {}\nThe password is shown only this once.",
                password.expose()
            ),
        })
    }
}

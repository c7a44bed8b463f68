//! What a start checks, and what the first one creates.

use accession_shared::{
    database::{Database, Transaction},
    settings::Secret,
    storage::Storage,
    storage_binding::{self, Service},
};
use anyhow::Context;
use uuid::Uuid;

use super::{
    passwords::{Passwords, random_password},
    repository::Repository,
};
use crate::{
    config::Config,
    model::{ADMINISTRATORS, ContainerKind, EVERYONE, Group, Metadata, Person, now},
    rules::people::normal_email,
    settings::ApiSettings,
    store::{containers, counters::Counter, groups, objects, people},
};

const AS_BEFORE: &str = "          with the fields user and password, as set at the first start (if lost, see the reset-password command)";

/// Fails unless the storage is this database's, and prepares it.
pub(super) async fn check_storage(database: &Database, storage: &Storage) -> anyhow::Result<()> {
    let samples = objects::samples(&mut database.reader().await?).await?;
    storage_binding::check(database, Service::Api, storage, &samples).await?;
    storage_binding::prepare(Service::Api, storage).await?;
    if !samples.is_empty() {
        storage_binding::bind(database, Service::Api, storage).await?;
    }
    Ok(())
}

/// On a new database, creates the two permanent groups, an administrator, and a collection open to
/// everyone. Returns the lines that say how to sign in.
pub(super) async fn first_start(repository: &Repository, settings: &ApiSettings) -> anyhow::Result<String> {
    let email = normal_email(&settings.admin_email).context("ACCESSION_ADMIN_EMAIL")?;
    let given_password = Secret::from_env("ACCESSION_ADMIN_PASSWORD")?;
    if Counter::Starts.value(&mut repository.database.reader().await?).await? > 0 {
        return Ok(AS_BEFORE.into());
    }

    let password = given_password.clone().unwrap_or_else(|| Secret::from(&*random_password()));
    let password_hash = Some(Passwords::default().hash_unchecked(password.expose()).await?);
    let mut db = repository.database.begin().await?;
    // Of replicas that start together, one gets to count first.
    if Counter::Starts.add(&mut db, 1).await? > 1 {
        return Ok(AS_BEFORE.into());
    }
    create_directory(
        &mut db,
        &repository.config,
        &Person { password_hash, ..Person::new(email.clone(), now()) },
    )
    .await?;
    db.commit().await?;

    Ok(match given_password {
        Some(_) => format!("User:     {email}, with the password in ACCESSION_ADMIN_PASSWORD"),
        None => format!(
            "User:     {email}\nPassword: {}\nThe password is shown only this once.",
            password.expose()
        ),
    })
}

async fn create_directory(
    db: &mut Transaction,
    config: &Config,
    administrator: &Person,
) -> anyhow::Result<()> {
    let (prefix, none) = (&config.handle_prefix, &Metadata::default());
    let (site, data) = (Metadata::titled(&config.name), Metadata::titled("Research data"));
    let community = containers::insert(db, ContainerKind::Community, None, &site, prefix).await?;
    let collection =
        containers::insert(db, ContainerKind::Collection, Some(community.id), &data, prefix).await?;

    let submitters = Group::submitters_of(collection.id, none);
    let permanent = |id, name: &str| Group { id, permanent: true, ..Group::new(name.into(), none) };
    for group in [&permanent(EVERYONE, "Anonymous"), &permanent(ADMINISTRATORS, "Administrator"), &submitters]
    {
        groups::insert(db, group, none).await?;
    }
    groups::add_subgroup(db, submitters.id, EVERYONE).await?;
    containers::set_submitters(db, collection.id, submitters.id).await?;
    people::insert(db, administrator, none).await?;
    Ok(groups::add_person(db, ADMINISTRATORS, administrator.id).await?)
}

/// Logs each collection and group that the configuration names and the database lacks. A mistyped one
/// would silently leave a collection with the default rules. It stops no start, as it may yet be created.
pub(super) async fn report_unknown_references(repository: &Repository) -> anyhow::Result<()> {
    let (config, db) = (&repository.config, &mut repository.database.reader().await?);
    let default = config.default_collection.map(|id| ("default-collection", id.to_string()));
    for (setting, name) in
        config.collections.keys().map(|name| ("[collections]", name.clone())).chain(default)
    {
        let found = match name.parse::<Uuid>() {
            Ok(id) => containers::load(db, ContainerKind::Collection, id).await?,
            Err(_) => containers::by_handle(db, &name).await?,
        };
        if found.is_none_or(|found| found.kind != ContainerKind::Collection) {
            tracing::warn!("--config: {setting} names {name:?}, and there is no such collection");
        }
    }
    let mut named: Vec<_> =
        config.condition_options().map(|option| option.select_group.unwrap_or(option.group)).collect();
    named.sort_unstable();
    named.dedup();
    for group in named {
        if groups::load(db, group).await?.is_none() {
            tracing::warn!("--config: an access condition names {group}, and there is no such group");
        }
    }
    Ok(())
}

//! The only door to the repository. An action loads what the rules need, asks them, and stores the result.
//!
//! Where an action takes a request's body as a future, it awaits that only once the caller has been let
//! in, so that a stranger's body is never read.

mod accounts;
mod bitstreams;
mod bundles;
mod containers;
mod contents;
mod drafts;
mod due_jobs;
mod editing;
mod file_stream;
mod fixity;
mod groups;
mod imports;
mod intake;
mod items;
mod keyed_lock;
mod passwords;
mod reading;
mod repository;
mod resource;
mod rights;
mod sessions;
mod set_up;
mod shares;

use std::sync::Arc;

use accession_shared::{Platform, database::Database, token::TokenKey};

use crate::{
    config::Config,
    error::Result,
    model::Caller,
    outside::tus::{LocalTus, TusLink},
    settings::ApiSettings,
    store,
};
pub(crate) use accounts::{Accounts, reset_password};
pub(crate) use bitstreams::{Bitstreams, Source as ContentSource};
pub(crate) use bundles::Bundles;
pub(crate) use containers::Containers;
pub(crate) use contents::{ChangeReport, DraftContents, Projection};
pub(crate) use drafts::{Drafts, FilePage};
pub(crate) use editing::{ChangeOptions, Changed, Shown};
pub(crate) use file_stream::FileStream;
pub(crate) use fixity::{Fixity, RecordedContent, RecordedFile};
pub(crate) use groups::Groups;
pub(crate) use imports::Imports;
pub(crate) use intake::{Batch, Declared, IncomingFile, UploadPart, UploadParts};
pub(crate) use items::Items;
pub(crate) use passwords::random_password;
pub(crate) use reading::{Entries, Reader, Related, TreePage};
pub(crate) use resource::{Kind, Relation, Resource};
pub(crate) use sessions::Sessions;
pub(crate) use shares::Share;
use {editing::Editor, intake::Intake, repository::Repository};

/// The actions, by their subject.
pub(crate) struct Actions {
    pub(crate) sessions: Arc<Sessions>,
    pub(crate) accounts: Accounts,
    pub(crate) groups: Groups,
    pub(crate) containers: Containers,
    pub(crate) drafts: Drafts,
    pub(crate) items: Items,
    pub(crate) bundles: Bundles,
    pub(crate) bitstreams: Bitstreams,
    pub(crate) imports: Arc<Imports>,
    pub(crate) reader: Reader,
    repository: Arc<Repository>,
    intake: Arc<Intake>,
}

impl Actions {
    /// Opens the database, sets a new repository up, and starts the background work. Also returns the
    /// lines that say how to sign in.
    pub(crate) async fn start(
        platform: Arc<Platform>,
        settings: &ApiSettings,
        tokens: TokenKey,
        local_tus: Option<LocalTus>,
    ) -> anyhow::Result<(Self, String)> {
        let config = Config::load(settings.config.as_deref())?;
        let tus = Arc::new(TusLink::new(settings, local_tus, tokens.clone(), platform.storage.clone())?);
        let database = Database::open(&platform.settings, &store::SCHEMA).await?;
        set_up::check_storage(&database, &platform.storage).await?;

        let repository = Arc::new(Repository::new(platform, config, database).await);
        let sign_in = set_up::first_start(&repository, settings).await?;
        set_up::report_unknown_references(&repository).await?;

        let sessions = Arc::new(Sessions::new(repository.clone(), tokens, tus.clone()));
        let intake = Arc::new(Intake::new(repository.clone(), tus, settings)?);
        let editor = Arc::new(Editor::new(repository.clone()));
        let imports = Arc::new(Imports::new(repository.clone())?);
        sessions.start_chores();
        intake.start_chores();
        let actions = Self {
            accounts: Accounts::new(repository.clone(), sessions.clone()),
            groups: Groups::new(repository.clone(), sessions.clone()),
            containers: Containers::new(repository.clone(), sessions.clone()),
            drafts: Drafts::new(repository.clone(), editor.clone(), intake.clone(), imports.clone()),
            items: Items::new(repository.clone(), editor.clone()),
            bundles: Bundles::new(repository.clone(), editor.clone(), intake.clone()),
            bitstreams: Bitstreams::new(repository.clone(), editor.clone()),
            reader: Reader::new(repository.clone(), editor),
            sessions,
            imports,
            repository,
            intake,
        };
        Ok((actions, sign_in))
    }

    pub(crate) fn config(&self) -> &Config {
        &self.repository.config
    }

    pub(crate) fn platform(&self) -> &Platform {
        &self.repository.platform
    }

    /// For the readiness probe.
    pub(crate) fn database(&self) -> &Database {
        &self.repository.database
    }

    /// The tus endpoint as the client at `base_url` sees it.
    pub(crate) fn tus_url(&self, base_url: &str) -> String {
        self.intake.tus.public_url(base_url)
    }

    /// Waits until there is memory for a request's body of this size, and for what is made of it.
    pub(crate) async fn room_for_body(&self, caller: &Caller, bytes: u64) -> Result<Share> {
        self.repository.memory.bodies.take_for_json(caller.party, bytes).await
    }
}

#[cfg(test)]
mod tests;

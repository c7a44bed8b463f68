//! Carrying changes out: each action gathers what the rules need, applies them, and stores the result.

mod accounts;
mod attach;
mod attachment_reports;
mod binding;
mod chores;
mod directory;
mod drafts;
mod imports;
mod items;
mod passwords;
mod receive;
mod sessions;
mod set_up;
mod turns;

use std::sync::Arc;

use accession_shared::{Platform, database::Database, token::TokenKey};

use crate::{
    config::Config,
    outside::{fetch::Fetcher, sources::Sources},
    rules::remote::Guard,
    store::{items::Key, tus::TusLink},
};
pub(crate) use accounts::reset_password;
pub(crate) use directory::Member;
pub(crate) use drafts::Draft;
pub(crate) use items::Editing;
use passwords::Passwords;
pub(crate) use passwords::random_password;
pub(crate) use receive::Batch;
use turns::Turns;

pub(crate) struct Api {
    pub(crate) platform: Arc<Platform>,
    pub(crate) database: Database,
    pub(crate) config: Config,
    pub(crate) tus: TusLink,
    pub(crate) external: Sources,
    fetcher: Fetcher,
    tokens: TokenKey,
    passwords: Passwords,
    login_turns: Turns<String>,
    /// Waiting here, and not on the row, keeps a busy item from taking all database connections.
    item_turns: Turns<Key>,
    live_batches: receive::LiveBatches,
    bound_to_storage: tokio::sync::OnceCell<()>,
}

impl Api {
    pub(crate) fn new(
        platform: Arc<Platform>,
        database: Database,
        config: Config,
        tokens: TokenKey,
        tus: TusLink,
        guard: Guard,
    ) -> anyhow::Result<Self> {
        Ok(Self {
            external: Sources::new(&config)?,
            fetcher: Fetcher::new(guard, platform.settings.body_timeout, config.contact_email.as_deref())?,
            platform,
            database,
            config,
            tus,
            tokens,
            passwords: Passwords::default(),
            login_turns: Turns::new(),
            item_turns: Turns::new(),
            live_batches: Default::default(),
            bound_to_storage: Default::default(),
        })
    }
}

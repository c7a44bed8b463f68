//! Carrying changes out: each action gathers what the rules need, applies them, and stores the result.

mod accounts;
mod attach;
mod chores;
mod drafts;
mod items;
mod passwords;
mod set_up;

use std::sync::Arc;

use accession_shared::{Platform, database::Database, token::TokenKey};

use crate::{config::Config, store::tus::TusLink};
pub(crate) use accounts::NewPerson;
pub(crate) use drafts::Draft;
use passwords::Passwords;

pub(crate) struct Api {
    pub(crate) platform: Arc<Platform>,
    pub(crate) database: Database,
    pub(crate) config: Config,
    pub(crate) tus: TusLink,
    tokens: TokenKey,
    passwords: Passwords,
}

impl Api {
    pub(crate) fn new(
        platform: Arc<Platform>,
        database: Database,
        config: Config,
        tokens: TokenKey,
        tus: TusLink,
    ) -> Self {
        Self { platform, database, config, tus, tokens, passwords: Passwords::default() }
    }
}

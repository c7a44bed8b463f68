//! Whom a reply is for.

use std::sync::Arc;

use super::embeds::Embed;
use crate::{
    actions::{Actions, Entries, Reader, Related, Resource},
    error::{ApiError, Result},
    http::urls::Urls,
    model::Caller,
};

pub(super) struct Context {
    pub(super) actions: Arc<Actions>,
    pub(super) caller: Arc<Caller>,
    pub(super) urls: Urls,
}

impl Context {
    pub(super) fn reader(&self) -> &Reader {
        &self.actions.reader
    }

    /// `None` for what the caller may not read, or is gone by now. That is left out without an error.
    pub(super) async fn follow(&self, resource: &Resource, embed: &Embed<'_>) -> Result<Option<Related>> {
        match self.reader().related(&self.caller, resource, embed.relation, embed.page).await {
            Err(error) if error.is_denial() || matches!(error, ApiError::NotFound(_)) => Ok(None),
            related => related.map(Some),
        }
    }

    pub(super) async fn next_entry(&self, entries: &mut Entries) -> Result<Option<Resource>> {
        self.reader().next_entry(&self.caller, entries).await
    }
}

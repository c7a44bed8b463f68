//! How bytes become objects that bitstreams can refer to, and how unused ones are freed.

mod chores;
mod file_urls;
mod receive;
mod reports;

use std::sync::Arc;

use accession_shared::{
    error_chain,
    storage_binding::{self, Service},
};
use tokio::sync::OnceCell;

use super::repository::Repository;
use crate::{
    error::{ApiError, Result},
    outside::{fetch::Fetcher, tus::TusLink},
    rules::remote::Guard,
    settings::ApiSettings,
};
pub(super) use file_urls::Wanted;
pub(crate) use receive::{Batch, Declared, IncomingFile, UploadPart, UploadParts};

pub(super) struct Intake {
    repository: Arc<Repository>,
    pub(super) tus: Arc<TusLink>,
    fetcher: Fetcher,
    live_batches: receive::LiveBatches,
    bound_to_storage: OnceCell<()>,
}

impl Intake {
    pub(super) fn new(
        repository: Arc<Repository>,
        tus: Arc<TusLink>,
        settings: &ApiSettings,
    ) -> anyhow::Result<Self> {
        let guard =
            Guard { patterns: settings.allow_url.clone(), allows_private: settings.allow_private_fetch };
        let patience = repository.platform.settings.body_timeout;
        let fetcher = Fetcher::new(guard, patience, repository.config.contact_email.as_deref())?;
        Ok(Self {
            repository,
            tus,
            fetcher,
            live_batches: Default::default(),
            bound_to_storage: OnceCell::new(),
        })
    }

    /// Ties a database without files to its storage. Call it before recording a file, and when the tus
    /// server has been found to have the same storage. Not at the start: an API that was given another
    /// storage than its tus server must be easy to correct.
    async fn bind_to_storage(&self) -> Result<()> {
        let Repository { database, platform, .. } = &*self.repository;
        let bind = || storage_binding::bind(database, Service::Api, &platform.storage);
        self.bound_to_storage.get_or_try_init(bind).await.copied().map_err(|error| {
            tracing::error!(error = error_chain(error.as_ref()), "cannot tie the database to the storage");
            ApiError::Unavailable("storage is unavailable".into())
        })
    }
}

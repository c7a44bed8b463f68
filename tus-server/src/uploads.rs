//! The rules of uploads, the same for every protocol version.

mod access;
mod append;
mod assemblies;
mod claim;
mod concatenate;
mod create;
mod error;
mod janitor;
mod lease;
mod leftovers;
mod progress_hook;
mod quota;
mod recovery;
mod session;
mod status;
mod terminate;

use std::sync::Arc;

use accession_shared::{Platform, database::Database};
use tokio::sync::Notify;

use crate::{
    hooks::{Hooks, ReplyChanges, Subject},
    records::{Kind, Upload, sources},
    settings::TusSettings,
};
pub(crate) use access::Caller;
pub(crate) use append::{Append, Checksum, Completion, Payload};
use assemblies::Assemblies;
pub(crate) use create::{Creation, Shape, is_valid_id};
pub(crate) use error::{Result, UploadError};
use lease::Leases;

pub(crate) struct Uploads {
    pub(crate) platform: Arc<Platform>,
    pub(crate) database: Database,
    pub(crate) hooks: Hooks,
    pub(crate) settings: TusSettings,
    leases: Arc<Leases>,
    assemblies: Arc<Assemblies>,
    finals_may_be_ready: Arc<Notify>,
}

/// An upload after a request, and what hooks want changed in the reply.
pub(crate) struct Outcome {
    pub(crate) upload: Upload,
    pub(crate) changes: ReplyChanges,
}

impl From<Upload> for Outcome {
    fn from(upload: Upload) -> Self {
        Self { upload, changes: ReplyChanges::default() }
    }
}

impl Uploads {
    pub(crate) fn start(
        platform: Arc<Platform>,
        database: Database,
        hooks: Hooks,
        settings: TusSettings,
    ) -> Arc<Self> {
        let uploads = Arc::new(Self {
            leases: Leases::start(database.clone(), platform.shutdown.clone()),
            assemblies: Arc::default(),
            finals_may_be_ready: Arc::default(),
            platform,
            database,
            hooks,
            settings,
        });
        janitor::start(&uploads);
        uploads
    }

    /// See [`Platform::detach`].
    pub(crate) fn detach<T, F>(&self, work: F) -> impl Future<Output = Result<T>> + use<T, F>
    where
        T: Send + 'static,
        F: Future<Output = Result<T>> + Send + 'static,
    {
        let task = self.platform.detach(work);
        async { task.await.unwrap_or(Err(UploadError::ShuttingDown)) }
    }

    async fn reload(&self, upload: &Upload) -> Result<Upload> {
        let found = Upload::load(&mut self.database.reader().await?, upload.storage_id).await?;
        found.filter(|upload| !upload.is_gone()).ok_or(UploadError::NotFound)
    }

    async fn subject(&self, upload: &Upload) -> Result<Subject> {
        let partials = match upload.kind == Kind::Final && self.hooks.is_on() {
            true => sources::ids(&mut self.database.reader().await?, upload.storage_id).await?,
            false => Vec::new(),
        };
        Ok(Subject::of(upload, partials))
    }
}

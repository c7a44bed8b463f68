//! When a database without files is tied to its storage.
//!
//! Not at the start: an API that was given another storage than its tus server must be easy to correct.

use accession_shared::{
    error_chain,
    storage_binding::{self, Service},
};

use super::Api;
use crate::error::{ApiError, Result};

impl Api {
    /// Call before recording a file, and when the tus server has been found to have the same storage.
    pub(super) async fn bind_to_storage(&self) -> Result<()> {
        let bind = || storage_binding::bind(&self.database, Service::Api, &self.platform.storage);
        self.bound_to_storage.get_or_try_init(bind).await.copied().map_err(|error| {
            tracing::error!(error = error_chain(error.as_ref()), "cannot tie the database to the storage");
            ApiError::Unavailable("storage is unavailable".into())
        })
    }
}

//! A complete object that is not on record yet.

use super::{End, Result, committer::Journal, sink::Sink};
use crate::storage::{Backend, Storage, StoredObject};

/// Dropping it is like a crash: the last commit stands, and a later writer can complete the file again.
pub struct Assembled {
    pub(super) storage: Storage,
    /// In a folder it holds the file's lock.
    pub(super) sink: Box<dyn Sink>,
    pub(super) journal: Journal,
    pub(super) object: StoredObject,
}

impl Assembled {
    pub fn object(&self) -> &StoredObject {
        &self.object
    }

    pub async fn commit(mut self) -> Result<StoredObject> {
        self.journal.publish(Some(End::Finished(self.object.clone()))).await?;
        Ok(self.object)
    }

    /// Frees what no later writer can use. Whatever this misses goes in the sweep at the file's end.
    pub async fn discard(self) {
        self.journal.discard();
        // Only a single PUT's object is a copy. Any other holds the committed bytes.
        if matches!(self.storage.0, Backend::S3(_))
            && !self.sink.needs_assembly()
            && let Err(error) = self.storage.delete(&self.object.key).await
        {
            tracing::debug!(%error, "an object that was not committed is left for the sweep");
        }
    }
}

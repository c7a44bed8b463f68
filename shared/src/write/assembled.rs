//! A complete object that is not on record yet.

use super::{End, Result, committer::Journal, sink::Sink};
use crate::storage::{Storage, StorageId, StoredObject};

/// Dropping it is like a crash: the last commit stands, and a later writer can complete the file again.
pub struct Assembled {
    pub(super) id: StorageId,
    pub(super) storage: Storage,
    /// In a folder it holds the file's lock.
    pub(super) _sink: Box<dyn Sink>,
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
        // An object at a key of its own is a copy. The one at the file's key holds the committed bytes.
        if self.object.key != self.id.object_key()
            && let Err(error) = self.storage.delete(&self.object.key).await
        {
            tracing::debug!(%error, "an object that was not committed is left for the sweep");
        }
    }
}

//! Files whose bytes come through the API itself. They take the same writer as tus uploads.

use std::{collections::HashSet, sync::Arc, time::Duration};

use accession_shared::{
    database::{Database, Transaction},
    storage::{StorageId, StoredObject},
    write::{Ending, Writer},
};
use bytes::Bytes;
use futures_util::Stream;
use parking_lot::Mutex;
use uuid::Uuid;

use super::Api;
use crate::{
    error::{ApiError, Result},
    rules::uploads::too_large,
    store::writes,
};

/// The files that one request writes. When it is dropped, those that no bitstream took are removed.
pub(crate) struct Batch {
    id: Uuid,
    database: Database,
    written: Mutex<Vec<(StorageId, String)>>,
    live: LiveBatches,
}

/// The batches of this process that have begun to write.
pub(super) type LiveBatches = Arc<Mutex<HashSet<Uuid>>>;

impl Batch {
    /// Call in the transaction that saves their bitstreams.
    pub(super) async fn keep(&self, transaction: &mut Transaction) -> Result<()> {
        let written = self.written.lock().clone();
        match writes::keep(transaction, &written).await? {
            true => Ok(()),
            false => {
                Err(ApiError::Unavailable("the database was away for too long while the file arrived".into()))
            }
        }
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if self.live.lock().remove(&self.id) {
            let (database, id) = (self.database.clone(), self.id);
            // If this fails, the batch runs out.
            tokio::spawn(async move { writes::end(&mut database.writer().await?, id).await });
        }
    }
}

impl Api {
    pub(crate) fn batch(&self) -> Batch {
        Batch {
            id: Uuid::new_v4(),
            database: self.database.clone(),
            written: Mutex::default(),
            live: self.live_batches.clone(),
        }
    }

    pub(super) async fn renew_batches(&self) -> Result<bool> {
        let live: Vec<_> = self.live_batches.lock().iter().copied().collect();
        if !live.is_empty() {
            writes::renew(&mut self.database.writer().await?, live).await?;
        }
        Ok(false)
    }

    /// Stores and hashes `source`, which may have `limit` bytes and may pause for `patience`.
    pub(crate) async fn receive(
        &self,
        batch: &Batch,
        source: impl Stream<Item = Result<Bytes>>,
        limit: u64,
        patience: Duration,
    ) -> Result<StoredObject> {
        self.bind_to_storage().await?;
        let id = StorageId::random();
        writes::begin(&mut self.database.writer().await?, batch.id, id).await?;
        batch.live.lock().insert(batch.id);

        let platform = &self.platform;
        let mut writer = Writer::open_unrecorded(&platform.storage, &platform.memory, id, limit).await?;
        let error = match writer.receive(source, patience, &platform.shutdown).await? {
            Ending::Complete => {
                if let Some(multipart_id) = writer.multipart_id() {
                    writes::note_multipart(&mut self.database.writer().await?, id, multipart_id).await?;
                }
                let object = writer.finish().await?;
                batch.written.lock().push((id, object.key.clone()));
                return Ok(object);
            }
            Ending::Stopped => ApiError::Unavailable("the server is shutting down".into()),
            Ending::Silent => ApiError::Silent,
            Ending::TooLong => too_large(limit),
            Ending::Broken(error) => error,
        };
        writer.discard().await;
        Err(error)
    }
}

//! Files whose bytes come through the API itself. They take the same writer as tus uploads.

use std::time::Duration;

use accession_shared::{
    database::{Connection, Database},
    storage::{StorageId, StoredObject},
    write::{Ending, Writer},
};
use bytes::Bytes;
use futures_util::Stream;
use parking_lot::Mutex;
use tokio_util::task::AbortOnDropHandle;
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
    /// Starts with the first file.
    renewing: std::sync::OnceLock<AbortOnDropHandle<()>>,
}

impl Batch {
    /// Call in the transaction that saves their bitstreams.
    pub(super) async fn keep(&self, transaction: &mut Connection) -> Result<()> {
        let written = self.written.lock().clone();
        for (id, key) in written {
            if !writes::keep(transaction, id, &key).await? {
                return Err(ApiError::Unavailable(
                    "the database was away for too long while the file arrived".into(),
                ));
            }
        }
        Ok(())
    }
}

async fn schedule_sweep(database: &Database, batch: Uuid, delay: Duration) {
    if let Err(error) = async { writes::sweep_after(&mut database.writer().await?, batch, delay).await }.await
    {
        tracing::warn!(%error, "cannot update the record of a request's files");
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if self.renewing.take().is_some() {
            let (database, id) = (self.database.clone(), self.id);
            tokio::spawn(async move { schedule_sweep(&database, id, Duration::ZERO).await });
        }
    }
}

impl Api {
    pub(crate) fn batch(&self) -> Batch {
        Batch {
            id: Uuid::new_v4(),
            database: self.database.clone(),
            written: Mutex::default(),
            renewing: Default::default(),
        }
    }

    /// Stores and hashes `source`, which may have `limit` bytes and may pause for `patience`.
    pub(crate) async fn receive(
        &self,
        batch: &Batch,
        source: impl Stream<Item = Result<Bytes>>,
        limit: u64,
        patience: Duration,
    ) -> Result<StoredObject> {
        let id = StorageId::random();
        writes::begin(&mut self.database.writer().await?, batch.id, id).await?;
        batch.renewing.get_or_init(|| {
            let (database, batch) = (self.database.clone(), batch.id);
            AbortOnDropHandle::new(tokio::spawn(async move {
                loop {
                    tokio::time::sleep(writes::LIFETIME / 5).await;
                    schedule_sweep(&database, batch, writes::LIFETIME).await;
                }
            }))
        });

        let platform = &self.platform;
        let mut writer = Writer::open_unrecorded(&platform.storage, &platform.memory, id, limit).await?;
        let error = match writer.receive(source, patience, &platform.shutdown).await? {
            Ending::Complete => {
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

//! Work that no request is waiting for. Every replica runs it; the database keeps them apart.

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};
use parking_lot::Mutex;

use super::Api;
use crate::{
    error::Result,
    store::{
        claims::ClaimNote,
        objects,
        writes::{self, DueWrite},
    },
};

const BATCH: u32 = 64;
const AT_ONCE: usize = 8;
const LATE_WRITES: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_secs(10);

impl Api {
    pub(crate) fn start_chores(self: &Arc<Self>) {
        let platform = &self.platform;
        platform.repeat("free unused objects", self, None, Self::collect_objects);
        platform.repeat("sweep after uploads", self, None, Self::sweep_writes);
        platform.repeat("renew uploads", self, None, |api| async move { api.renew_batches().await });
        platform.repeat("take leftovers", self, None, Self::take_leftovers);
        platform.keep_marker();
        if platform.storage.protects_by_mode() {
            let pass = Arc::new((self.clone(), Mutex::new(Some(String::new()))));
            platform.repeat("protect objects", &pass, None, |pass| async move {
                pass.0.protect_objects(&pass.1).await
            });
        }
        platform.repeat("repeat claims", self, None, Self::repeat_claims);
        platform.repeat("report attachments", self, None, Self::report_due);
        platform.repeat(
            "announce void tokens",
            self,
            None,
            |api| async move { api.announce_void_tokens().await },
        );
    }

    async fn collect_objects(self: Arc<Self>) -> Result<bool> {
        let mut transaction = self.database.begin().await?;
        let (unused, is_more_due) = objects::mark_unused(&mut transaction, BATCH, RETRY).await?;
        transaction.commit().await?;
        let free = |key: String| {
            let api = self.clone();
            async move {
                api.platform.storage.delete(&key).await?;
                Ok(objects::forget(&mut api.database.writer().await?, &key).await?)
            }
        };
        run_all(unused.into_iter().map(free).collect()).await.map(|()| is_more_due)
    }

    async fn sweep_writes(self: Arc<Self>) -> Result<bool> {
        // After an outage of the database, our own batches must not be taken for abandoned.
        self.renew_batches().await?;
        let due = writes::take_due(&mut self.database.writer().await?, BATCH, LATE_WRITES).await?;
        let is_more_due = due.len() == BATCH as usize;
        let sweep = |DueWrite { id, kept, multipart_id, sweeps }| {
            let api = self.clone();
            async move {
                api.platform.storage.sweep(id, kept.as_deref(), multipart_id.as_deref()).await?;
                // After a failed request, a write may still have been on its way.
                if kept.is_some() || sweeps > 1 {
                    writes::forget(&mut api.database.writer().await?, id).await?;
                }
                Ok(())
            }
        };
        run_all(due.into_iter().map(sweep).collect()).await.map(|()| is_more_due)
    }

    /// The tus server cannot be sure that we do not use an object. Once it is on our record, it is
    /// collected like any other that no bitstream has.
    async fn take_leftovers(self: Arc<Self>) -> Result<bool> {
        let mut taken = Vec::new();
        while let Some(keys) = self.tus.leftovers(taken).await? {
            self.bind_to_storage().await?;
            if keys.is_empty() {
                break;
            }
            let mut transaction = self.database.begin().await?;
            for key in &keys {
                objects::record(&mut transaction, key, 0).await?;
            }
            transaction.commit().await?;
            taken = keys;
        }
        Ok(false)
    }

    /// Once after each start, because format 1 did not protect claimed objects, and a restore or a change
    /// of a volume's owner undoes it. `last` is the key reached, or `None` once all are done.
    async fn protect_objects(&self, last: &Mutex<Option<String>>) -> Result<bool> {
        let Some(after) = last.lock().clone() else { return Ok(false) };
        let mut keys = objects::keys_after(&mut self.database.reader().await?, &after, BATCH).await?;
        for key in &keys {
            self.platform.storage.protect(key).await?;
        }
        *last.lock() = keys.pop();
        Ok(true)
    }

    async fn repeat_claims(self: Arc<Self>) -> Result<bool> {
        let due = ClaimNote::take_due(&mut self.database.writer().await?, BATCH).await?;
        let is_more_due = due.len() == BATCH as usize;
        let api = &self;
        run_all(due.into_iter().map(|note| async move { api.claim(&note).await.map(drop) }).collect())
            .await
            .map(|()| is_more_due)
    }
}

/// One that fails does not stop the others.
async fn run_all(jobs: Vec<impl Future<Output = Result<()>>>) -> Result<()> {
    stream::iter(jobs).buffer_unordered(AT_ONCE).collect::<Vec<_>>().await.into_iter().collect()
}

//! Work that no request is waiting for. Every replica runs it; the database keeps them apart.

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};

use super::Api;
use crate::{
    error::Result,
    store::{claims::ClaimNote, objects},
};

const BATCH: u32 = 64;
const PARALLEL_DELETES: usize = 8;
const RETRY: Duration = Duration::from_secs(10);

impl Api {
    pub(crate) fn start_chores(self: &Arc<Self>) {
        let platform = &self.platform;
        platform.repeat("free unused objects", self, None, Self::collect_objects);
        platform.repeat("repeat claims", self, None, Self::repeat_claims);
        platform.repeat(
            "announce void tokens",
            self,
            None,
            |api| async move { api.announce_void_tokens().await },
        );
    }

    async fn collect_objects(self: Arc<Self>) -> Result<bool> {
        let mut transaction = self.database.transaction().await?;
        let (unused, is_more_due) = objects::mark_unused(&mut transaction, BATCH, RETRY).await?;
        transaction.commit().await?;
        let free = |key: String| {
            let api = self.clone();
            async move {
                api.platform.storage.delete(&key).await?;
                Ok(objects::forget(&mut api.database.writer().await?, &key).await?)
            }
        };
        let outcomes: Vec<Result<()>> =
            stream::iter(unused).map(free).buffer_unordered(PARALLEL_DELETES).collect().await;
        outcomes.into_iter().collect::<Result<()>>().map(|()| is_more_due)
    }

    async fn repeat_claims(self: Arc<Self>) -> Result<bool> {
        let due = ClaimNote::take_due(&mut self.database.writer().await?, BATCH).await?;
        for note in &due {
            self.claim(note).await?;
        }
        Ok(due.len() == BATCH as usize)
    }
}

//! Taking a loss back.
//!
//! A copy of the storage has the same marker, so a server can be started on one by mistake, and will find
//! bytes missing there. Each start therefore looks whether the bytes of such uploads are there after all.

use std::{sync::Arc, time::Duration};

use accession_shared::error_chain;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::{Result, UploadError, Uploads};
use crate::records::{Upload, losses};

const MOST_UPLOADS: u32 = 10_000;
const AT_ONCE: usize = 8;
/// The start waits this long, so that no client hears 410 meanwhile. The rest goes on beside requests.
const START_WAIT: Duration = Duration::from_secs(10);

impl Uploads {
    pub(crate) async fn recover_lost(self: &Arc<Self>) {
        let uploads = self.clone();
        let recovery = tokio::spawn(async move {
            if let Err(error) = uploads.reopen_all_found().await {
                tracing::warn!(error = error_chain(&error), "cannot look for the bytes of lost uploads");
            }
        });
        let _ = tokio::time::timeout(START_WAIT, recovery).await;
    }

    async fn reopen_all_found(&self) -> Result<()> {
        let lost = losses::newest(&mut self.database.reader().await?, MOST_UPLOADS).await?;
        stream::iter(lost)
            .map(Ok)
            .try_for_each_concurrent(AT_ONCE, |upload| self.reopen_if_found(upload))
            .await
    }

    async fn reopen_if_found(&self, upload: Upload) -> Result<()> {
        let bytes = losses::committed_bytes(&mut self.database.reader().await?, &upload).await?;
        if self.platform.storage.holds(&bytes).await.map_err(UploadError::Storage)?
            && losses::reopen(
                &mut self.database.writer().await?,
                upload.storage_id,
                self.settings.expire_after,
            )
            .await?
        {
            tracing::info!(
                upload = upload.id,
                "storage has the bytes of a lost upload again, so it can go on"
            );
        }
        Ok(())
    }
}

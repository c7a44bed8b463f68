//! Telling the tus server of claimed uploads that were not attached, so that they count against its quota.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;

use super::Api;
use crate::{error::Result, store::attachments};

/// Objects in one report, well within the 16 KiB that the tus server reads.
const BATCH: u32 = 64;
/// How long a patch waits for its report to be heard.
const PATIENCE: Duration = Duration::from_secs(2);

/// The keys of the objects that one patch has claimed.
#[derive(Default)]
pub(super) struct Claimed(Mutex<Vec<String>>);

impl Claimed {
    pub(super) fn add(&self, key: &str) {
        self.0.lock().push(key.into());
    }
}

impl Api {
    /// Call when a patch has ended, either way, so that its reply finds the quota right. Whatever
    /// this misses is reported in the background.
    pub(super) async fn report_claimed(&self, claimed: Claimed) {
        let keys = claimed.0.into_inner();
        let reports = async {
            for batch in keys.chunks(BATCH as usize) {
                self.report(batch).await?;
            }
            Result::Ok(())
        };
        if !matches!(tokio::time::timeout(PATIENCE, reports).await, Ok(Ok(()))) {
            tracing::warn!("the tus server will be told later what became of claimed uploads");
        }
    }

    pub(super) async fn report_due(self: Arc<Self>) -> Result<bool> {
        let due = attachments::due(&mut self.database.reader().await?, BATCH).await?;
        Ok(self.report(&due).await? == BATCH as usize)
    }

    /// Returns of how many objects there was something to say.
    async fn report(&self, keys: &[String]) -> Result<usize> {
        let report = attachments::take(&mut self.database.writer().await?, keys).await?;
        let count = report.refused.len() + report.attached.len();
        if count > 0 {
            self.tus.report(&report).await?;
            attachments::note_heard(&mut self.database.writer().await?, &report).await?;
        }
        Ok(count)
    }
}

//! Telling the tus server of claimed uploads that were not attached, so that they count against its quota.

use std::{sync::Arc, time::Duration};

use super::{Intake, receive::Batch};
use crate::{
    actions::due_jobs::{DueJobs, Taken},
    error::Result,
    store::attachments,
};

/// Objects in one report, well within the 16 KiB that the tus server reads.
const PER_REPORT: usize = 64;
/// How long a patch waits for its report to be heard.
const PATIENCE: Duration = Duration::from_secs(2);

impl Intake {
    /// Call when a patch has ended, either way, so that its reply finds the quota right. Whatever
    /// this misses is reported in the background.
    pub(in crate::actions) async fn report_claims(&self, batch: &Batch) {
        let keys = std::mem::take(&mut *batch.claimed.lock());
        if !matches!(tokio::time::timeout(PATIENCE, self.report(&keys)).await, Ok(Ok(()))) {
            tracing::warn!("the tus server will be told later what became of claimed uploads");
        }
    }

    async fn report(&self, keys: &[String]) -> Result<()> {
        let database = &self.repository.database;
        for keys in keys.chunks(PER_REPORT) {
            let report = attachments::settle(&mut database.writer().await?, keys).await?;
            if !report.refused.is_empty() || !report.attached.is_empty() {
                self.tus.report(&report).await?;
                attachments::note_heard(&mut database.writer().await?, &report).await?;
            }
        }
        Ok(())
    }
}

pub(super) struct DueReports(pub(super) Arc<Intake>);

impl DueJobs for DueReports {
    const NAME: &str = "report attachments";
    /// The keys of objects.
    type Job = Vec<String>;

    async fn take(&self, most: u32) -> Result<Taken<Vec<String>>> {
        let keys = attachments::take_due(&mut self.0.repository.database.writer().await?, most).await?;
        Ok(Taken { rows: keys.len(), jobs: vec![keys] })
    }

    async fn run(&self, keys: Vec<String>) -> Result<()> {
        self.0.report(&keys).await
    }
}

//! Background work that is kept in the database. Every replica runs it.

use std::sync::Arc;

use accession_shared::Platform;
use futures_util::{StreamExt, stream};

use crate::error::Result;

const BATCH: u32 = 64;
const AT_ONCE: usize = 8;

/// A kind of job. Taking one leaves it on record for another try, and running it strikes it off, so a job
/// outlasts a failure and a crash, and may run twice.
pub(super) trait DueJobs: Send + Sync + 'static {
    /// What the work is, for the log and the metrics.
    const NAME: &str;
    type Job: Send;

    fn take(&self, most: u32) -> impl Future<Output = Result<Taken<Self::Job>>> + Send;

    fn run(&self, job: Self::Job) -> impl Future<Output = Result<()>> + Send;
}

pub(super) struct Taken<J> {
    /// How many rows were due. If as many as were asked for, more may be.
    pub(super) rows: usize,
    pub(super) jobs: Vec<J>,
}

impl<J> From<Vec<J>> for Taken<J> {
    fn from(jobs: Vec<J>) -> Self {
        Self { rows: jobs.len(), jobs }
    }
}

/// Looks for due jobs every second, until shutdown.
pub(super) fn start<Q: DueJobs>(platform: &Platform, queue: Q) {
    platform.repeat(Q::NAME, &Arc::new(queue), None, |queue| async move { run_batch(&*queue).await });
}

/// Returns whether more may be due. A job that fails does not stop the others.
pub(super) async fn run_batch<Q: DueJobs>(queue: &Q) -> Result<bool> {
    let Taken { rows, jobs } = queue.take(BATCH).await?;
    let runs: Vec<_> = jobs.into_iter().map(|job| queue.run(job)).collect();
    let outcomes: Vec<_> = stream::iter(runs).buffer_unordered(AT_ONCE).collect().await;
    outcomes.into_iter().collect::<Result<()>>().map(|()| rows == BATCH as usize)
}

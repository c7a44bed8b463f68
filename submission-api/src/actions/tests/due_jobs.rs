use std::collections::BTreeSet;

use parking_lot::Mutex;

use crate::{
    actions::due_jobs::{DueJobs, Taken, run_batch},
    error::{ApiError, Result},
};

struct Queue {
    /// Each number is a row, until it has been run.
    due: Mutex<BTreeSet<u32>>,
    failing: Option<u32>,
}

impl Queue {
    fn new(rows: u32, failing: Option<u32>) -> Self {
        Self { due: Mutex::new((0..rows).collect()), failing }
    }
}

impl DueJobs for Queue {
    const NAME: &str = "count";
    /// Two rows make one job.
    type Job = Vec<u32>;

    async fn take(&self, most: u32) -> Result<Taken<Vec<u32>>> {
        let rows: Vec<_> = self.due.lock().iter().copied().take(most as usize).collect();
        Ok(Taken { rows: rows.len(), jobs: rows.chunks(2).map(Vec::from).collect() })
    }

    async fn run(&self, job: Vec<u32>) -> Result<()> {
        if self.failing == Some(job[0]) {
            return Err(ApiError::Upstream("it failed".into()));
        }
        // So that others are under way when one fails.
        tokio::task::yield_now().await;
        self.due.lock().retain(|row| !job.contains(row));
        Ok(())
    }
}

#[tokio::test]
async fn a_job_that_fails_is_reported_and_stops_no_other() {
    let queue = Queue::new(50, Some(4));
    assert!(matches!(run_batch(&queue).await, Err(ApiError::Upstream(_))));
    assert_eq!(*queue.due.lock(), BTreeSet::from([4, 5]));
}

#[tokio::test]
async fn more_is_due_until_a_batch_is_short_of_rows() {
    let queue = Queue::new(1001, None);
    while run_batch(&queue).await.unwrap() {
        assert!(!queue.due.lock().is_empty());
    }
    assert!(queue.due.lock().is_empty());
    assert!(!run_batch(&queue).await.unwrap());
}

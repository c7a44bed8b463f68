//! The time that a client gets for a body that is not a file.

use std::time::Duration;

use tokio::time::{Instant, timeout};

/// In bytes a second, far below what any real link carries.
const SLOWEST_RATE: f64 = 1024.0;

/// Allows `patience`, and a second more for each KiB that arrives. So a small body cannot be drawn
/// out for days, and a large one has time on a slow link. Only waiting for the client counts.
pub struct BodyDeadline {
    patience: Duration,
    time_left: Duration,
    /// Bytes that can still earn time.
    bytes_left: usize,
}

impl BodyDeadline {
    /// For a body of at most `limit` bytes, which may pause for `patience` at a time.
    pub fn new(limit: usize, patience: Duration) -> Self {
        Self { patience, time_left: patience, bytes_left: limit }
    }

    /// `None` if the time is up before `arrival`.
    pub async fn wait<F: Future>(&mut self, arrival: F) -> Option<F::Output> {
        let started = Instant::now();
        let arrived = timeout(self.time_left.min(self.patience), arrival).await;
        self.time_left = self.time_left.saturating_sub(started.elapsed());
        arrived.ok()
    }

    pub fn note_received(&mut self, bytes: usize) {
        let counted = bytes.min(self.bytes_left);
        self.bytes_left -= counted;
        let earned = Duration::from_secs_f64(counted as f64 / SLOWEST_RATE);
        self.time_left = self.time_left.saturating_add(earned);
    }
}

#[cfg(test)]
mod tests {
    use std::future::pending;

    use super::*;

    #[tokio::test]
    async fn waiting_spends_time_and_bytes_earn_it_up_to_the_limit() {
        let mut deadline = BodyDeadline::new(3 << 10, Duration::from_millis(1));
        assert_eq!(deadline.wait(pending::<()>()).await, None);
        assert_eq!(deadline.time_left, Duration::ZERO);

        deadline.note_received(2 << 10);
        assert_eq!(deadline.time_left, Duration::from_secs(2));
        deadline.note_received(2 << 10);
        assert_eq!(deadline.time_left, Duration::from_secs(3));
    }
}

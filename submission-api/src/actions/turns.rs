//! Lets requests about the same thing wait for each other within one process.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Weak},
    time::Duration,
};

use tokio::sync::{Mutex, OwnedMutexGuard};

pub(super) type Turn = OwnedMutexGuard<()>;

pub(super) struct Turns<K>(parking_lot::Mutex<HashMap<K, Weak<Mutex<()>>>>);

impl<K: Eq + Hash> Turns<K> {
    pub(super) fn new() -> Self {
        Self(Default::default())
    }

    /// `None` if it does not come in time.
    pub(super) async fn wait(&self, key: K, patience: Duration) -> Option<Turn> {
        let queue = {
            let mut queues = self.0.lock();
            queues.retain(|_, queue| queue.strong_count() > 0);
            let queue = queues.get(&key).and_then(Weak::upgrade).unwrap_or_default();
            queues.insert(key, Arc::downgrade(&queue));
            queue
        };
        tokio::time::timeout(patience, queue.lock_owned()).await.ok()
    }
}

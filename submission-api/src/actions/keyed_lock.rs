//! Lets requests about the same thing wait for each other within one process.

use std::{
    collections::HashMap,
    hash::Hash,
    sync::{Arc, Weak},
    time::Duration,
};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// A semaphore for each key, which exists only while someone holds it or waits for it.
pub(super) struct KeyedSemaphore<K> {
    permits: usize,
    in_use: Mutex<HashMap<K, Weak<Semaphore>>>,
}

impl<K: Eq + Hash> KeyedSemaphore<K> {
    pub(super) fn new(permits: usize) -> Self {
        Self { permits, in_use: Mutex::default() }
    }

    pub(super) fn of(&self, key: K) -> Arc<Semaphore> {
        let mut in_use = self.in_use.lock();
        in_use.get(&key).and_then(Weak::upgrade).unwrap_or_else(|| {
            in_use.retain(|_, semaphore| semaphore.strong_count() > 0);
            let semaphore = Arc::new(Semaphore::new(self.permits));
            in_use.insert(key, Arc::downgrade(&semaphore));
            semaphore
        })
    }
}

pub(super) struct KeyedLock<K>(KeyedSemaphore<K>);

pub(super) type KeyedGuard = OwnedSemaphorePermit;

impl<K: Eq + Hash> KeyedLock<K> {
    pub(super) fn new() -> Self {
        Self(KeyedSemaphore::new(1))
    }

    /// `None` if it is not free in time.
    pub(super) async fn lock(&self, key: K, patience: Duration) -> Option<KeyedGuard> {
        tokio::time::timeout(patience, self.0.of(key).acquire_owned()).await.ok()?.ok()
    }
}

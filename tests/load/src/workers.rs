//! Threads that share a list of jobs.

use std::sync::atomic::{AtomicU64, Ordering};
use std::{iter, process, thread};

use anyhow::Result;

/// Ends the process on an error, as other threads may be waiting for the one that failed.
pub(crate) fn or_exit<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| {
        eprintln!("tus-load: {error:#}");
        process::exit(1)
    })
}

/// Does the jobs `0..jobs` on `threads` threads, each with a worker of its own, and returns the
/// results in the jobs' order.
pub(crate) fn share<T: Send, W: FnMut(u64) -> Result<T>>(
    jobs: u64,
    threads: u64,
    new_worker: impl Fn() -> W + Sync,
) -> Vec<T> {
    let next = AtomicU64::new(0);
    let work = || {
        let mut worker = new_worker();
        iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&job| job < jobs)
            .map(|job| (job, or_exit(worker(job))))
            .collect::<Vec<_>>()
    };
    let mut done: Vec<_> = thread::scope(|scope| {
        let running: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        running.into_iter().flat_map(|thread| thread.join().expect("a worker panicked")).collect()
    });
    done.sort_by_key(|&(job, _)| job);
    done.into_iter().map(|(_, result)| result).collect()
}

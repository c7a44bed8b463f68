//! Blocking work in order, off the async threads.

use std::{collections::VecDeque, sync::Arc};

use parking_lot::Mutex;
use tokio::sync::oneshot;

type Job<S> = Box<dyn FnOnce(&mut S) + Send>;

/// Runs jobs on one state, one after another. It takes a thread only while it has work, so a
/// thousand slow uploads do not cost a thousand threads.
pub(crate) struct SerialQueue<S>(Arc<Mutex<Inner<S>>>);

struct Inner<S> {
    jobs: VecDeque<Job<S>>,
    /// Absent while a thread is working through the jobs.
    resting: Option<S>,
}

impl<S: Send + 'static> SerialQueue<S> {
    pub(crate) fn new(state: S) -> Self {
        Self(Arc::new(Mutex::new(Inner { jobs: VecDeque::new(), resting: Some(state) })))
    }

    pub(crate) fn push(&self, job: impl FnOnce(&mut S) + Send + 'static) {
        let mut queue = self.0.lock();
        queue.jobs.push_back(Box::new(job));
        if let Some(state) = queue.resting.take() {
            drop(queue);
            let shared = self.0.clone();
            tokio::task::spawn_blocking(move || work(&shared, state));
        }
    }

    /// Queues `question` at once; the future gives its answer.
    pub(crate) fn ask<R, Q>(&self, question: Q) -> impl Future<Output = R> + Send + use<S, R, Q>
    where
        R: Send + 'static,
        Q: FnOnce(&mut S) -> R + Send + 'static,
    {
        let (answer, answered) = oneshot::channel();
        self.push(move |state| drop(answer.send(question(state))));
        async move {
            match answered.await {
                Ok(answer) => answer,
                // Jobs are dropped only when the runtime shuts down, which ends this task too.
                Err(_) => std::future::pending().await,
            }
        }
    }
}

fn work<S>(shared: &Mutex<Inner<S>>, mut state: S) {
    loop {
        let mut queue = shared.lock();
        let Some(job) = queue.jobs.pop_front() else {
            queue.resting = Some(state);
            return;
        };
        drop(queue);
        job(&mut state);
    }
}

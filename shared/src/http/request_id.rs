//! The id that ties together the log lines of one request, in every service that it reaches.

use std::{fmt, sync::Arc};

use http::HeaderMap;

const LONGEST: usize = 64;

tokio::task_local! {
    static CURRENT: Option<RequestId>;
}

#[derive(Clone)]
pub struct RequestId(Arc<str>);

impl RequestId {
    pub const HEADER: &str = "x-request-id";

    /// The sender's own if it is plain enough for any log, else a new one.
    pub(super) fn of(headers: &HeaderMap) -> Self {
        let is_plain = |id: &&str| {
            (1..=LONGEST).contains(&id.len())
                && id.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c))
        };
        match headers.get(Self::HEADER).and_then(|id| id.to_str().ok()).filter(is_plain) {
            Some(id) => Self(id.into()),
            None => Self(format!("{:016x}", rand::random::<u64>()).into()),
        }
    }

    /// That of the request which this task works for.
    pub fn current() -> Option<Self> {
        CURRENT.try_with(Clone::clone).ok().flatten()
    }

    pub(crate) fn scope<F: Future>(id: Option<Self>, work: F) -> impl Future<Output = F::Output> {
        CURRENT.scope(id, work)
    }
}

impl fmt::Display for RequestId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

//! Finding the primary among the hosts of a URL and the addresses of each.

use std::{
    fmt,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use futures_util::{StreamExt, stream::FuturesUnordered};

use super::{
    address::{Address, Host},
    link::{Link, Requirements, Unusable},
};

/// How long a server is tried alone. One that has vanished does not even refuse.
const HEAD_START: Duration = Duration::from_secs(1);

pub(super) struct Connector {
    pub(super) address: Address,
    pub(super) requirements: Requirements,
    /// The host that served last is tried first.
    current: AtomicUsize,
}

/// Each host's label, with what is wrong there.
#[derive(Debug)]
pub(super) struct NoServer(Vec<(String, Unusable)>);

impl Connector {
    pub(super) fn new(address: Address, requirements: Requirements) -> Self {
        Self { address, requirements, current: AtomicUsize::new(0) }
    }

    pub(super) async fn connect(&self) -> Result<Link, NoServer> {
        let (hosts, current) = (&self.address.hosts, self.current.load(Relaxed));
        let order = (current..hosts.len()).chain(0..current);
        let attempts = order.map(|index| self.try_host(index)).collect();
        first_success(attempts).await.map_err(|causes| NoServer(causes.into_iter().flatten().collect()))
    }

    async fn try_host(&self, index: usize) -> Result<Link, Vec<(String, Unusable)>> {
        let (host, limit) = (&self.address.hosts[index], self.address.connect_timeout);
        let opened = tokio::time::timeout(limit, self.try_addresses(host)).await;
        let link = (opened.unwrap_or_else(|_| Err(vec![Unusable::Silent(limit)]))).map_err(|causes| {
            causes.into_iter().map(|cause| (host.label.clone(), cause)).collect::<Vec<_>>()
        })?;
        if self.current.swap(index, Relaxed) != index {
            tracing::info!(host = host.label, "changed to another PostgreSQL host");
        }
        Ok(link)
    }

    /// The driver would stop at the first address that answers, even if that is a standby's.
    async fn try_addresses(&self, host: &Host) -> Result<Link, Vec<Unusable>> {
        let mut candidates = Vec::new();
        if host.needs_lookup {
            let name = host.options.get_host().trim_matches(['[', ']']);
            let found = tokio::net::lookup_host((name, 0)).await;
            let found = found.map_err(|error| vec![Unusable::Driver(error.into())])?;
            candidates.extend(found.map(|address| host.options.clone().hostaddr(address.ip())));
        } else {
            candidates.push(host.options.clone());
        }
        let attempts = candidates.iter().map(|options| Link::open(options, self.requirements)).collect();
        first_success(attempts).await
    }
}

/// Starts each attempt when the one before has failed or had its head start.
async fn first_success<T, E>(attempts: Vec<impl Future<Output = Result<T, E>>>) -> Result<T, Vec<E>> {
    let (mut waiting, mut running, mut failures) =
        (attempts.into_iter(), FuturesUnordered::new(), Vec::new());
    loop {
        running.extend(waiting.next());
        match tokio::time::timeout(HEAD_START, running.next()).await {
            Ok(Some(Ok(success))) => return Ok(success),
            Ok(Some(Err(failure))) => failures.push(failure),
            Ok(None) => return Err(failures),
            Err(_slow) => {}
        }
    }
}

impl NoServer {
    pub(super) fn is_transient(&self) -> bool {
        self.0.iter().any(|(_, cause)| cause.is_transient())
    }

    pub(super) fn found_read_only(&self) -> bool {
        self.0.iter().any(|(_, cause)| matches!(cause, Unusable::Standby | Unusable::ReadOnly))
    }
}

impl fmt::Display for NoServer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut causes: Vec<_> = self.0.iter().map(|(host, cause)| format!("at {host}: {cause}")).collect();
        causes.dedup();

        write!(formatter, "cannot use the PostgreSQL database {}", causes.join("; "))
    }
}

impl std::error::Error for NoServer {}

#[cfg(test)]
mod tests {
    use futures_util::{
        FutureExt,
        future::{err, ok, pending},
    };

    use super::*;

    #[tokio::test]
    async fn the_first_success_ends_the_search_and_a_silent_attempt_does_not() {
        let never_started = async { panic!("started after a success") };
        let attempts = vec![err("refused").boxed(), pending().boxed(), ok(3).boxed(), never_started.boxed()];
        assert_eq!(first_success(attempts).await, Ok(3));
        assert_eq!(first_success(vec![err::<(), _>(1), err(2)]).await, Err(vec![1, 2]));
    }
}

//! Accepting connections, and ending them at shutdown.

use std::{
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use parking_lot::Mutex;
use tokio::{
    net::TcpListener,
    signal::unix::{SignalKind, signal},
};

use super::{
    Exposure, Service,
    caller::Caller,
    capacity::{self, Capacity},
    connection,
    exchange::Exchanges,
    metrics::HTTP,
    router::Router,
    slots::{Signals, Slots},
    socket::{self, Socket},
    tls::Tls,
    usage::Usage,
};
use crate::Platform;

/// How often to look for room while even the spare slots are taken.
const FULL_POLL: Duration = Duration::from_millis(10);

/// Bound ports. Binding comes first, so that a taken port stops the start before anything is changed.
pub struct Server {
    public: TcpListener,
    internal: Option<TcpListener>,
    address: SocketAddr,
    tls: Option<Arc<Tls>>,
    descriptors: usize,
}

impl Server {
    pub fn bind(settings: &crate::settings::Settings, default_port: u16) -> anyhow::Result<Self> {
        let descriptors = capacity::raise_descriptor_limit();
        let bind = |flag, address| {
            socket::listen(address).with_context(|| format!("{flag}: cannot listen on {address}"))
        };
        let public = bind("--listen", settings.listen.unwrap_or(([127, 0, 0, 1], default_port).into()))?;
        let internal =
            settings.internal_listen.map(|address| bind("--internal-listen", address)).transpose()?;
        Ok(Self { address: public.local_addr()?, public, internal, tls: Tls::start(settings)?, descriptors })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn scheme(&self) -> &'static str {
        scheme(self.tls.as_deref())
    }

    /// The base URL to show to the person who started the server.
    pub fn url(&self, platform: &Platform) -> String {
        match &platform.settings.public_url {
            Some(url) => url.as_str().trim_end_matches('/').into(),
            None => format!("{}://{}", self.scheme(), self.address),
        }
    }

    /// Serves until SIGTERM or SIGINT, then lets running requests end.
    pub async fn serve(self, platform: Arc<Platform>, services: Vec<Arc<dyn Service>>) -> anyhow::Result<()> {
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        tracing::info!(address = %self.address, storage = %platform.storage, hashing = crate::digest::method(), "listening");
        let public_routes = match self.internal {
            Some(_) => vec![Exposure::Public],
            None => vec![Exposure::Public, Exposure::Internal],
        };
        let capacity = self.capacity(platform.settings.max_connections as usize);
        let public = (self.public, public_routes, self.tls, capacity);
        let internal =
            self.internal.map(|listener| (listener, vec![Exposure::Internal], None, capacity.internal()));
        for (listener, exposures, tls, capacity) in [public].into_iter().chain(internal) {
            let router = Router {
                platform: platform.clone(),
                services: services.clone(),
                exposures,
                scheme: scheme(tls.as_deref()),
                address: listener.local_addr()?,
            };
            platform.tasks.spawn(accept(listener, tls, capacity, Arc::new(router)));
        }

        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!("shutting down");
        platform.shutdown.cancel();
        platform.tasks.close();
        // A little is kept back, so that the process has ended when the time is up.
        let allowed = platform.settings.shutdown_timeout.mul_f32(0.95);
        if tokio::time::timeout(allowed, platform.tasks.wait()).await.is_err() {
            tracing::warn!(tasks = platform.tasks.len(), "ending with work still running");
        }
        Ok(())
    }

    fn capacity(&self, wanted: usize) -> Capacity {
        let capacity = Capacity::within(self.descriptors, wanted);
        if capacity.regular < wanted {
            tracing::warn!(
                "the limit of {} file descriptors allows {} connections, not the {wanted} of \
                 --max-connections; raise it to {} (ulimit -n, or LimitNOFILE in systemd)",
                self.descriptors,
                capacity.regular,
                Capacity::descriptors_for(wanted),
            );
        }
        HTTP.connection_limit.set(capacity.regular as i64);
        capacity
    }
}

fn scheme(tls: Option<&Tls>) -> &'static str {
    if tls.is_some() { "https" } else { "http" }
}

async fn accept(listener: TcpListener, tls: Option<Arc<Tls>>, capacity: Capacity, router: Arc<Router>) {
    let platform = &router.platform;
    let slots = Arc::new(Mutex::new(Slots::new(capacity)));
    let next = || async {
        while !slots.lock().trim(Instant::now()) {
            tokio::time::sleep(FULL_POLL).await;
        }
        listener.accept().await
    };
    while let Some(accepted) = platform.shutdown.run_until_cancelled(next()).await {
        match accepted {
            Ok((stream, peer)) => {
                let signals = Signals { leave: platform.shutdown.child_token(), ..Signals::default() };
                let usage = Usage::new(slots.clone(), Caller::at(peer.ip()), signals);
                let socket = Socket::new(stream, usage.clone());
                let exchanges = Exchanges { router: router.clone(), usage, peer };
                platform.tasks.spawn(connection::serve(socket, tls.as_deref().map(Tls::acceptor), exchanges));
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

//! Accepting connections, and ending them at shutdown.

use std::{convert::Infallible, net::SocketAddr, ops::RangeInclusive, pin::pin, sync::Arc, time::Duration};

use anyhow::Context;
use http::Version;
use http_body_util::BodyExt;
use hyper::{body::Incoming, service::service_fn};
use hyper_util::{
    rt::{TokioExecutor, TokioIo, TokioTimer},
    server::conn::auto,
};
use tokio::{
    io::{AsyncRead, AsyncWrite},
    net::TcpListener,
    signal::unix::{SignalKind, signal},
    sync::{Semaphore, watch},
};
use tokio_rustls::TlsAcceptor;

use super::{
    BoxError, Exposure, Service,
    metrics::HTTP,
    router::Router,
    socket::{self, Socket},
    tls::Tls,
    unread::Lingering,
};
use crate::{Platform, metrics::Counted};

/// Also the most that a connection reads at once.
pub(super) const MAX_HEADER_SIZE: usize = 128 << 10;
/// Connections taken beyond `--max-connections`, to answer probes and HEAD and to refuse the rest.
const SPARE_CONNECTIONS: usize = 512;
/// What an HTTP/2 client may send ahead bounds its speed over a long round trip, and is memory that
/// we may have to hold. A new connection gets its share of `HTTP2_WINDOWS`, within these limits.
const HTTP2_WINDOW: RangeInclusive<u32> = 4 << 20..=16 << 20;
const HTTP2_WINDOWS: u32 = 64 << 20;
const HTTP2_STREAMS: u32 = 32;

/// Bound ports. Binding comes first, so that a taken port stops the start before anything is changed.
pub struct Server {
    public: TcpListener,
    internal: Option<TcpListener>,
    address: SocketAddr,
    tls: Option<Arc<Tls>>,
}

impl Server {
    pub fn bind(settings: &crate::settings::Settings, default_port: u16) -> anyhow::Result<Self> {
        socket::raise_descriptor_limit();
        let bind = |flag, address| {
            socket::listen(address).with_context(|| format!("{flag}: cannot listen on {address}"))
        };
        let public = bind("--listen", settings.listen.unwrap_or(([127, 0, 0, 1], default_port).into()))?;
        let internal =
            settings.internal_listen.map(|address| bind("--internal-listen", address)).transpose()?;
        Ok(Self { address: public.local_addr()?, public, internal, tls: Tls::start(settings)? })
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
        let internal = self.internal.map(|listener| (listener, vec![Exposure::Internal], None));
        for (listener, exposures, tls) in [(self.public, public_routes, self.tls)].into_iter().chain(internal)
        {
            let router = Router {
                platform: platform.clone(),
                services: services.clone(),
                exposures,
                scheme: scheme(tls.as_deref()),
                address: listener.local_addr()?,
            };
            platform.tasks.spawn(accept(listener, tls, Arc::new(router)));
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
}

fn scheme(tls: Option<&Tls>) -> &'static str {
    if tls.is_some() { "https" } else { "http" }
}

async fn accept(listener: TcpListener, tls: Option<Arc<Tls>>, router: Arc<Router>) {
    let platform = &router.platform;
    let places = Arc::new(Semaphore::new(platform.settings.max_connections as usize + SPARE_CONNECTIONS));
    let next = || async { (places.clone().acquire_owned().await, listener.accept().await) };
    while let Some((Ok(place), accepted)) = platform.shutdown.run_until_cancelled(next()).await {
        match accepted {
            Ok((stream, peer)) => {
                let overloaded = places.available_permits() < SPARE_CONNECTIONS;
                let socket = Socket::new(stream, place);
                let router = router.clone();
                match &tls {
                    None => platform.tasks.spawn(converse(socket, peer, overloaded, router)),
                    Some(tls) => {
                        platform.tasks.spawn(greet(tls.acceptor(), socket, peer, overloaded, router))
                    }
                };
            }
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

async fn greet(tls: TlsAcceptor, socket: Socket, peer: SocketAddr, overloaded: bool, router: Arc<Router>) {
    let handshake = tokio::time::timeout(router.platform.settings.header_timeout, tls.accept(socket));
    match router.platform.shutdown.run_until_cancelled(handshake).await {
        Some(Ok(Ok(secured))) => converse(secured, peer, overloaded, router).await,
        Some(Ok(Err(error))) => tracing::debug!(%peer, %error, "no TLS handshake"),
        Some(Err(_)) | None => {}
    }
}

async fn converse(
    socket: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    peer: SocketAddr,
    overloaded: bool,
    router: Arc<Router>,
) {
    let (platform, _counted) = (router.platform.clone(), Counted::new(&HTTP.connections));
    let header_timeout = platform.settings.header_timeout;
    let mut builder = auto::Builder::new(TokioExecutor::new());
    builder
        .http1()
        .timer(TokioTimer::new())
        .header_read_timeout(header_timeout)
        .max_buf_size(MAX_HEADER_SIZE)
        .title_case_headers(true)
        .keep_alive(!overloaded)
        // Otherwise a client that closes its side after the last byte gets no reply.
        .half_close(true);
    let share = HTTP2_WINDOWS / HTTP.connections.get().max(1) as u32;
    let window = share.clamp(*HTTP2_WINDOW.start(), *HTTP2_WINDOW.end());
    builder
        .http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(header_timeout)
        .max_concurrent_streams(HTTP2_STREAMS)
        .max_header_list_size(MAX_HEADER_SIZE as u32)
        .initial_stream_window_size(window)
        .initial_connection_window_size(window);

    let (ask, mut asked) = watch::channel(None);
    let service = service_fn(move |request: http::Request<Incoming>| {
        let version = request.version();
        ask.send_replace(Some(version));
        let request = request.map(|body| match body.map_err(BoxError::from).boxed_unsync() {
            body if version == Version::HTTP_2 => Lingering(body).boxed_unsync(),
            body => body,
        });
        let router = router.clone();
        async move { Ok::<_, Infallible>(router.answer(request, peer, overloaded).await) }
    });
    // hyper's header timeout starts only once it knows the protocol version, and covers HTTP/1 alone,
    // as does `keep_alive`. A client that is asked to go finishes its requests, and connects anew.
    let has_had_its_turn = async {
        loop {
            let has_asked = matches!(tokio::time::timeout(header_timeout, asked.changed()).await, Ok(Ok(())));
            let version = *asked.borrow();
            match version {
                None => return false,
                Some(Version::HTTP_2) if has_asked && !overloaded => {}
                Some(Version::HTTP_2) => return true,
                Some(_) => std::future::pending().await,
            }
        }
    };

    let mut connection = pin!(builder.serve_connection(TokioIo::new(socket), service));
    let outcome = tokio::select! {
        outcome = connection.as_mut() => outcome,
        has_asked = platform.shutdown.run_until_cancelled(has_had_its_turn) => {
            if has_asked == Some(false) {
                return;
            }
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = outcome {
        tracing::debug!(%peer, error = crate::error_chain(&*error), "connection ended");
    }
}

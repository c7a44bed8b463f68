//! Serving one connection, in HTTP/1 or HTTP/2, within the limits on its time.

use std::{
    future::pending,
    ops::RangeInclusive,
    pin::Pin,
    sync::{Arc, LazyLock},
    time::Duration,
};

use hyper::server::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{
    io::AsyncWriteExt,
    time::{Instant, sleep, timeout, timeout_at},
};
use tokio_rustls::TlsAcceptor;

use super::{
    BoxError,
    exchange::Exchanges,
    metrics::HTTP,
    router::MAX_HEADER_SIZE,
    socket::Socket,
    transport::{Stream, Transport},
    usage::Usage,
};
use crate::{
    Platform,
    metrics::{Counted, Gauge},
};

/// What an HTTP/2 client may send ahead bounds its speed over a long round trip, and is memory that
/// we may have to hold. A new connection gets its share of `HTTP2_WINDOWS`, within these limits.
const HTTP2_WINDOW: RangeInclusive<u32> = 4 << 20..=16 << 20;
const HTTP2_WINDOWS: u32 = 64 << 20;
const HTTP2_STREAMS: u32 = 32;
/// A client nearby has sent its first request by then.
const PROMPT: Duration = Duration::from_millis(25);
/// An HTTP/1 connection that is quiet for so long gives back its buffers.
const KEEP_BUFFERS: Duration = Duration::from_secs(1);
/// For an HTTP/2 client to confirm that it goes. It hears of that only after the megabytes that may
/// still be on their way to it, and would lose them if we closed first.
const FAREWELL: Duration = Duration::from_secs(120);
/// Where nothing is on its way, or the process is ending.
const SHORT_FAREWELL: Duration = Duration::from_millis(500);

static HTTP2_CONNECTIONS: LazyLock<Gauge> = LazyLock::new(Gauge::default);

type Outcome = Result<(), BoxError>;

pub(super) async fn serve(socket: Socket, tls: Option<TlsAcceptor>, exchanges: Exchanges) {
    let _counted = Counted::new(&HTTP.connections);
    let connection =
        Connection { platform: &exchanges.router.platform, usage: &exchanges.usage, exchanges: &exchanges };
    let served = async {
        match tls {
            None => connection.serve(socket).await,
            // Boxed, or every plain connection would carry the room for TLS.
            Some(tls) => Box::pin(connection.serve_tls(socket, tls)).await,
        }
    };
    let (peer, usage) = (exchanges.peer, &exchanges.usage);
    let watch = async {
        sleep(PROMPT).await;
        usage.note_if_silent();
        pending::<()>().await;
    };
    // What has come is read first, so that our own delay is not taken for the client's silence.
    tokio::select! {
        biased;
        outcome = served => if let Err(error) = outcome {
            tracing::debug!(%peer, error = crate::error_chain(&*error), "connection ended");
        },
        _ = usage.signals.cut.run_until_cancelled(watch) => tracing::debug!(%peer, "connection cut to make room for another"),
    }
}

struct Connection<'a> {
    platform: &'a Platform,
    usage: &'a Arc<Usage>,
    exchanges: &'a Exchanges,
}

impl Connection<'_> {
    async fn serve_tls(&self, socket: Socket, tls: TlsAcceptor) -> Outcome {
        let handshake = timeout_at(self.head_deadline(), tls.accept(socket));
        match self.unless_leaving(handshake).await {
            Some(secured) => self.serve(secured??).await,
            None => Ok(()),
        }
    }

    async fn serve(&self, stream: impl Stream) -> Outcome {
        let (mut transport, deadline) = (Transport::new(stream, self.usage.clone()), self.head_deadline());
        let Some(is_http2) = self.unless_leaving(timeout_at(deadline, transport.is_http2())).await else {
            return Ok(());
        };
        match is_http2?? {
            true => Box::pin(self.serve_http2(transport, deadline)).await,
            false => self.serve_http1(transport, deadline).await,
        }
    }

    /// hyper keeps its buffers at their largest for as long as it has a connection, and has only one
    /// timeout for idleness and for a head. So it has the connection only while requests come.
    async fn serve_http1<S: Stream>(&self, mut transport: Transport<S>, mut deadline: Instant) -> Outcome {
        let idle_timeout = self.platform.settings.idle_timeout;
        let keep_buffers = KEEP_BUFFERS.min(idle_timeout);
        loop {
            let mut connection = Box::new(
                http1::Builder::new()
                    .header_read_timeout(None)
                    .max_buf_size(MAX_HEADER_SIZE)
                    .title_case_headers(true)
                    // Otherwise a client that closes its side after the last byte gets no reply.
                    .half_close(true)
                    .serve_connection(TokioIo::new(transport), self.exchanges.clone()),
            );
            tokio::select! {
                biased;
                outcome = &mut *connection => return Ok(outcome?),
                () = self.usage.signals.leave.cancelled() => {
                    Pin::new(&mut *connection).graceful_shutdown();
                    return self.finish(connection).await;
                }
                paused = self.requests_until_pause(deadline, keep_buffers) => paused?,
            }

            let unparsed;
            (transport, unparsed) = {
                let parts = connection.into_parts();
                (parts.io.into_inner(), parts.read_buf.to_vec())
            };
            let next = timeout(idle_timeout - keep_buffers, transport.await_head(unparsed));
            let Some(Ok(Ok(()))) = self.unless_leaving(next).await else {
                // For TLS, whose clients take a bare close for an error.
                let _ = timeout(SHORT_FAREWELL, transport.shutdown()).await;
                return Ok(());
            };
            self.usage.note_head_begun();
            deadline = self.head_deadline();
        }
    }

    /// No pings are sent: behind a slow download their answers come late. TCP finds dead clients.
    /// hyper shows a request only once its head is whole, so until then the connection counts as idle.
    async fn serve_http2<S: Stream>(&self, transport: Transport<S>, deadline: Instant) -> Outcome {
        let (settings, _counted) = (&self.platform.settings, Counted::new(&HTTP2_CONNECTIONS));
        let share = HTTP2_WINDOWS / HTTP2_CONNECTIONS.get().max(1) as u32;
        let window = share.clamp(*HTTP2_WINDOW.start(), *HTTP2_WINDOW.end());
        let mut connection = http2::Builder::new(TokioExecutor::new())
            .max_concurrent_streams(HTTP2_STREAMS)
            .max_header_list_size(MAX_HEADER_SIZE as u32)
            .initial_stream_window_size(window)
            .initial_connection_window_size(window)
            .serve_connection(TokioIo::new(transport), self.exchanges.clone());
        tokio::select! {
            biased;
            outcome = &mut connection => return Ok(outcome?),
            () = self.usage.signals.leave.cancelled() => {}
            paused = self.requests_until_pause(deadline, settings.idle_timeout) => paused?,
        }
        self.usage.leave();
        Pin::new(&mut connection).graceful_shutdown();
        self.finish(connection).await
    }

    /// Fails unless a request comes by `deadline`, and then waits for a pause after the last one.
    fn requests_until_pause(&self, deadline: Instant, pause: Duration) -> impl Future<Output = Outcome> {
        let first = timeout_at(deadline, self.usage.next_request());
        async move {
            first.await.map_err(|_| "a request's head is late")?;
            self.usage.quiet_for(pause).await;
            Ok(())
        }
    }

    /// Lets a connection that is leaving end its requests, but does not wait for ever for its client.
    async fn finish(&self, connection: impl Future<Output = hyper::Result<()>>) -> Outcome {
        let farewell = |time| async move {
            sleep(time).await;
            self.usage.quiet_for(time).await;
        };
        let at_shutdown = async {
            self.platform.shutdown.cancelled().await;
            farewell(SHORT_FAREWELL).await;
        };
        tokio::select! {
            biased;
            outcome = connection => Ok(outcome?),
            () = farewell(FAREWELL) => Ok(()),
            () = at_shutdown => Ok(()),
        }
    }

    async fn unless_leaving<F: Future>(&self, work: F) -> Option<F::Output> {
        self.usage.signals.leave.run_until_cancelled(work).await
    }

    fn head_deadline(&self) -> Instant {
        Instant::now() + self.platform.settings.header_timeout
    }
}

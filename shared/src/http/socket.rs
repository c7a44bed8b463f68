//! TCP settings, and closing a connection so that the client gets the last reply.

use std::{
    io::{self, IoSlice},
    net::SocketAddr,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf},
    net::{TcpListener, TcpSocket, TcpStream},
    time::timeout,
};

use super::{metrics::HTTP, usage::Usage};

const BACKLOG: u32 = 4096;
/// What all requests together may read at once. hyper sizes a connection's buffers by its reads,
/// and a body that waits for storage holds up to three of them.
const READ_BUDGET: usize = 8 << 20;
/// One byte more would make hyper double its buffers.
const SMALLEST_READ_LIMIT: usize = (8 << 10) - 1;
const LINGER_SILENCE: Duration = Duration::from_secs(2);
const LINGER_TOTAL: Duration = Duration::from_secs(30);

pub(super) fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// A connection that lingers when dropped. Closing a socket with unread bytes resets it, and a client
/// that is still sending would see that instead of the reply that says why it was refused.
pub(super) struct Socket(Option<(TcpStream, Arc<Usage>)>);

impl Socket {
    pub(super) fn new(stream: TcpStream, usage: Arc<Usage>) -> Self {
        let _ = stream.set_nodelay(true);
        // Ends a connection whose client has vanished, or has not read for ten minutes.
        #[cfg(target_os = "linux")]
        {
            use rustix::net::sockopt;
            let _ = sockopt::set_tcp_user_timeout(&stream, 600_000);
            let _ = sockopt::set_tcp_keepidle(&stream, Duration::from_secs(300));
            let _ = sockopt::set_socket_keepalive(&stream, true);
        }
        Self(Some((stream, usage)))
    }

    fn stream(self: Pin<&mut Self>) -> Pin<&mut TcpStream> {
        Pin::new(&mut self.get_mut().0.as_mut().expect("taken only on drop").0)
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        let Some((mut stream, usage)) = self.0.take() else { return };
        usage.leave();
        if usage.signals.cut.is_cancelled() {
            return;
        }
        let linger = async move {
            let _ = stream.shutdown().await;
            let mut unwanted = Vec::with_capacity(16 << 10);
            while matches!(timeout(LINGER_SILENCE, stream.read_buf(&mut unwanted)).await, Ok(Ok(1..))) {
                unwanted.clear();
            }
        };
        tokio::spawn(
            async move { usage.signals.cut.run_until_cancelled(timeout(LINGER_TOTAL, linger)).await },
        );
    }
}

impl AsyncRead for Socket {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let limit = (READ_BUDGET / HTTP.under_way.get().max(1) as usize).max(SMALLEST_READ_LIMIT);
        Pin::new(&mut self.stream().take(limit as u64)).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.stream().poll_write(context, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write_vectored(context, slices)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.stream().poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        self.stream().poll_shutdown(context)
    }
}

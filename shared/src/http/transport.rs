//! A connection's bytes as hyper gets them, after TLS.

use std::{
    io::{self, IoSlice},
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf};

use super::usage::Usage;

const HTTP2_PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
/// An idle connection holds this much.
const READ_AHEAD: usize = 1024;

pub(super) trait Stream: AsyncRead + AsyncWrite + Unpin + Send + 'static {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send + 'static> Stream for S {}

/// Can read ahead of hyper, and tells `Usage` when writes are held up.
pub(super) struct Transport<S> {
    stream: S,
    usage: Arc<Usage>,
    /// Read from the stream, but not yet by hyper.
    ahead: Vec<u8>,
    is_write_blocked: bool,
}

impl<S: Stream> Transport<S> {
    pub(super) fn new(stream: S, usage: Arc<Usage>) -> Self {
        Self { stream, usage, ahead: Vec::new(), is_write_blocked: false }
    }

    /// Reads the first bytes, up to where the protocols differ.
    pub(super) async fn is_http2(&mut self) -> io::Result<bool> {
        while self.ahead.len() < HTTP2_PREFACE.len() && HTTP2_PREFACE.starts_with(&self.ahead) {
            self.read_ahead().await?;
        }
        Ok(self.ahead.starts_with(HTTP2_PREFACE))
    }

    /// Waits for the first byte of an HTTP/1 request. `unparsed` is what hyper had read already.
    pub(super) async fn await_head(&mut self, unparsed: Vec<u8>) -> io::Result<()> {
        self.ahead.splice(..0, unparsed);
        // Some clients send an empty line after a body.
        while self.ahead.trim_ascii().is_empty() {
            self.ahead.clear();
            self.read_ahead().await?;
        }
        Ok(())
    }

    async fn read_ahead(&mut self) -> io::Result<()> {
        self.ahead.reserve(READ_AHEAD);
        match self.stream.read_buf(&mut self.ahead).await? {
            0 => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(()),
        }
    }

    fn note_write_blocked(&mut self, is_blocked: bool) {
        if std::mem::replace(&mut self.is_write_blocked, is_blocked) != is_blocked {
            self.usage.note_write_blocked(is_blocked);
        }
    }

    /// hyper flushes once it has written all that it has, and only that ends the blockage.
    fn after_write(&mut self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_pending() {
            self.note_write_blocked(true);
        }
        written
    }
}

impl<S: Stream> AsyncRead for Transport<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        if self.ahead.is_empty() {
            return Pin::new(&mut self.stream).poll_read(context, buffer);
        }
        let count = self.ahead.len().min(buffer.remaining());
        buffer.put_slice(&self.ahead[..count]);
        self.ahead = self.ahead[count..].to_vec();
        Poll::Ready(Ok(()))
    }
}

impl<S: Stream> AsyncWrite for Transport<S> {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write(context, bytes);
        self.after_write(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        self.after_write(written)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        let flushed = Pin::new(&mut self.stream).poll_flush(context);
        self.note_write_blocked(flushed.is_pending());
        flushed
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

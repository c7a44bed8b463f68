//! JSON that is sent while it is being written, no faster than the client reads it.

use accession_shared::{error_chain, http::SetHeader};
use axum::{body::Body, response::Response};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::{StatusCode, header};
use serde::Serialize;
use tokio::sync::mpsc;
use tokio_util::task::AbortOnDropHandle;
use tracing::Instrument;

use crate::error::{ApiError, Result};

/// A reply that is smaller than this is sent whole, with its length.
const CHUNK: usize = 32 << 10;

enum Piece {
    More(Bytes),
    Last(Bytes),
    Failed(ApiError),
}

/// It puts in the commas. Writing never waits; [`Self::send`] does.
pub(super) struct Output {
    buffer: Vec<u8>,
    sent: usize,
    pieces: mpsc::Sender<Piece>,
}

impl Output {
    pub(super) fn value(&mut self, value: &impl Serialize) {
        self.separate();
        serde_json::to_writer(&mut self.buffer, value).expect("replies have string keys");
    }

    /// Writes an object but for its closing brace, so that more members can follow.
    pub(super) fn open(&mut self, object: &impl Serialize) {
        self.value(object);
        self.buffer.pop();
    }

    /// Adds the members of `object` to the one that is open.
    pub(super) fn members(&mut self, object: &impl Serialize) {
        let text = serde_json::to_vec(object).expect("replies have string keys");
        if let [b'{', members @ .., b'}'] = &*text
            && !members.is_empty()
        {
            self.separate();
            self.buffer.extend_from_slice(members);
        }
    }

    /// Begins a member. Its value follows.
    pub(super) fn name(&mut self, name: &str) {
        self.value(&name);
        self.buffer.push(b':');
    }

    /// Begins a member that is an object.
    pub(super) fn open_member(&mut self, name: &str) {
        self.name(name);
        self.buffer.push(b'{');
    }

    pub(super) fn close(&mut self) {
        self.buffer.push(b'}');
    }

    /// Begins a member that is an array.
    pub(super) fn open_array(&mut self, name: &str) {
        self.name(name);
        self.buffer.push(b'[');
    }

    pub(super) fn close_array(&mut self) {
        self.buffer.push(b']');
    }

    /// Begins a list: `frame`, and in its `_embedded` the array `key`.
    pub(super) fn open_list(&mut self, frame: &impl Serialize, key: &str) {
        self.open(frame);
        self.open_member("_embedded");
        self.open_array(key);
    }

    pub(super) fn close_list(&mut self) {
        self.buffer.extend_from_slice(b"]}}");
    }

    /// How many bytes have been written.
    pub(super) fn position(&self) -> usize {
        self.sent + self.buffer.len()
    }

    /// Sends all whole chunks, and waits while the client is not taking them.
    pub(super) async fn send(&mut self) -> Result<()> {
        // The last byte stays, as the next comma depends on it.
        let end = self.buffer.len().saturating_sub(1) / CHUNK * CHUNK;
        if end == 0 {
            return Ok(());
        }
        for chunk in self.buffer[..end].chunks(CHUNK) {
            let place = self.pieces.reserve().await.map_err(|_| broken_off())?;
            place.send(Piece::More(Bytes::copy_from_slice(chunk)));
        }
        self.sent += end;
        self.buffer.drain(..end);
        self.buffer.shrink_to(2 * CHUNK);
        Ok(())
    }

    fn separate(&mut self) {
        if !matches!(self.buffer.last(), None | Some(b'{' | b'[' | b':')) {
            self.buffer.push(b',');
        }
    }
}

fn broken_off() -> ApiError {
    ApiError::Unavailable("the reply was broken off".into())
}

/// Runs `write` until it has a first chunk. An error before that is the reply. A later one cuts the
/// connection, so that no client takes half a reply for all of it. Dropping the reply stops `write`.
pub(super) async fn respond<F>(status: StatusCode, write: impl FnOnce(Output) -> F) -> Result<Response>
where
    F: Future<Output = Result<Output>> + Send + 'static,
{
    let (sender, mut pieces) = mpsc::channel(1);
    let writing = write(Output { buffer: Vec::new(), sent: 0, pieces: sender.clone() });
    let work = async move {
        let end = writing.await.map_or_else(Piece::Failed, |out| Piece::Last(out.buffer.into()));
        let _ = sender.send(end).await;
    };
    // A task of its own: a client that stalls must not leave it halfway through using a connection.
    let task = AbortOnDropHandle::new(tokio::spawn(work.in_current_span()));

    let body = match pieces.recv().await.ok_or_else(broken_off)? {
        Piece::Failed(error) => return Err(error),
        Piece::Last(whole) => Body::from(whole),
        Piece::More(first) => Body::from_stream(stream::iter([Ok(first)]).chain(rest(pieces, task))),
    };
    let mut response = Response::new(body);
    *response.status_mut() = status;
    response.set(header::CONTENT_TYPE, "application/hal+json;charset=UTF-8");
    response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    Ok(response)
}

fn rest(
    pieces: mpsc::Receiver<Piece>,
    task: AbortOnDropHandle<()>,
) -> impl futures_util::Stream<Item = Result<Bytes>> {
    let span = tracing::Span::current();
    stream::unfold(Some((pieces, task, span)), async |state| {
        let (mut pieces, task, span) = state?;
        Some(match pieces.recv().await.unwrap_or_else(|| Piece::Failed(broken_off())) {
            Piece::More(chunk) => (Ok(chunk), Some((pieces, task, span))),
            Piece::Last(chunk) => (Ok(chunk), None),
            Piece::Failed(error) => {
                span.in_scope(|| tracing::warn!(error = error_chain(&error), "a reply was cut short"));
                (Err(error), None)
            }
        })
    })
}

#[cfg(test)]
mod tests;

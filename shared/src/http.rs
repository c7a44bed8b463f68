//! Serving HTTP: one accept loop for both services, and the replies that they have in common.

mod accept;
mod caller;
mod capacity;
mod connection;
mod deadline;
mod disposition;
mod download;
mod exchange;
mod metrics;
mod origin;
mod request_id;
mod router;
mod slots;
mod socket;
mod tls;
mod transport;
mod unread;
mod unsent;
mod usage;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use async_trait::async_trait;
use bytes::Bytes;
use http::{HeaderValue, StatusCode, header};
use http_body_util::{BodyExt, Full, combinators::UnsyncBoxBody};

pub use accept::Server;
pub use caller::client_address;
pub use deadline::BodyDeadline;
pub use disposition::disposition_filename;
pub use download::{Download, DownloadError, DownloadSource};
pub use request_id::RequestId;

use crate::database::Database;

pub type BoxError = Box<dyn std::error::Error + Send + Sync>;
pub type Body = UnsyncBoxBody<Bytes, BoxError>;
pub type Request = http::Request<Body>;
pub type Response = http::Response<Body>;

#[async_trait]
pub trait Service: Send + Sync {
    /// Labels its requests on `/metrics`.
    fn name(&self) -> &'static str;

    /// Whether `path` is this service's, and on which listener it belongs.
    fn exposure(&self, path: &str) -> Option<Exposure>;

    async fn handle(self: Arc<Self>, request: Request, arrival: Arrival) -> Response;

    /// Part of `/readyz`.
    fn database(&self) -> &Database;

    /// Brings the figures that come from the database up to date, for `/metrics`.
    async fn measure(&self) {}
}

#[derive(Clone, Copy, PartialEq)]
pub enum Exposure {
    Public,
    /// Only on `--internal-listen`, where that is set.
    Internal,
}

/// How a request reached us.
#[derive(Clone, Default)]
pub struct Arrival {
    /// Origin and path prefix as the client sees them, without a final slash.
    pub base_url: String,
    /// Absent for a call within the process.
    pub peer: Option<SocketAddr>,
    /// All connections are taken, and this caller has its share of them: refuse what can be refused.
    pub overloaded: bool,
}

/// Put into a response's extensions, it has a successful request treated like a probe: left out of
/// the request metrics, and logged only at the debug level. For polls between the services.
#[derive(Clone, Copy, Debug)]
pub struct Routine;

pub fn body(bytes: impl Into<Bytes>) -> Body {
    Full::new(bytes.into()).map_err(BoxError::from).boxed_unsync()
}

pub enum BodyError {
    /// It paused for too long, or missed its [`BodyDeadline`].
    Silent,
    Cut,
    TooLarge,
}

/// A whole body of at most `limit` bytes, which may pause for `patience` at a time and must meet
/// its [`BodyDeadline`].
pub async fn read_body(mut body: Body, limit: usize, patience: Duration) -> Result<Vec<u8>, BodyError> {
    if http_body::Body::size_hint(&body).lower() > limit as u64 {
        return Err(BodyError::TooLarge);
    }
    let (mut bytes, mut deadline) = (Vec::new(), BodyDeadline::new(limit, patience));
    while let Some(frame) = deadline.wait(body.frame()).await.ok_or(BodyError::Silent)? {
        let data = frame.map_err(|_| BodyError::Cut)?.into_data().unwrap_or_default();
        deadline.note_received(data.len());
        bytes.extend_from_slice(&data);
        if bytes.len() > limit {
            return Err(BodyError::TooLarge);
        }
    }
    Ok(bytes)
}

pub fn empty_response(status: StatusCode) -> Response {
    let mut response = Response::new(Body::default());
    *response.status_mut() = status;
    response
}

pub fn text_response(status: StatusCode, text: String) -> Response {
    let mut response = empty_response(status).map(|_| body(text + "\n"));
    response.set(header::CONTENT_TYPE, "text/plain; charset=utf-8");
    response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    response
}

pub trait SetHeader {
    /// Sets a header to text that we made. Text that no header can hold is left out and logged.
    fn set(&mut self, name: impl header::IntoHeaderName, value: impl std::fmt::Display);
}

impl<B> SetHeader for http::Response<B> {
    fn set(&mut self, name: impl header::IntoHeaderName, value: impl std::fmt::Display) {
        match HeaderValue::try_from(value.to_string().into_bytes()) {
            Ok(value) => drop(self.headers_mut().insert(name, value)),
            Err(_) => tracing::error!(value = ?value.to_string(), "not a header value"),
        }
    }
}

/// The media type of a request, in lower case and without parameters.
pub fn media_type(headers: &http::HeaderMap) -> Option<String> {
    let value = String::from_utf8_lossy(headers.get(header::CONTENT_TYPE)?.as_bytes());
    Some(value.split(';').next().unwrap_or_default().trim().to_ascii_lowercase())
}

/// Bytes that a client meant as text. Some use their platform's character set, and where that is not
/// UTF-8 it is most often Windows-1252.
pub fn client_text(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(),
    }
}

/// A client's text, quoted and cut short, for a message about it.
pub fn quote(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

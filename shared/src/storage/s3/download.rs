//! Reading a range of an object, over as many connections as it takes.

use std::{ops::Range, sync::Arc, time::Duration};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::{HeaderValue, Method, StatusCode, header};
use tokio::time::Instant;

use super::{Bucket, failure::Failure};
use crate::{
    error_chain,
    storage::{ByteStream, Result, StorageError, read_buffers::ReadBuffers},
};

/// A connection that gives nothing for this long counts as cut.
const SILENCE: Duration = Duration::from_secs(30);
/// A read that has begun ends only if it gets no byte for this long. Its own age does not matter.
const LONGEST_OUTAGE: Duration = Duration::from_secs(60);
const REOPEN_PAUSE: Duration = Duration::from_millis(250);

struct Download {
    bucket: Arc<Bucket>,
    key: String,
    /// What is still to be read.
    range: Range<u64>,
    buffers: ReadBuffers,
    /// Of the first reply. With another, the rest would come from a different object.
    etag: Option<HeaderValue>,
    response: Option<reqwest::Response>,
}

impl Bucket {
    /// `range` is not empty.
    pub(crate) async fn read(self: &Arc<Self>, key: &str, range: Range<u64>) -> Result<ByteStream> {
        let buffers = ReadBuffers::take();
        let response = self.open_range(key, &range, &buffers).await?;
        let etag = response.headers().get(header::ETAG).map(detached);
        let download = Download {
            bucket: self.clone(),
            key: key.into(),
            range,
            buffers,
            etag,
            response: Some(response),
        };
        let pieces = stream::try_unfold(download, async |mut download| {
            Ok(download.next().await?.map(|piece| (piece, download)))
        });
        Ok(pieces.boxed())
    }

    async fn open_range(
        &self,
        key: &str,
        range: &Range<u64>,
        buffers: &ReadBuffers,
    ) -> Result<reqwest::Response> {
        let asked = format!("{}-{}", range.start, range.end - 1);
        let call = self.call("read", Method::GET, key).header(header::RANGE, format!("bytes={asked}"));
        // Boxed, so that a download does not carry the room for this all its life.
        let failure = match Box::pin(self.client.open(call, !buffers.are_large())).await {
            Ok(response) if is_range(&response, &asked, range) => return Ok(response),
            Ok(_) => Failure::NoAnswer("the reply has another range than was asked for".into()),
            Err(failure) if failure.has_code("NoSuchKey") || failure.is_worth_retrying() => {
                return Err(failure.into_error(key));
            }
            Err(failure) => failure,
        };
        // Stores differ in how they answer a range beyond the end. Only the size tells.
        match Box::pin(self.size(key)).await {
            Ok(Some(size)) if size < range.end => Err(StorageError::Missing(format!("all of {key}"))),
            _ => Err(failure.into_outage(key)),
        }
    }
}

/// A store may answer a range that is the whole object with a plain 200.
fn is_range(response: &reqwest::Response, asked: &str, range: &Range<u64>) -> bool {
    let text = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
    match response.status() {
        StatusCode::PARTIAL_CONTENT => {
            text(header::CONTENT_RANGE).is_some_and(|sent| sent.starts_with(&format!("bytes {asked}/")))
        }
        _ => range.start == 0 && text(header::CONTENT_LENGTH) == Some(&range.end.to_string()),
    }
}

/// A header's value keeps the whole buffer alive that it was read into.
fn detached(value: &HeaderValue) -> HeaderValue {
    HeaderValue::from_bytes(value.as_bytes()).unwrap_or_else(|_| value.clone())
}

impl Download {
    async fn next(&mut self) -> Result<Option<Bytes>> {
        if self.range.is_empty() {
            return Ok(None);
        }
        let give_up_at = Instant::now() + LONGEST_OUTAGE;
        loop {
            let cause = match &mut self.response {
                Some(response) => match tokio::time::timeout(SILENCE, response.chunk()).await {
                    Ok(Ok(Some(mut piece))) => {
                        piece.truncate(
                            usize::try_from(self.range.end - self.range.start).unwrap_or(usize::MAX),
                        );
                        self.range.start += piece.len() as u64;
                        return Ok(Some(piece));
                    }
                    Ok(Ok(None)) => "the reply ended early".into(),
                    Ok(Err(error)) => error_chain(&error.without_url()),
                    Err(_) => format!("no byte within {SILENCE:?}"),
                },
                None => match self.bucket.open_range(&self.key, &self.range, &self.buffers).await {
                    Ok(response) if response.headers().get(header::ETAG) == self.etag.as_ref() => {
                        self.response = Some(response);
                        continue;
                    }
                    Ok(_) => {
                        return Err(StorageError::Unavailable(format!(
                            "{} changed while it was read",
                            self.key
                        )));
                    }
                    Err(StorageError::Unavailable(cause)) => cause,
                    Err(error) => return Err(error),
                },
            };
            if Instant::now() >= give_up_at {
                return Err(StorageError::Unavailable(format!("reading {} broke off: {cause}", self.key)));
            }
            tracing::debug!(key = self.key, offset = self.range.start, cause, "a read from S3 is reopened");
            self.response = None;
            tokio::time::sleep(REOPEN_PAUSE).await;
        }
    }
}

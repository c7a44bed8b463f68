//! Signs calls to S3, sends them, and repeats them.
//!
//! `object_store` finds the credentials and makes the signatures. Its own calls do not suit us: they
//! repeat a part unseen, cannot carry `Content-MD5`, and take any 404 for a missing object.

use std::{fmt::Write, sync::Arc, time::Duration};

use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use object_store::{
    aws::{AwsAuthorizer, AwsCredentialProvider},
    client::HttpRequestBody,
};
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::time::Instant;

use super::{
    failure::{Failure, Refusal},
    transport::Transport,
};
use crate::{error_chain, metrics::SHARED, storage::StorageError};

const QUERY_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const PATH_ESCAPES: &AsciiSet = &QUERY_ESCAPES.remove(b'/');
/// They ride out an outage of a few seconds, which would use up a tus client's default retries.
const RETRY_PAUSES_MS: [u64; 6] = [200, 400, 800, 1500, 1500, 1500];
/// Far above a page of a listing.
const LARGEST_REPLY: usize = 16 << 20;

pub(super) struct Client {
    transport: Transport,
    bucket_url: String,
    region: String,
    credentials: AwsCredentialProvider,
}

pub(super) struct Call<'a> {
    /// Labels it in the metrics.
    operation: &'static str,
    method: Method,
    /// With the prefix. Empty for a call on the bucket.
    key: String,
    query: Vec<(&'a str, String)>,
    headers: HeaderMap,
    body: Option<(u64, Body<'a>)>,
    /// For all attempts together.
    time_limit: Duration,
    is_repeated: bool,
}

/// Makes a call's body for one attempt. If the body fails, it leaves the cause in the slot, as the
/// HTTP client would hide it behind an error of its own.
pub(super) type Body<'a> = Box<dyn Fn(FailureSlot) -> reqwest::Body + Send + Sync + 'a>;
pub(super) type FailureSlot = Arc<Mutex<Option<Failure>>>;

pub(super) struct Reply {
    pub(super) headers: HeaderMap,
    pub(super) text: String,
    /// An earlier attempt got no definite answer, and may yet reach the store.
    pub(super) may_land_again: bool,
}

impl<'a> Call<'a> {
    pub(super) fn new(operation: &'static str, method: Method, key: String) -> Self {
        Self {
            operation,
            method,
            key,
            query: Vec::new(),
            headers: HeaderMap::new(),
            body: None,
            time_limit: Duration::from_secs(30),
            is_repeated: true,
        }
    }

    pub(super) fn query(mut self, name: &'a str, value: impl ToString) -> Self {
        self.query.push((name, value.to_string()));
        self
    }

    /// `value` is text that we made.
    pub(super) fn header(mut self, name: HeaderName, value: impl ToString) -> Self {
        self.headers.extend(HeaderValue::try_from(value.to_string()).ok().map(|value| (name, value)));
        self
    }

    /// The time limit grows to allow for a link of 2 Mbit/s.
    pub(super) fn body(mut self, size: u64, body: Body<'a>) -> Self {
        self.body = Some((size, body));
        self.longer_by(Duration::from_secs(size / (256 << 10)))
    }

    pub(super) fn longer_by(mut self, time: Duration) -> Self {
        self.time_limit += time;
        self
    }

    /// For a call that is made only to learn something on the side.
    pub(super) fn once(self) -> Self {
        Self { is_repeated: false, time_limit: Duration::from_secs(5), ..self }
    }

    /// Every reply about an object has its ETag. One without is a gateway's page.
    fn needs_etag(&self) -> bool {
        self.method == Method::PUT || self.method == Method::HEAD || self.headers.contains_key(header::RANGE)
    }
}

impl Client {
    pub(super) fn new(
        bucket_url: String,
        region: String,
        credentials: AwsCredentialProvider,
    ) -> anyhow::Result<Self> {
        Ok(Self { transport: Transport::new(&bucket_url)?, bucket_url, region, credentials })
    }

    pub(super) fn endpoint(&self) -> &str {
        &self.bucket_url
    }

    /// Makes a call, and reads all of its reply.
    pub(super) async fn send(&self, call: Call<'_>) -> Result<Reply, Failure> {
        let attempt = || async {
            let response = self.attempt(&call, false).await?;
            let (status, headers) = (response.status(), response.headers().clone());
            let text = read_text(response).await?;
            match Refusal::read(status, &text) {
                Some(refusal) => Err(Failure::Refused(refusal)),
                None => Ok((headers, text)),
            }
        };
        let ((headers, text), may_land_again) = with_retries(&call, attempt).await?;
        Ok(Reply { headers, text, may_land_again })
    }

    /// Makes a call, and leaves the body of its reply to the caller.
    pub(super) async fn open(
        &self,
        call: Call<'_>,
        small_buffers: bool,
    ) -> Result<reqwest::Response, Failure> {
        with_retries(&call, || self.attempt(&call, small_buffers)).await.map(|(response, _)| response)
    }

    /// Succeeds on any 2xx.
    async fn attempt(&self, call: &Call<'_>, small_buffers: bool) -> Result<reqwest::Response, Failure> {
        let unsigned =
            |error: anyhow::Error| Failure::Abandoned(StorageError::Unavailable(error_chain(error.as_ref())));
        let mut request = self.sign(call).await.map_err(unsigned)?.map(|_| reqwest::Body::default());
        let body_failure = FailureSlot::default();
        if let Some((size, body)) = &call.body {
            request.headers_mut().insert(header::CONTENT_LENGTH, (*size).into());
            *request.body_mut() = body(body_failure.clone());
        }
        let sent = self.transport.send(request, small_buffers).await;
        if let Some(failure) = body_failure.lock().take() {
            return Err(failure);
        }

        let response = sent?;
        let status = response.status();
        if !status.is_success() {
            let refusal = Refusal::read(status, &read_text(response).await?);
            return Err(Failure::Refused(refusal.expect("any status but a success is a refusal")));
        }
        if call.needs_etag() && !response.headers().contains_key(header::ETAG) {
            return Err(Failure::NoAnswer(format!("a reply with the status {status} has no ETag")));
        }
        Ok(response)
    }

    async fn sign(&self, call: &Call<'_>) -> anyhow::Result<http::Request<HttpRequestBody>> {
        let mut url = self.bucket_url.clone();
        if !call.key.is_empty() {
            write!(url, "/{}", utf8_percent_encode(&call.key, PATH_ESCAPES))?;
        }
        for (index, (name, value)) in call.query.iter().enumerate() {
            let separator = if index == 0 { '?' } else { '&' };
            write!(url, "{separator}{name}={}", utf8_percent_encode(value, QUERY_ESCAPES))?;
        }
        let mut request =
            http::Request::builder().method(&call.method).uri(url).body(HttpRequestBody::empty())?;
        *request.headers_mut() = call.headers.clone();
        let credential = self.credentials.get_credential().await?;
        // Signing the payload would take one more SHA-256 of every byte. The signed checksum covers it.
        AwsAuthorizer::new(&credential, "s3", &self.region)
            .with_sign_payload(false)
            .try_authorize(&mut request, None)?;
        Ok(request)
    }
}

/// Also returns whether an attempt ended without a definite answer.
async fn with_retries<T, F>(call: &Call<'_>, attempt: impl Fn() -> F) -> Result<(T, bool), Failure>
where
    F: Future<Output = Result<T, Failure>>,
{
    let started = Instant::now();
    let attempts = async {
        let mut pauses = RETRY_PAUSES_MS.into_iter().filter(|_| call.is_repeated);
        let (mut may_land_again, mut was_missing) = (false, false);
        loop {
            let failure = match attempt().await {
                Ok(answer) => return Ok((answer, may_land_again)),
                Err(failure) => failure,
            };
            may_land_again |= !failure.is_definite();
            // A loss is too grave to be believed at the first word.
            if failure.refusal().is_some_and(Refusal::says_missing) && !was_missing {
                was_missing = true;
                continue;
            }
            if failure.refusal().is_some_and(Refusal::says_damaged) && call.is_repeated {
                SHARED.damaged_transfers.inc();
                tracing::warn!(key = call.key, "bytes were damaged on their way to S3, and are sent again");
            }
            match pauses.next().filter(|_| failure.is_worth_retrying() && !is_absent(call, &failure)) {
                Some(pause) => tokio::time::sleep(Duration::from_millis(pause)).await,
                None => return Err(failure),
            }
        }
    };
    let late = || Failure::NoAnswer(format!("no answer within {:?}", call.time_limit));
    let outcome = tokio::time::timeout(call.time_limit, attempts).await.unwrap_or_else(|_| Err(late()));

    // To hear that something is missing is no failure.
    let has_failed = outcome.as_ref().is_err_and(|failure| {
        call.is_repeated && !is_absent(call, failure) && !failure.refusal().is_some_and(Refusal::says_missing)
    });
    SHARED.storage.note(call.operation, started.into_std(), has_failed);
    outcome
}

/// The reply to a HEAD has no body, so its 404 names no cause.
fn is_absent(call: &Call, failure: &Failure) -> bool {
    call.method == Method::HEAD && failure.has_status(&[StatusCode::NOT_FOUND])
}

async fn read_text(mut response: reqwest::Response) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(|error| Failure::NoAnswer(error_chain(&error)))? {
        bytes.extend_from_slice(&chunk);
        if bytes.len() > LARGEST_REPLY {
            return Err(Failure::NoAnswer(format!("the reply is longer than {LARGEST_REPLY} bytes")));
        }
    }
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

impl Reply {
    /// Present on the replies to PUT and HEAD.
    pub(super) fn etag(&self) -> String {
        let value = self.headers.get(header::ETAG).map(HeaderValue::as_bytes);
        String::from_utf8_lossy(value.unwrap_or_default()).into_owned()
    }

    /// `root` is the element that the reply must have. Without that check, any page reads as an empty list.
    pub(super) fn parse<T: serde::de::DeserializeOwned>(&self, root: &str) -> Result<T, Failure> {
        let parsed = quick_xml::de::from_str(&self.text).ok().filter(|_| self.text.contains(root));
        parsed.ok_or_else(|| Failure::NoAnswer(format!("the reply is no {root}")))
    }
}

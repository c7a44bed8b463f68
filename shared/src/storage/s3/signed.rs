//! The S3 calls that `object_store` cannot make: a write streamed from other objects, a completion
//! whose part numbers have gaps, and looking up multipart uploads.

use std::{fmt::Write, sync::Arc, time::Duration};

use futures_util::TryStreamExt;
use http::{HeaderMap, Method, StatusCode, header};
use object_store::{
    aws::{AwsAuthorizer, AwsCredentialProvider},
    client::HttpRequestBody,
};
use parking_lot::Mutex;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Deserialize;

use super::{
    access::{CONNECT_TIMEOUT, RETRY},
    time_limit,
};
use crate::{
    storage::{ByteStream, Result, StorageError},
    write::Part,
};

const QUERY_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const PATH_ESCAPES: &AsciiSet = &QUERY_ESCAPES.remove(b'/');

pub(super) struct SignedClient {
    http: reqwest::Client,
    bucket_url: String,
    region: String,
    credentials: AwsCredentialProvider,
}

struct Call<'a> {
    method: Method,
    key: &'a str,
    query: &'a [(&'a str, &'a str)],
    size: u64,
    time_limit: Duration,
}

struct Reply {
    status: StatusCode,
    headers: HeaderMap,
    text: String,
}

impl Reply {
    /// S3 may report an error in the body of a 200, having sent the status while still working.
    fn error_code(&self) -> Option<String> {
        #[derive(Deserialize)]
        struct ErrorBody {
            #[serde(rename = "Code")]
            code: String,
        }
        let named = quick_xml::de::from_str::<ErrorBody>(&self.text).ok().map(|body| body.code);
        named.or_else(|| (!self.status.is_success()).then(|| self.status.to_string()))
    }

    fn is_worth_retrying(&self) -> bool {
        let passing = ["InternalError", "SlowDown", "RequestTimeout"];
        (self.status.is_server_error() && self.status != StatusCode::NOT_IMPLEMENTED)
            || self.status == StatusCode::TOO_MANY_REQUESTS
            || self.error_code().is_some_and(|code| passing.contains(&&*code))
    }

    fn into_success(self, key: &str) -> Result<Self> {
        match self.error_code().as_deref() {
            None => Ok(self),
            Some("NoSuchUpload") => Err(StorageError::Missing(format!("the multipart upload of {key}"))),
            Some("InvalidPart") => Err(StorageError::Missing(format!("a part of {key}"))),
            Some(code) => Err(StorageError::Unavailable(format!("{key}: S3 answered {code}"))),
        }
    }
}

impl SignedClient {
    pub(super) fn new(
        bucket_url: String,
        region: String,
        credentials: AwsCredentialProvider,
    ) -> anyhow::Result<Self> {
        let http = reqwest::Client::builder()
            .connect_timeout(CONNECT_TIMEOUT)
            .redirect(reqwest::redirect::Policy::none())
            .http1_only()
            .build()?;
        Ok(Self { http, bucket_url, region, credentials })
    }

    pub(super) fn endpoint(&self) -> &str {
        &self.bucket_url
    }

    /// Writes an object, or the part that `query` names, and returns its ETag.
    pub(super) async fn put(
        &self,
        key: &str,
        query: &[(&str, &str)],
        size: u64,
        content: impl Fn() -> ByteStream,
    ) -> Result<String> {
        // The HTTP client would hide a missing fragment behind an error of its own.
        let source_error = Arc::new(Mutex::new(None));
        let body = || {
            let source_error = source_error.clone();
            reqwest::Body::wrap_stream(
                content().inspect_err(move |error| *source_error.lock() = Some(error.clone())),
            )
        };
        let call = Call { method: Method::PUT, key, query, size, time_limit: time_limit(2 * size) };
        let reply = self.send(&call, body).await.and_then(|reply| reply.into_success(key));
        let reply = reply.map_err(|error| source_error.lock().take().unwrap_or(error))?;
        let etag = reply.headers.get(header::ETAG).and_then(|value| value.to_str().ok());
        etag.map(str::to_owned).ok_or_else(|| StorageError::Unavailable(format!("{key}: S3 sent no ETag")))
    }

    pub(super) async fn complete_multipart(
        &self,
        key: &str,
        multipart_id: &str,
        parts: &[Part],
    ) -> Result<()> {
        let mut xml = String::from("<CompleteMultipartUpload>");
        for Part { number, etag, .. } in parts {
            let etag = quick_xml::escape::partial_escape(etag);
            let _ = write!(xml, "<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>");
        }
        xml.push_str("</CompleteMultipartUpload>");
        // Some stores copy the parts together, at the speed of a disk.
        let copying = Duration::from_secs(parts.iter().map(|part| part.size).sum::<u64>() / (32 << 20));
        let call = Call {
            method: Method::POST,
            key,
            query: &[("uploadId", multipart_id)],
            size: xml.len() as u64,
            time_limit: time_limit(0) + copying,
        };
        self.send(&call, || xml.clone().into()).await?.into_success(key).map(drop)
    }

    /// Tells a multipart upload that is gone from an outage: some stores answer 500 to both.
    pub(super) async fn explain<T>(&self, outcome: Result<T>, key: &str, multipart_id: &str) -> Result<T> {
        let Err(error @ StorageError::Unavailable(_)) = outcome else { return outcome };
        let query = &[("max-parts", "1"), ("uploadId", multipart_id)];
        let call = Call { method: Method::GET, key, query, size: 0, time_limit: CONNECT_TIMEOUT };
        let listed =
            tokio::time::timeout(call.time_limit, self.attempt(&call, reqwest::Body::default())).await;
        match listed.map(|reply| reply.map(|reply| reply.into_success(key))) {
            Ok(Ok(Err(missing @ StorageError::Missing(_)))) => Err(missing),
            _ => Err(error),
        }
    }

    /// The ids of the unfinished multipart uploads of one key. Where the store or its policy refuses
    /// the call there are none, and its lifecycle rule has to clear them.
    pub(super) async fn list_multiparts(&self, key: &str) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        struct Listing {
            #[serde(rename = "Upload", default)]
            uploads: Vec<Upload>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Upload {
            key: String,
            upload_id: String,
        }

        let query = &[("prefix", key), ("uploads", "")];
        let call = Call { method: Method::GET, key: "", query, size: 0, time_limit: time_limit(0) };
        let reply = self.send(&call, reqwest::Body::default).await?;
        if matches!(reply.status, StatusCode::FORBIDDEN | StatusCode::NOT_IMPLEMENTED) {
            tracing::debug!(status = %reply.status, "S3 does not list multipart uploads");
            return Ok(Vec::new());
        }
        let listing: Listing = quick_xml::de::from_str(&reply.into_success(key)?.text).map_err(|error| {
            StorageError::Unavailable(format!("unreadable list of multipart uploads: {error}"))
        })?;
        Ok(listing
            .uploads
            .into_iter()
            .filter(|upload| upload.key == key)
            .map(|upload| upload.upload_id)
            .collect())
    }

    /// All our calls are safe to repeat.
    async fn send(&self, call: &Call<'_>, body: impl Fn() -> reqwest::Body) -> Result<Reply> {
        let attempts = async {
            let mut pause = RETRY.backoff.init_backoff;
            for _ in 0..RETRY.max_retries {
                match self.attempt(call, body()).await {
                    Ok(reply) if !reply.is_worth_retrying() => return Ok(reply),
                    _ => tokio::time::sleep(pause).await,
                }
                pause = RETRY.backoff.max_backoff.min(pause * 2);
            }
            self.attempt(call, body()).await
        };
        let cause = match tokio::time::timeout(call.time_limit, attempts).await {
            Ok(Ok(reply)) => return Ok(reply),
            Ok(Err(error)) => crate::error_chain(error.as_ref()),
            Err(_) => format!("no answer within {:?}", call.time_limit),
        };
        Err(StorageError::Unavailable(format!("{}: {cause}", call.key)))
    }

    async fn attempt(&self, call: &Call<'_>, body: reqwest::Body) -> anyhow::Result<Reply> {
        let mut url = self.bucket_url.clone();
        if !call.key.is_empty() {
            write!(url, "/{}", utf8_percent_encode(call.key, PATH_ESCAPES))?;
        }
        for (index, (name, value)) in call.query.iter().enumerate() {
            let separator = if index == 0 { '?' } else { '&' };
            write!(url, "{separator}{name}={}", utf8_percent_encode(value, QUERY_ESCAPES))?;
        }

        let mut signed =
            http::Request::builder().method(&call.method).uri(&url).body(HttpRequestBody::empty())?;
        let credential = self.credentials.get_credential().await?;
        AwsAuthorizer::new(&credential, "s3", &self.region)
            .with_sign_payload(false)
            .try_authorize(&mut signed, None)?;

        let mut request = self.http.request(call.method.clone(), url).headers(signed.into_parts().0.headers);
        if call.size > 0 {
            request = request.header(header::CONTENT_LENGTH, call.size).body(body);
        }
        let response = request.send().await?;
        Ok(Reply {
            status: response.status(),
            headers: response.headers().clone(),
            text: response.text().await?,
        })
    }
}

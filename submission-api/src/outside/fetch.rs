//! Downloading a remote `file-url`: whole and unchanged, or not at all.

use std::{sync::Arc, time::Duration};

use accession_shared::{error_chain, http::disposition_filename};
use bytes::{Buf, Bytes};
use futures_util::{Stream, stream};
use http::{HeaderMap, HeaderValue, StatusCode, header};
use reqwest::{
    Response,
    dns::{Addrs, Name, Resolve, Resolving},
};
use url::Url;

use crate::{
    error::{ApiError, Result, unacceptable},
    rules::remote::{Guard, private_address},
};

const MOST_REDIRECTS: usize = 10;
/// Tries in a row that bring no new byte.
const FRUITLESS_RESUMES: u32 = 3;
const RESUME_PAUSE: Duration = Duration::from_millis(500);
const MOST_RESUMES: u32 = 1000;

pub(crate) struct Fetcher {
    http: reqwest::Client,
    pub(crate) guard: Arc<Guard>,
}

/// The connection is made to the very addresses that were checked, so a name cannot change in between.
struct GuardedResolver(Arc<Guard>);

impl Resolve for GuardedResolver {
    fn resolve(&self, name: Name) -> Resolving {
        let guard = self.0.clone();
        Box::pin(async move {
            let allowed: Vec<_> = tokio::net::lookup_host((name.as_str(), 0))
                .await?
                .filter(|found| guard.may_connect(found.ip()))
                .collect();
            if allowed.is_empty() {
                return Err(private_address().into());
            }
            Ok(Box::new(allowed.into_iter()) as Addrs)
        })
    }
}

fn upstream(cause: impl Into<String>) -> ApiError {
    ApiError::Upstream(cause.into())
}

fn transport(error: reqwest::Error) -> ApiError {
    // The URL is left out: its query may hold a signature.
    let error = error.without_url();
    let mut causes = std::iter::successors(Some(&error as &dyn std::error::Error), |error| error.source());
    let refusal = causes.find_map(|cause| cause.downcast_ref::<ApiError>().cloned());
    refusal.unwrap_or_else(|| {
        upstream(format!("its server cannot be reached, or broke off: {}", error_chain(&error)))
    })
}

impl Fetcher {
    pub(crate) fn new(guard: Guard, patience: Duration, contact: Option<&str>) -> anyhow::Result<Self> {
        let guard = Arc::new(guard);
        let http = reqwest::Client::builder()
            // A proxy would resolve the name itself, past the guard.
            .no_proxy()
            .dns_resolver(GuardedResolver(guard.clone()))
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(Duration::from_secs(10))
            .read_timeout(patience)
            .http1_only()
            .user_agent(super::user_agent(contact))
            .build()?;
        Ok(Self { http, guard })
    }

    /// `url` has been admitted by the guard.
    pub(crate) async fn open(&self, url: Url) -> Result<Transfer<'_>> {
        let response = self.get(url.clone(), HeaderMap::new()).await?;
        match response.status() {
            StatusCode::OK => {}
            status if status.is_client_error() => {
                return Err(unacceptable(format!("its server answered {status}")));
            }
            status => return Err(upstream(format!("its server answered {status}"))),
        }
        let filename = response
            .headers()
            .get(header::CONTENT_DISPOSITION)
            .and_then(|value| disposition_filename(value.as_bytes()));
        let (size, validator) = (response.content_length(), validator(&response));
        Ok(Transfer {
            fetcher: self,
            url,
            filename,
            size,
            validator,
            response,
            position: 0,
            received: 0,
            resumes: 0,
        })
    }

    async fn get(&self, mut url: Url, headers: HeaderMap) -> Result<Response> {
        for _ in 0..=MOST_REDIRECTS {
            let request = self
                .http
                .get(url.clone())
                .headers(headers.clone())
                .header(header::ACCEPT_ENCODING, "identity");
            let response = request.send().await.map_err(transport)?;
            let Some(location) =
                response.headers().get(header::LOCATION).filter(|_| response.status().is_redirection())
            else {
                return Ok(response);
            };
            let next = url
                .join(&String::from_utf8_lossy(location.as_bytes()))
                .map_err(|_| upstream("it redirects to no valid URL"))?;
            url = self.guard.admit(next).map_err(|error| error.about("it redirects"))?;
        }
        Err(unacceptable(format!("it redirects more than {MOST_REDIRECTS} times")))
    }
}

/// What tells one version of a file from another. A weak tag does not promise the same bytes.
fn validator(response: &Response) -> Option<HeaderValue> {
    let tag = response.headers().get(header::ETAG).filter(|tag| !tag.as_bytes().starts_with(b"W/"));
    tag.or(response.headers().get(header::LAST_MODIFIED)).cloned()
}

pub(crate) struct Transfer<'a> {
    fetcher: &'a Fetcher,
    url: Url,
    pub(crate) filename: Option<String>,
    /// As the server declares it.
    pub(crate) size: Option<u64>,
    validator: Option<HeaderValue>,
    response: Response,
    /// Where in the file `response` is. It is behind `received` after a server has started over.
    position: u64,
    received: u64,
    resumes: u32,
}

impl<'a> Transfer<'a> {
    pub(crate) fn bytes(self) -> impl Stream<Item = Result<Bytes>> + Send + use<'a> {
        stream::try_unfold(self, |mut transfer| async {
            Ok(transfer.next().await?.map(|bytes| (bytes, transfer)))
        })
    }

    async fn next(&mut self) -> Result<Option<Bytes>> {
        let mut fruitless = 0;
        loop {
            let is_in_doubt = match self.response.chunk().await {
                Ok(Some(mut bytes)) => {
                    let known = (self.received - self.position).min(bytes.len() as u64);
                    self.position += bytes.len() as u64;
                    self.received = self.received.max(self.position);
                    bytes.advance(known as usize);
                    match self.size {
                        Some(size) if self.received > size => {
                            return Err(upstream("its server sent more than it declared"));
                        }
                        _ if bytes.is_empty() => continue,
                        _ => return Ok(Some(bytes)),
                    }
                }
                _ if self.size == Some(self.received) => return Ok(None),
                Ok(None) if self.size.is_none() && self.position == self.received => {
                    // Without a length or chunks, a cut looks like the end. Asking for more tells them apart.
                    if self.response.headers().contains_key(header::TRANSFER_ENCODING)
                        || self.validator.is_none()
                        || fruitless > 0
                    {
                        return Ok(None);
                    }
                    true
                }
                _ => false,
            };
            loop {
                (fruitless, self.resumes) = (fruitless + 1, self.resumes + 1);
                if fruitless > FRUITLESS_RESUMES || self.resumes > MOST_RESUMES || self.validator.is_none() {
                    let whole = self.size.map(|size| format!(" of {size}")).unwrap_or_default();
                    return Err(upstream(format!(
                        "the file came short: it broke off after {}{whole} bytes, and could not be resumed",
                        self.received
                    )));
                }
                tokio::time::sleep(RESUME_PAUSE * (fruitless - 1)).await;
                match self.ask_for_the_rest().await {
                    Ok(response)
                        if response.status() == StatusCode::RANGE_NOT_SATISFIABLE
                            && self.has_all(&response, is_in_doubt) =>
                    {
                        return Ok(None);
                    }
                    Ok(response) if response.status().is_success() => break self.go_on_with(response)?,
                    Err(error @ ApiError::Unacceptable(_)) => return Err(error),
                    _ => {}
                }
            }
        }
    }

    async fn ask_for_the_rest(&self) -> Result<Response> {
        let range = HeaderValue::try_from(format!("bytes={}-", self.received))
            .ok()
            .map(|range| (header::RANGE, range));
        let condition = self.validator.clone().map(|validator| (header::IF_RANGE, validator));
        self.fetcher.get(self.url.clone(), range.into_iter().chain(condition).collect()).await
    }

    /// For a 416: whether it says that the file ends where we are.
    fn has_all(&self, response: &Response, looked_complete: bool) -> bool {
        self.size.is_none() && content_range(response).1.map_or(looked_complete, |size| size == self.received)
    }

    fn go_on_with(&mut self, response: Response) -> Result<()> {
        let is_partial = response.status() == StatusCode::PARTIAL_CONTENT;
        let (start, size) =
            if is_partial { content_range(&response) } else { (Some(0), response.content_length()) };
        // A 206 has passed If-Range, and need not repeat the validator.
        let is_same = validator(&response).map_or(is_partial, |found| Some(found) == self.validator);
        if !is_same || self.size.zip(size).is_some_and(|(before, now)| before != now) {
            return Err(upstream("the file changed on its server during the transfer"));
        }
        self.position = start
            .filter(|start| *start <= self.received)
            .ok_or_else(|| upstream("its server resumed at the wrong place"))?;
        (self.size, self.response) = (self.size.or(size), response);
        Ok(())
    }
}

/// The first byte's position and the whole file's size, as far as they are given.
fn content_range(response: &Response) -> (Option<u64>, Option<u64>) {
    let value = response.headers().get(header::CONTENT_RANGE).and_then(|value| value.to_str().ok());
    let (range, size) =
        value.and_then(|value| value.strip_prefix("bytes ")?.split_once('/')).unwrap_or_default();
    (range.split_once('-').and_then(|(start, _)| start.parse().ok()), size.parse().ok())
}

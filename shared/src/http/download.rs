//! Serving a stored file, with ranges and conditions (RFC 9110).

use std::{
    num::NonZeroUsize,
    ops::Range,
    time::{Duration, SystemTime},
};

use futures_util::TryStreamExt;
use http::{HeaderMap, HeaderName, Method, StatusCode, header};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use http_range_header::{RangeUnsatisfiableError, parse_range_header_with_max_ranges};

use super::{BoxError, Response, SetHeader, body, disposition::disposition, empty_response};
use crate::{
    digest::Digests,
    storage::{Storage, StorageError},
};

pub struct Download<'a> {
    pub source: DownloadSource<'a>,
    pub size: u64,
    pub digests: &'a Digests,
    /// Unix milliseconds.
    pub modified_at: i64,
    pub media_type: &'a str,
    pub filename: &'a str,
    /// Whether a browser may show it instead of saving it.
    pub inline: bool,
}

pub enum DownloadSource<'a> {
    /// By its key.
    Object(&'a Storage, &'a str),
    Text(&'a str),
}

#[derive(Debug, thiserror::Error)]
pub enum DownloadError {
    #[error("the file does not meet the request's {0} condition")]
    Precondition(&'static str),
    #[error("the range lies outside the file, which has {size} bytes")]
    Unsatisfiable { size: u64 },
    #[error(transparent)]
    Storage(#[from] StorageError),
}

impl Download<'_> {
    pub async fn respond(&self, method: &Method, request: &HeaderMap) -> Result<Response, DownloadError> {
        let Self { size, digests, .. } = self;
        let mut response = empty_response(StatusCode::OK);
        response.set(header::ETAG, format_args!("\"{}\"", digests.md5));
        response.set(header::LAST_MODIFIED, httpdate::fmt_http_date(self.modified()));
        response.set(header::CACHE_CONTROL, "private,no-cache");
        if self.is_cached(request)? {
            *response.status_mut() = StatusCode::NOT_MODIFIED;
            return Ok(response);
        }

        let range = self.range(request)?;
        if let Some(Range { start, end }) = range {
            *response.status_mut() = StatusCode::PARTIAL_CONTENT;
            response.set(header::CONTENT_RANGE, format_args!("bytes {start}-{}/{size}", end - 1));
        }
        let range = range.unwrap_or(0..*size);
        response.set(header::CONTENT_LENGTH, range.end - range.start);
        response.set(header::CONTENT_TYPE, self.media_type);
        response.set(header::CONTENT_DISPOSITION, disposition(self.inline, self.filename));
        response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
        response.set(header::ACCEPT_RANGES, "bytes");
        response.set("repr-digest", digests.repr_digest());

        match self.source {
            DownloadSource::Text(text) => {
                let bytes = text.as_bytes().get(range.start as usize..range.end as usize).unwrap_or_default();
                *response.body_mut() = body(bytes.to_vec());
            }
            DownloadSource::Object(storage, key) if method == Method::HEAD => {
                storage.verify(key, *size).await?
            }
            DownloadSource::Object(storage, key) => {
                let count =
                    |bytes: &bytes::Bytes| _ = crate::metrics::SHARED.sent_bytes.inc_by(bytes.len() as u64);
                let frames =
                    storage.read(key, range).await?.inspect_ok(count).map_ok(Frame::data).map_err(|error| {
                        tracing::warn!(%error, "a download broke off");
                        BoxError::from(error)
                    });
                *response.body_mut() = StreamBody::new(frames).boxed_unsync();
            }
        }
        Ok(response)
    }

    /// In whole seconds, as headers carry it.
    fn modified(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(self.modified_at.max(0) as u64 / 1000)
    }

    fn is_cached(&self, request: &HeaderMap) -> Result<bool, DownloadError> {
        let date = |name| httpdate::parse_http_date(text(request, name)?).ok();
        match text(request, header::IF_MATCH) {
            Some(tags) if !self.has_tag(tags, false) => return Err(DownloadError::Precondition("If-Match")),
            None if date(header::IF_UNMODIFIED_SINCE).is_some_and(|since| self.modified() > since) => {
                return Err(DownloadError::Precondition("If-Unmodified-Since"));
            }
            _ => {}
        }
        Ok(match text(request, header::IF_NONE_MATCH) {
            Some(tags) => self.has_tag(tags, true),
            None => date(header::IF_MODIFIED_SINCE).is_some_and(|since| self.modified() <= since),
        })
    }

    /// Tags count without their quotes too, as DSpace clients send them.
    fn has_tag(&self, tags: &str, allow_weak: bool) -> bool {
        tags.split(',').map(str::trim).any(|tag| {
            let tag = tag.strip_prefix("W/").filter(|_| allow_weak).unwrap_or(tag);
            tag == "*" || tag.trim_matches('"') == self.digests.md5
        })
    }

    /// `None` for the whole file, which is also the answer to a malformed range or to several.
    fn range(&self, request: &HeaderMap) -> Result<Option<Range<u64>>, DownloadError> {
        let is_unchanged = text(request, header::IF_RANGE).is_none_or(|validator| {
            self.has_tag(validator, false)
                || httpdate::parse_http_date(validator).ok() == Some(self.modified())
        });
        let Some(asked) = text(request, header::RANGE).filter(|_| is_unchanged) else { return Ok(None) };
        let size = self.size;
        match parse_range_header_with_max_ranges(asked, NonZeroUsize::MIN)
            .and_then(|ranges| ranges.validate(size))
        {
            Ok(ranges) => Ok(ranges.first().map(|range| *range.start()..range.end() + 1)),
            Err(RangeUnsatisfiableError::Unsatisfiable) => Err(DownloadError::Unsatisfiable { size }),
            Err(_) => Ok(None),
        }
    }
}

fn text(headers: &HeaderMap, name: HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::digest::DigestState;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn a_range_is_inside_the_file(asked in "bytes=[0-9]{0,3}(-[0-9]{0,21}){1,2}(, ?[0-9]-)?", size in 0u64..300) {
            let (source, digests) = (DownloadSource::Text(""), &DigestState::default().digests());
            let download = Download { source, size, digests, modified_at: 0, media_type: "", filename: "", inline: false };
            if let Ok(Some(range)) = download.range(&HeaderMap::from_iter([(header::RANGE, asked.parse().unwrap())])) {
                prop_assert!(range.start < range.end && range.end <= size);
            }
        }
    }
}

//! HEAD: where an upload stands. Also a GET that a proxy may have made of one.

use std::time::Duration;

use accession_shared::{
    error_chain,
    http::{Response, SetHeader},
};
use http::{HeaderValue, Method, StatusCode, header};

use super::{Exchange, Protocol, reply};
use crate::{
    records::{Kind, Upload},
    uploads::{Caller, Result, UploadError},
};

const RETRY_PAUSE: Duration = Duration::from_millis(250);

impl Exchange {
    pub(super) async fn head(&self, id: &str) -> Result<Response> {
        self.protocol.require_for_query(&self.request.headers)?;
        let (_, upload) = self.patiently_settled(id).await?;
        Ok(self.status_of(&upload))
    }

    /// A caching nginx sends GET in place of HEAD, and leaves no sign of it. It does remove ranges
    /// and conditions, which no tus HEAD has anyway.
    pub(super) fn may_be_converted_head(&self) -> bool {
        let of_downloads = [
            header::RANGE,
            header::IF_MATCH,
            header::IF_NONE_MATCH,
            header::IF_MODIFIED_SINCE,
            header::IF_UNMODIFIED_SINCE,
        ];
        self.sent_method == Method::GET
            && self.protocol != Protocol::Unknown
            && !of_downloads.iter().any(|name| self.request.headers.contains_key(name))
    }

    /// A reply that suits both: the headers of HEAD, with the file if there is one. If not, the status is
    /// 204, which tus clients accept. `None` if downloads are off, and the GET is refused for that.
    ///
    /// A finished file that may not be downloaded is refused as on any GET, or a program might save the
    /// empty reply in its place. Only behind a known proxy is HEAD the likelier meaning.
    pub(super) async fn head_or_download(&self, id: &str) -> Result<Option<Response>> {
        let (caller, upload) = self.patiently_settled(id).await?;
        let mut status = self.status_of(&upload);
        let is_off = self.uploads.settings.disable_download;
        let is_refused = is_off || caller.require_current().is_err();
        if upload.object.is_none() || (is_refused && self.uploads.platform.settings.behind_proxy) {
            *status.status_mut() = StatusCode::NO_CONTENT;
            return Ok(Some(status));
        }
        if is_off {
            return Ok(None);
        }
        caller.require_current()?;
        // A download must be refused in these two cases, and HEAD only with 423.
        if self.arrival.overloaded {
            return Err(UploadError::Busy);
        }
        let mut file = match self.file_of(&upload).await {
            Err(error) if error.is_passing() => {
                tracing::warn!(error = error_chain(&error), "cannot open a download");
                return Err(UploadError::Busy);
            }
            outcome => outcome?,
        };
        file.headers_mut().extend(std::mem::take(status.headers_mut()));
        Ok(Some(file))
    }

    fn status_of(&self, upload: &Upload) -> Response {
        let is_draft = self.protocol.is_draft();
        let mut response =
            reply::progress(if is_draft { StatusCode::NO_CONTENT } else { StatusCode::OK }, upload, self);
        match upload.length {
            Some(length) => response.set("upload-length", length),
            None if upload.kind != Kind::Final && !is_draft => response.set("upload-defer-length", 1),
            None => {}
        }
        if let Ok(metadata) = HeaderValue::try_from(upload.metadata.as_received())
            && !metadata.is_empty()
        {
            response.headers_mut().insert("upload-metadata", metadata);
        }
        if let Some(concat) = upload.concat.as_deref().or((upload.kind == Kind::Partial).then_some("partial"))
        {
            response.set("upload-concat", concat);
        }
        response
    }

    /// On any failure of HEAD but 423, tus-js-client drops the upload and starts from nothing.
    /// So passing trouble is waited out, and then reported as 423.
    async fn patiently_settled(&self, id: &str) -> Result<(Caller, Upload)> {
        let attempt = || async {
            let caller = self.caller().await?;
            let upload = self.uploads.find(&caller, id).await?;
            Result::Ok((caller, self.uploads.settle(upload, &self.cause()).await?))
        };
        let attempts = async {
            loop {
                match attempt().await {
                    // It has had its retries.
                    Err(UploadError::Hook(_)) => return Err(UploadError::Unapproved),
                    Err(error) if error.is_passing() => {
                        tracing::warn!(error = error_chain(&error), "HEAD waits")
                    }
                    Err(error @ UploadError::DigestMismatch(_)) => {
                        return Err(UploadError::Gone(error.to_string()));
                    }
                    outcome => return outcome,
                }
                if self.uploads.platform.shutdown.is_cancelled() {
                    return Err(UploadError::Busy);
                }
                tokio::time::sleep(RETRY_PAUSE).await;
            }
        };
        tokio::time::timeout(self.uploads.settings.lock_timeout, attempts)
            .await
            .unwrap_or(Err(UploadError::Busy))
    }
}

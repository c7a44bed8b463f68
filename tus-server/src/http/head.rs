//! HEAD: where an upload stands.

use std::time::Duration;

use accession_shared::{
    error_chain,
    http::{Response, SetHeader},
};
use http::StatusCode;

use super::{Exchange, reply};
use crate::{
    records::{Kind, Upload},
    uploads::{Result, UploadError},
};

const RETRY_PAUSE: Duration = Duration::from_millis(250);

impl Exchange {
    pub(super) async fn head(&self, id: &str) -> Result<Response> {
        self.protocol.require_for_query(&self.request.headers)?;
        let upload = self.patiently_settled(id).await?;
        let is_draft = self.protocol.is_draft();
        let mut response =
            reply::progress(if is_draft { StatusCode::NO_CONTENT } else { StatusCode::OK }, &upload, self);
        match upload.length {
            Some(length) => response.set("upload-length", length),
            None if upload.kind != Kind::Final && !is_draft => response.set("upload-defer-length", 1),
            None => {}
        }
        if !upload.metadata.header().is_empty() {
            response.set("upload-metadata", upload.metadata.header());
        }
        if let Some(concat) = upload.concat.as_deref().or((upload.kind == Kind::Partial).then_some("partial"))
        {
            response.set("upload-concat", concat);
        }
        Ok(response)
    }

    /// On any failure of HEAD but 423, tus-js-client drops the upload and starts from nothing.
    /// So passing trouble is waited out, and then reported as 423.
    async fn patiently_settled(&self, id: &str) -> Result<Upload> {
        let attempt = || async {
            let upload = self.uploads.find(&self.caller().await?, id).await?;
            self.uploads.settle(upload, &self.cause()).await
        };
        let attempts = async {
            loop {
                match attempt().await {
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

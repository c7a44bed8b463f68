//! GET: a finished upload's bytes. It takes no lease, so it never disturbs a transfer.

use accession_shared::http::{Download, DownloadError, DownloadSource, Response, SetHeader, text_response};
use http::{StatusCode, header};

use super::Exchange;
use crate::{
    records::{Kind, State, Upload},
    uploads::{Result, UploadError},
};

impl Exchange {
    pub(super) async fn download(&self, id: &str) -> Result<Response> {
        let caller = self.caller().await?;
        caller.require_current()?;
        self.file_of(&self.uploads.find(&caller, id).await?).await
    }

    /// A HEAD of a client that knows no tus, such as a download manager. Where there is no file to
    /// describe, the request can only be a tus HEAD that lacks its version.
    pub(super) async fn describe(&self, id: &str) -> Result<Response> {
        if self.uploads.settings.disable_download {
            return Err(UploadError::UnsupportedVersion);
        }
        match self.download(id).await {
            Err(UploadError::Unfinished { .. }) => Err(UploadError::UnsupportedVersion),
            outcome => outcome,
        }
    }

    /// For a caller who may download it.
    pub(super) async fn file_of(&self, upload: &Upload) -> Result<Response> {
        let object = match (&upload.state, &upload.object) {
            (State::Failed(cause), _) => return Err(UploadError::Gone(cause.clone())),
            // The submission may put it under embargo.
            _ if upload.claimable_until.is_some() => return Err(UploadError::Attached),
            (_, Some(object)) => object,
            (_, None) => {
                let may_show = !upload.is_finishing() && upload.kind != Kind::Final;
                return Err(UploadError::Unfinished { offset: may_show.then_some(upload.offset) });
            }
        };

        let metadata = upload.metadata.decoded();
        let first = |keys: [&str; 2]| {
            keys.into_iter().filter_map(|key| metadata.get(key)).find(|value| !value.is_empty())
        };
        let download = Download {
            source: DownloadSource::Object(&self.uploads.platform.storage, &object.key),
            size: object.size,
            digests: &object.digests,
            modified_at: upload.finished_at.unwrap_or(upload.created_at),
            media_type: first(["filetype", "type"])
                .filter(|kind| is_media_type(kind))
                .map_or("application/octet-stream", |kind| kind),
            filename: first(["filename", "name"]).unwrap_or(&upload.id),
            inline: false,
        };
        match download.respond(&self.request.method, &self.request.headers).await {
            Ok(mut response) => {
                // The uploader chose the type, so whatever it is must not run under our origin.
                response.set(header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'");
                Ok(response)
            }
            Err(DownloadError::Storage(error)) => Err(error.into()),
            Err(error @ DownloadError::Precondition(_)) => Ok(text_response(
                StatusCode::PRECONDITION_FAILED,
                format!("ERR_PRECONDITION_FAILED: {error}"),
            )),
            Err(error @ DownloadError::Unsatisfiable { size }) => {
                let mut response =
                    text_response(StatusCode::RANGE_NOT_SATISFIABLE, format!("ERR_INVALID_RANGE: {error}"));
                response.set(header::CONTENT_RANGE, format_args!("bytes */{size}"));
                Ok(response)
            }
        }
    }
}

/// Scripts are left out: a page of our origin could load one in spite of the attachment header.
fn is_media_type(text: &str) -> bool {
    let is_name = |name: &str| {
        (1..128).contains(&name.len())
            && name.bytes().all(|c| c.is_ascii_alphanumeric() || b"+-._".contains(&c))
    };
    text.split_once('/').is_some_and(|(kind, subtype)| is_name(kind) && is_name(subtype))
        && !text.to_ascii_lowercase().contains("script")
}

//! PATCH: more bytes.

use accession_shared::http::{Body, Response, media_type};
use http::StatusCode;

use super::{Exchange, Protocol, headers, payload::payload, reply};
use crate::{
    records::{Kind, Upload},
    uploads::{Append, Completion, Outcome, Result, UploadError},
};

pub(super) const TUS_MEDIA_TYPE: &str = "application/offset+octet-stream";
pub(super) const DRAFT_MEDIA_TYPE: &str = "application/partial-upload";

impl Exchange {
    pub(super) async fn patch(&self, id: &str, body: Body) -> Result<Response> {
        self.protocol.require(&self.request.headers)?;
        let upload = self.uploads.find(&self.caller().await?, id).await?;
        let expires_at = upload.expires_at;
        match self.append(upload, body).await {
            Err(error @ (UploadError::NotFound | UploadError::Gone(_))) => Err(error),
            // tus asks for the expiry in every reply to a PATCH.
            Err(error) => Ok(reply::expiring(reply::error(error, self.protocol), expires_at)),
            done => done,
        }
    }

    async fn append(&self, upload: Upload, body: Body) -> Result<Response> {
        let headers = &self.request.headers;
        if upload.kind == Kind::Final {
            return Err(UploadError::FinalIsReadOnly);
        }
        let required_type = match self.protocol {
            Protocol::Draft(5) => None,
            Protocol::Draft(_) => Some(DRAFT_MEDIA_TYPE),
            _ => Some(TUS_MEDIA_TYPE),
        };
        if let Some(required) =
            required_type.filter(|required| media_type(headers).as_deref() != Some(required))
        {
            return Err(UploadError::WrongMediaType(required));
        }
        let (completion, status) = match self.protocol.is_draft() {
            false => (Completion::Unsaid, StatusCode::NO_CONTENT),
            true if headers::upload_complete(headers)? == Some(true) => {
                (Completion::Last, StatusCode::CREATED)
            }
            true => (Completion::NotLast, StatusCode::CREATED),
        };
        let offset = headers::number(headers, "Upload-Offset")?;
        let append = Append {
            offset: offset.ok_or_else(|| UploadError::bad_header("Upload-Offset", "must be sent"))?,
            length: headers::number(headers, "Upload-Length")?,
            completion,
            payload: payload(headers, body)?,
        };
        let Outcome { upload, changes } = self.uploads.append(upload, append, self.cause()).await?;
        Ok(reply::changed(reply::progress(status, &upload, self), changes))
    }
}

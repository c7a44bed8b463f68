//! POST: creation, with or without bytes, and concatenation.

use accession_shared::{
    claim::TUS_PATH,
    http::{Body, Response, SetHeader, client_address, disposition_filename, media_type},
};
use http::{StatusCode, header};

use super::{
    Exchange,
    headers::{self, Concat},
    patch::{DRAFT_MEDIA_TYPE, TUS_MEDIA_TYPE},
    payload::payload,
    reply,
};
use crate::{
    records::{Kind, Metadata},
    uploads::{Append, Caller, Completion, Creation, Outcome, Result, Shape, UploadError},
};

impl Exchange {
    pub(super) async fn create(&self, body: Body) -> Result<Response> {
        self.protocol.require(&self.request.headers)?;
        let caller = self.caller().await?;
        let (creation, append) = match self.protocol.is_draft() {
            true => self.draft_creation(body)?,
            false => self.tus_creation(&caller, body).await?,
        };
        let (uploads, cause) = (&self.uploads, self.cause());
        let Outcome { upload, changes } = uploads.create(&caller, creation, &cause).await?;
        let location = format!("{}{TUS_PATH}/{}", self.arrival.base_url, upload.id);

        let filled = match upload.kind {
            Kind::Final => uploads.await_assembly(upload.clone(), cause.clone()).await,
            // No PATCH follows an empty upload.
            _ if append.payload.size == Some(0) && upload.length != Some(0) => Ok(upload.clone().into()),
            _ => uploads.append(upload.clone(), append, cause.clone()).await,
        };
        let mut response = match filled {
            Ok(filled) => {
                let mut response = reply::progress(StatusCode::CREATED, &filled.upload, self);
                response.set(header::LOCATION, &location);
                return Ok(reply::changed(response, changes.followed_by(filled.changes)));
            }
            Err(error) if error.is_refusal() => {
                // If this fails too, the upload expires.
                let _ = uploads.remove(&upload, &cause).await;
                return Err(error);
            }
            // What arrived is kept: the client may hear this reply, or know the URL from a hook.
            Err(error) => reply::error(error, self.protocol),
        };
        response.set(header::LOCATION, location);
        Ok(response)
    }

    async fn tus_creation(&self, caller: &Caller, body: Body) -> Result<(Creation, Append)> {
        let headers = &self.request.headers;
        let length = headers::number(headers, "Upload-Length")?;
        let is_deferred = match headers::text(headers, "Upload-Defer-Length")? {
            None => false,
            Some("1") => true,
            Some(_) => return Err(UploadError::bad_header("Upload-Defer-Length", "must be 1")),
        };
        let concat = headers::concat(headers, &self.arrival.base_url)?;
        let is_final = matches!(concat, Some(Concat::Final { .. }));
        let fault = match (length.is_some(), is_deferred) {
            (true, _) | (_, true) if is_final => {
                Some("and Upload-Defer-Length do not belong on a final upload")
            }
            (true, true) => Some("and Upload-Defer-Length cannot both be sent"),
            (false, false) if !is_final => Some("or Upload-Defer-Length must be sent"),
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(UploadError::bad_header("Upload-Length", fault));
        }
        let creation = Creation {
            shape: match concat {
                None => Shape::Plain { length },
                Some(Concat::Partial) => Shape::Partial { length },
                Some(Concat::Final { header, partials }) => Shape::Final {
                    header: header.into(),
                    partials: self.partial_ids(caller, partials).await?,
                    address: self
                        .arrival
                        .peer
                        .map(|peer| client_address(&self.uploads.platform, headers, peer)),
                },
            },
            metadata: headers::metadata(headers)?,
            expected: headers::expected_digests(headers)?,
        };

        let mut append =
            Append { offset: 0, length, completion: Completion::Unsaid, payload: payload(headers, body)? };
        if is_final || media_type(headers).as_deref() != Some(TUS_MEDIA_TYPE) {
            if self.uploads.has_bytes(&mut append.payload).await? {
                return Err(match is_final {
                    true => {
                        UploadError::bad_header("Upload-Concat", "is final, so the request must have no body")
                    }
                    false => UploadError::WrongMediaType(TUS_MEDIA_TYPE),
                });
            }
            append.payload.size = Some(0);
        }
        append.length_at_creation(self.uploads.platform.settings.max_size)?;
        Ok((creation, append))
    }

    fn draft_creation(&self, body: Body) -> Result<(Creation, Append)> {
        let headers = &self.request.headers;
        if headers.contains_key("Upload-Offset") {
            return Err(UploadError::bad_header("Upload-Offset", "does not belong on a creation"));
        }
        if headers.contains_key("Upload-Concat") {
            return Err(UploadError::bad_header(
                "Upload-Concat",
                "needs tus 1.0: the draft has no concatenation",
            ));
        }
        let is_last = headers::upload_complete(headers)?
            .ok_or_else(|| UploadError::bad_header("Upload-Complete", "must be sent"))?;
        let append = Append {
            offset: 0,
            length: headers::number(headers, "Upload-Length")?,
            completion: if is_last { Completion::Last } else { Completion::NotLast },
            payload: payload(headers, body)?,
        };
        let creation = Creation {
            shape: Shape::Plain {
                length: append.length_at_creation(self.uploads.platform.settings.max_size)?,
            },
            metadata: self.draft_metadata()?,
            expected: headers::expected_digests(headers)?,
        };
        Ok((creation, append))
    }

    /// The draft carries name and type in plain HTTP headers, but tus-js-client sends `Upload-Metadata`.
    fn draft_metadata(&self) -> Result<Metadata> {
        let headers = &self.request.headers;
        if headers.contains_key("Upload-Metadata") {
            return headers::metadata(headers);
        }
        let name =
            headers.get(header::CONTENT_DISPOSITION).and_then(|value| disposition_filename(value.as_bytes()));
        let kind = media_type(headers).filter(|kind| kind != TUS_MEDIA_TYPE && kind != DRAFT_MEDIA_TYPE);
        let pairs = [("filename", &name), ("filetype", &kind)];
        Metadata::from_pairs(pairs.into_iter().filter_map(|(key, value)| Some((key, value.as_deref()?))))
            .map_err(|fault| UploadError::bad_header("Content-Disposition", fault))
    }
}

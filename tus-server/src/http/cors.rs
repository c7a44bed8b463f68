//! Uploads from pages of other origins.

use accession_shared::http::{Response, SetHeader};
use http::{HeaderValue, header};

use crate::{
    settings::CorsSettings,
    uploads::{Result, UploadError},
};

const METHODS: &str = "POST, HEAD, PATCH, OPTIONS, GET, DELETE";
const REQUEST_HEADERS: &str = "Authorization, Origin, X-Requested-With, X-Request-ID, X-HTTP-Method-Override, \
    Content-Type, Content-Disposition, Content-Digest, Repr-Digest, Want-Repr-Digest, Range, If-Range, \
    Tus-Resumable, Upload-Length, Upload-Offset, Upload-Metadata, Upload-Defer-Length, Upload-Concat, \
    Upload-Checksum, Upload-Complete, Upload-Incomplete, Upload-Draft-Interop-Version";
const REPLY_HEADERS: &str = "Location, Tus-Resumable, Tus-Version, Tus-Max-Size, Tus-Extension, \
    Tus-Checksum-Algorithm, Upload-Offset, Upload-Length, Upload-Metadata, Upload-Defer-Length, Upload-Concat, \
    Upload-Expires, Upload-Complete, Upload-Incomplete, Upload-Limit, Upload-Draft-Interop-Version, \
    Repr-Digest, Content-Range, Content-Disposition, Accept-Ranges, ETag, Retry-After, X-Request-ID";

pub(super) struct Cors {
    settings: CorsSettings,
    request_headers: String,
    reply_headers: String,
}

impl Cors {
    pub(super) fn new(settings: CorsSettings) -> Self {
        let list = |ours: &str, more: &[String]| {
            more.iter()
                .filter(|name| !name.is_empty())
                .fold(ours.to_owned(), |list, name| format!("{list}, {name}"))
        };
        Self {
            request_headers: list(REQUEST_HEADERS, &settings.cors_allow_headers),
            reply_headers: list(REPLY_HEADERS, &settings.cors_expose_headers),
            settings,
        }
    }

    pub(super) fn admit(&self, origin: Option<&HeaderValue>) -> Result<()> {
        match (origin, &self.settings.cors_allow_origin) {
            (Some(origin), Some(allowed)) if !self.settings.disable_cors => origin
                .to_str()
                .is_ok_and(|origin| allowed.is_match(origin))
                .then_some(())
                .ok_or(UploadError::ForeignOrigin),
            _ => Ok(()),
        }
    }

    /// Errors are labelled too, or a browser would report them as network failures.
    pub(super) fn label(&self, origin: Option<HeaderValue>, is_preflight: bool, response: &mut Response) {
        if self.settings.disable_cors {
            return;
        }
        response.headers_mut().append(header::VARY, HeaderValue::from_static("Origin"));
        let Some(origin) = origin.filter(|origin| self.admit(Some(origin)).is_ok()) else { return };
        response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        response.set(header::ACCESS_CONTROL_EXPOSE_HEADERS, &self.reply_headers);
        if self.settings.cors_allow_credentials {
            response.set(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, "true");
        }
        if is_preflight {
            response.set(header::ACCESS_CONTROL_ALLOW_METHODS, METHODS);
            response.set(header::ACCESS_CONTROL_ALLOW_HEADERS, &self.request_headers);
            response.set(header::ACCESS_CONTROL_MAX_AGE, self.settings.cors_max_age.as_secs());
        }
    }
}

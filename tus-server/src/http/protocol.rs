//! Which protocol a request speaks.

use accession_shared::http::{Response, SetHeader};
use http::HeaderMap;

use crate::uploads::{Result, UploadError};

pub(super) const TUS_VERSION: &str = "1.0.0";
const DRAFT_HEADER: &str = "Upload-Draft-Interop-Version";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Protocol {
    Tus,
    /// The IETF's resumable uploads, at interop version 5 or 6.
    Draft(u8),
    /// Neither is named, or not at a version that we speak.
    Unknown,
}

impl Protocol {
    /// Apple's networking adds the draft's headers to any upload, also to those of a tus 1.0 client.
    pub(super) fn of(headers: &HeaderMap) -> Self {
        let value = |name| headers.get(name).map(|value| value.as_bytes());
        match (value(DRAFT_HEADER), value("Tus-Resumable")) {
            (_, Some(version)) if version == TUS_VERSION.as_bytes() => Self::Tus,
            (Some(b"5"), _) => Self::Draft(5),
            (Some(b"6"), _) => Self::Draft(6),
            _ => Self::Unknown,
        }
    }

    /// Whether a request tries to speak either, at whatever version.
    pub(super) fn is_named(headers: &HeaderMap) -> bool {
        headers.contains_key("Tus-Resumable") || headers.contains_key(DRAFT_HEADER)
    }

    pub(super) fn is_draft(self) -> bool {
        matches!(self, Self::Draft(_))
    }

    pub(super) fn require(self, headers: &HeaderMap) -> Result<()> {
        match self {
            Self::Unknown if headers.contains_key(DRAFT_HEADER) && !headers.contains_key("Tus-Resumable") => {
                Err(UploadError::bad_header(DRAFT_HEADER, "must be 5 or 6"))
            }
            Self::Unknown => Err(UploadError::UnsupportedVersion),
            _ => Ok(()),
        }
    }

    /// For HEAD and DELETE, on which the draft forbids the headers of an append.
    pub(super) fn require_for_query(self, headers: &HeaderMap) -> Result<()> {
        self.require(headers)?;
        match ["Upload-Offset", "Upload-Complete"].into_iter().find(|name| headers.contains_key(*name)) {
            Some(name) if self.is_draft() => {
                Err(UploadError::bad_header(name, "does not belong on this method"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn label(self, response: &mut Response) {
        match self {
            Self::Draft(version) => response.set("upload-draft-interop-version", version),
            _ => response.set("tus-resumable", TUS_VERSION),
        }
    }
}

//! What it means when a call to S3 does not succeed.
//!
//! Between us and the store there may be gateways that answer in its place. Only a reply with an S3
//! error code is the store's own word, so only such a reply can mean that something is missing.

use http::StatusCode;
use serde::Deserialize;

use crate::storage::StorageError;

pub(super) enum Failure {
    Refused(Refusal),
    /// No connection could be made, so the store has not seen the call.
    Unreachable(String),
    /// The store may or may not have acted, and may still do so.
    NoAnswer(String),
    /// A fragment for the call's body arrived with other bytes than the store holds.
    Garbled(String),
    /// We could not make the call, and have tried enough.
    Abandoned(StorageError),
}

pub(super) struct Refusal {
    pub(super) status: StatusCode,
    /// Empty unless the body is an S3 error.
    pub(super) code: String,
    message: String,
}

impl Refusal {
    /// `None` for a success. S3 may report an error in the body of a 200, having sent the status
    /// while still working.
    pub(super) fn read(status: StatusCode, body: &str) -> Option<Self> {
        #[derive(Default, Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct ErrorBody {
            code: String,
            #[serde(default)]
            message: String,
        }
        let named = quick_xml::de::from_str::<ErrorBody>(body).ok();
        let ErrorBody { code, message } = named.or_else(|| (!status.is_success()).then(Default::default))?;
        Some(Self { status, code, message })
    }

    pub(super) fn says_missing(&self) -> bool {
        matches!(&*self.code, "NoSuchKey" | "NoSuchUpload")
    }

    /// Each store has a code of its own for a body that does not match its checksum.
    pub(super) fn says_damaged(&self) -> bool {
        matches!(&*self.code, "BadDigest" | "InvalidDigest" | "XAmzContentChecksumMismatch")
    }

    /// Ceph and MinIO name the quota in the code. Garage says `AccessDenied`, and names it in the message.
    fn says_full(&self) -> bool {
        let names_quota = |text: &str| text.to_ascii_lowercase().contains("quota");
        self.status == StatusCode::INSUFFICIENT_STORAGE
            || names_quota(&self.code)
            || (self.code == "AccessDenied" && names_quota(&self.message))
    }

    fn is_passing(&self) -> bool {
        let passing_codes =
            ["InternalError", "SlowDown", "RequestTimeout", "OperationAborted", "ConditionalRequestConflict"];
        let is_passing_status = match self.status {
            StatusCode::NOT_IMPLEMENTED => false,
            StatusCode::TOO_MANY_REQUESTS | StatusCode::REQUEST_TIMEOUT => true,
            // A gateway that has lost its route.
            StatusCode::NOT_FOUND => self.code.is_empty(),
            status => status.is_server_error(),
        };
        !self.says_full()
            && (is_passing_status || self.says_damaged() || passing_codes.contains(&&*self.code))
    }
}

impl Failure {
    pub(super) fn is_worth_retrying(&self) -> bool {
        match self {
            Self::Refused(refusal) => refusal.is_passing(),
            Self::Unreachable(_) | Self::NoAnswer(_) | Self::Garbled(_) => true,
            Self::Abandoned(_) => false,
        }
    }

    /// Whether the call is certainly over. Otherwise it may still reach the store, at any later time.
    pub(super) fn is_definite(&self) -> bool {
        match self {
            Self::Refused(Refusal { status, code, .. }) => {
                !code.is_empty() && (status.is_client_error() || code == "SlowDown")
            }
            Self::Unreachable(_) => true,
            Self::NoAnswer(_) | Self::Garbled(_) | Self::Abandoned(_) => false,
        }
    }

    pub(super) fn refusal(&self) -> Option<&Refusal> {
        match self {
            Self::Refused(refusal) => Some(refusal),
            _ => None,
        }
    }

    pub(super) fn has_code(&self, code: &str) -> bool {
        self.refusal().is_some_and(|refusal| refusal.code == code)
    }

    pub(super) fn has_status(&self, statuses: &[StatusCode]) -> bool {
        self.refusal().is_some_and(|refusal| statuses.contains(&refusal.status))
    }

    /// For a call that needs `key`, or its multipart upload, to exist.
    pub(super) fn into_error(self, key: &str) -> StorageError {
        match self.refusal().map(|refusal| &*refusal.code) {
            Some("NoSuchKey") => StorageError::Missing(key.into()),
            Some("NoSuchUpload") => StorageError::Missing(format!("the multipart upload of {key}")),
            _ => self.into_outage(key),
        }
    }

    /// For a call that needs nothing stored earlier, so that the store's answer cannot mean a loss.
    pub(super) fn into_outage(self, key: &str) -> StorageError {
        match self {
            Self::Refused(refusal) => {
                // The code is another server's text, on its way to our log.
                let code: String = refusal.code.chars().filter(char::is_ascii_graphic).take(80).collect();
                let cause = format!("{key}: S3 answered {} {code}", refusal.status.as_u16());
                match refusal.says_full() {
                    true => StorageError::Full(cause),
                    false if code.is_empty() => StorageError::Unavailable(cause + "without an error code"),
                    false => StorageError::Unavailable(cause),
                }
            }
            Self::Unreachable(cause) | Self::NoAnswer(cause) | Self::Garbled(cause) => {
                StorageError::Unavailable(format!("{key}: {cause}"))
            }
            Self::Abandoned(error) => error,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refused(status: u16, body: &str) -> Failure {
        Failure::Refused(Refusal::read(status.try_into().unwrap(), body).unwrap())
    }

    fn error(code: &str, message: &str) -> String {
        format!("<?xml version=\"1.0\"?><Error><Code>{code}</Code><Message>{message}</Message></Error>")
    }

    #[test]
    fn only_the_stores_own_word_is_a_loss() {
        for code in ["NoSuchKey", "NoSuchUpload"] {
            assert!(matches!(refused(404, &error(code, "")).into_error("k"), StorageError::Missing(_)));
        }
        for body in ["", "<html><body>404 Not Found</body></html>", "{}", &error("NoSuchBucket", "")] {
            assert!(matches!(refused(404, body).into_error("k"), StorageError::Unavailable(_)), "{body}");
        }
    }

    #[test]
    fn each_stores_full_quota_is_recognised_and_not_retried() {
        let replies = [
            (403, error("QuotaExceeded", "")),
            (400, error("XMinioAdminBucketQuotaExceeded", "Bucket quota exceeded")),
            (403, error("AccessDenied", "Forbidden: Bucket size quota is reached")),
            (507, error("XMinioStorageFull", "")),
        ];
        for (status, body) in replies {
            assert!(!refused(status, &body).is_worth_retrying(), "{body}");
            assert!(matches!(refused(status, &body).into_error("k"), StorageError::Full(_)), "{body}");
        }
        assert!(matches!(
            refused(403, &error("AccessDenied", "")).into_error("k"),
            StorageError::Unavailable(_)
        ));
    }

    #[test]
    fn a_gateways_error_leaves_the_outcome_open() {
        assert!(refused(400, &error("BadDigest", "")).is_definite());
        assert!(!refused(504, "<html/>").is_definite());
        assert!(!refused(404, "").is_definite());
        assert!(!refused(500, &error("InternalError", "")).is_definite());
    }

    #[test]
    fn an_error_may_come_with_the_status_200() {
        assert!(refused(200, &error("InternalError", "")).is_worth_retrying());
        assert!(Refusal::read(StatusCode::OK, "<CompleteMultipartUploadResult/>").is_none());
    }
}

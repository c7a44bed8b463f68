//! Why a request on an upload did not succeed. The text is for the client.

use accession_shared::{database::DatabaseError, storage::StorageError, write::WriteError};

use crate::{
    hooks::{HookError, ReplyChanges},
    records::losses::LOST,
};

pub(crate) type Result<T> = std::result::Result<T, UploadError>;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum UploadError {
    #[error("{header} {fault}")]
    BadHeader { header: &'static str, fault: String },
    #[error("Tus-Resumable must be 1.0.0, the only supported version")]
    UnsupportedVersion,
    #[error("Content-Type must be {0}")]
    WrongMediaType(&'static str),
    #[error("this method is not allowed here; allowed are {0}")]
    WrongMethod(String),
    #[error("this origin is not allowed")]
    ForeignOrigin,

    #[error("{0}")]
    Unauthorized(&'static str),
    #[error("there is no such upload; it may have expired or been deleted")]
    NotFound,
    #[error("an upload with the id that the hook chose exists already")]
    IdTaken,
    #[error("the upload is gone: {0}")]
    Gone(String),
    #[error("the upload is not finished")]
    Unfinished { offset: Option<u64> },
    #[error("the upload has been attached to a submission, and is served only there")]
    Attached,
    #[error("a final upload is made of its partials, and takes no bytes")]
    FinalIsReadOnly,
    #[error("the upload is already complete")]
    AlreadyComplete,
    #[error("the API has another storage than the tus server")]
    OtherStorage,

    #[error("Upload-Offset is {provided}, but the upload is at offset {expected}")]
    WrongOffset { expected: u64, provided: u64 },
    #[error("the upload's length is {length}, and cannot become {provided}")]
    LengthChanged { length: u64, provided: u64 },
    #[error("the request has more bytes than the upload's length of {0} allows")]
    BeyondLength(u64),
    #[error("the upload is larger than the size limit of {0} bytes")]
    TooLarge(u64),
    #[error("the upload does not fit in the quota of {0} bytes for uploads not yet attached")]
    OverQuota(u64),
    #[error("Upload-Checksum does not match the request's bytes, so none were kept")]
    ChecksumMismatch,
    #[error("the file's {0} digest does not match the Repr-Digest given at creation")]
    DigestMismatch(&'static str),

    #[error("the request's body broke off")]
    Cut,
    #[error("the request's body was silent for too long; ask for the offset and go on")]
    Silent,
    #[error("another request has taken over the upload; ask for the offset and go on")]
    Interrupted,
    #[error("the upload is busy; try again")]
    Busy,
    #[error("the upload has all its bytes, but the pre-finish hook has failed; try again")]
    Unapproved,
    #[error("the server is shutting down; try again")]
    ShuttingDown,
    #[error("the server has too many connections; try again")]
    Overloaded,

    #[error("{action} by the server")]
    Rejected { action: &'static str, changes: Box<ReplyChanges> },
    #[error("a hook failed; try again")]
    Hook(#[from] HookError),
    #[error("storage is full")]
    StorageFull(#[source] StorageError),
    #[error("storage is unavailable; try again")]
    Storage(#[source] StorageError),
    #[error("the database is unavailable; try again")]
    Database(#[source] DatabaseError),
}

impl UploadError {
    pub(crate) fn bad_header(header: &'static str, fault: impl Into<String>) -> Self {
        Self::BadHeader { header, fault: fault.into() }
    }

    pub(crate) fn lost() -> Self {
        Self::Gone(LOST.into())
    }

    /// Whether the request's own content was at fault.
    pub(crate) fn is_refusal(&self) -> bool {
        use UploadError::*;
        !self.is_passing() && !matches!(self, Cut | Silent | WrongOffset { .. } | AlreadyComplete)
    }

    /// Whether the same request may succeed a moment later.
    pub(crate) fn is_passing(&self) -> bool {
        use UploadError::*;
        matches!(
            self,
            Interrupted
                | Busy
                | Unapproved
                | ShuttingDown
                | Overloaded
                | Hook(_)
                | StorageFull(_)
                | Storage(_)
                | Database(_)
        )
    }
}

impl From<StorageError> for UploadError {
    fn from(error: StorageError) -> Self {
        match error {
            StorageError::Missing(_) => {
                error.report_loss("an upload", None);
                Self::lost()
            }
            StorageError::Full(_) => Self::StorageFull(error),
            StorageError::Unavailable(_) => Self::Storage(error),
        }
    }
}

impl From<DatabaseError> for UploadError {
    fn from(error: DatabaseError) -> Self {
        match error {
            DatabaseError::Full(_) => Self::StorageFull(StorageError::Full(error.to_string())),
            DatabaseError::Failed(_) => Self::Database(error),
        }
    }
}

impl From<WriteError> for UploadError {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Fenced => Self::Interrupted,
            WriteError::Locked => Self::Busy,
            WriteError::Storage(error) => error.into(),
            WriteError::Database(error) => error.into(),
        }
    }
}

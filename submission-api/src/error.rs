//! Why a request did not succeed. The text is for the client; sources go to the log.

use accession_shared::{database::DatabaseError, storage::StorageError, write::WriteError};

pub(crate) type Result<T> = std::result::Result<T, ApiError>;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum ApiError {
    /// The request cannot be read.
    #[error("{0}")]
    Malformed(String),
    #[error("{0}")]
    Unauthenticated(&'static str),
    #[error("{0}")]
    Forbidden(&'static str),
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("this method is not allowed here")]
    WrongMethod,
    #[error("the request's body was silent for too long, or came too slowly")]
    Silent,
    #[error("{0}")]
    Precondition(String),
    #[error("{0}")]
    TooLarge(String),
    #[error("Content-Type must be {0}")]
    WrongMediaType(&'static str),
    #[error("the range lies outside the file, which has {size} bytes")]
    Unsatisfiable { size: u64 },
    /// The request is well-formed, and asks for something that cannot be.
    #[error("{0}")]
    Unacceptable(String),
    #[error("too many attempts to sign in are waiting; try again later")]
    TooManyLogins,
    /// Another service, or storage, did not do its part.
    #[error("{0}")]
    Upstream(String),
    #[error("{0}; try again")]
    Unavailable(String),
    #[error("storage is unavailable; try again")]
    Storage(#[source] StorageError),
    #[error("storage is full")]
    StorageFull(#[source] StorageError),
    #[error("the database is unavailable; try again")]
    Database(#[source] DatabaseError),
}

impl ApiError {
    /// Puts in front of the message what it is about.
    pub(crate) fn about(self, subject: &str) -> Self {
        let with = |message| format!("{subject}: {message}");
        match self {
            Self::Malformed(message) => Self::Malformed(with(message)),
            Self::Precondition(message) => Self::Precondition(with(message)),
            Self::TooLarge(message) => Self::TooLarge(with(message)),
            Self::Unacceptable(message) => Self::Unacceptable(with(message)),
            Self::Upstream(message) => Self::Upstream(with(message)),
            Self::Unavailable(message) => Self::Unavailable(with(message)),
            other => other,
        }
    }

    /// For where the contract wants a 400 for what would be a 422 elsewhere.
    pub(crate) fn into_malformed(self) -> Self {
        match self {
            Self::Unacceptable(message) => Self::Malformed(message),
            other => other,
        }
    }

    /// Whether it says that the caller may not.
    pub(crate) fn is_denial(&self) -> bool {
        matches!(self, Self::Unauthenticated(_) | Self::Forbidden(_))
    }
}

impl From<StorageError> for ApiError {
    fn from(error: StorageError) -> Self {
        match error {
            StorageError::Missing(_) => {
                error.report_loss("a file", None);
                Self::Upstream("storage has lost bytes of this file".into())
            }
            StorageError::Full(_) => Self::StorageFull(error),
            StorageError::Unavailable(_) => Self::Storage(error),
        }
    }
}

impl From<DatabaseError> for ApiError {
    fn from(error: DatabaseError) -> Self {
        match error {
            DatabaseError::Full(_) => Self::StorageFull(StorageError::Full(error.to_string())),
            DatabaseError::Failed(_) => Self::Database(error),
        }
    }
}

impl From<WriteError> for ApiError {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Storage(error) => error.into(),
            error => Self::Unavailable(error.to_string()),
        }
    }
}

pub(crate) fn unacceptable(message: impl Into<String>) -> ApiError {
    ApiError::Unacceptable(message.into())
}

pub(crate) fn malformed(message: impl Into<String>) -> ApiError {
    ApiError::Malformed(message.into())
}

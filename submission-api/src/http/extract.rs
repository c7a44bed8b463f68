//! From a request to typed values. Each extractor refuses with an [`crate::error::ApiError`].

mod body;
mod multipart;
mod options;
mod parameters;
mod upload_form;

pub(super) use body::RequestBody;
pub(super) use options::{NO_FILES, prefers_minimal, projection};
pub(super) use parameters::{Asking, Path, Query, extension, query_pairs};
pub(super) use upload_form::{Destination, UploadForm};

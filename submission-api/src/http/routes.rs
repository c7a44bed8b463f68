//! The handlers. [`super::table`] says which serves which route.

pub(super) mod authn;
pub(super) mod bitstreams;
pub(super) mod bundles;
pub(super) mod content;
pub(super) mod drafts;
pub(super) mod groups;
pub(super) mod items;
pub(super) mod new_draft;
pub(super) mod people;
pub(super) mod places;
pub(super) mod reading;
pub(super) mod root;
pub(super) mod sources;

use axum::response::{IntoResponse, Response};

type Reply = crate::error::Result<Response>;

fn no_content() -> Response {
    http::StatusCode::NO_CONTENT.into_response()
}

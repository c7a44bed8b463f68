//! Error replies.

use std::sync::Arc;

use accession_shared::{error_chain, http::SetHeader};
use accession_types::hal::ErrorReply;
use axum::{
    Extension,
    extract::Request,
    middleware::Next,
    response::{IntoResponse, Response},
};
use http::{StatusCode, header};

use crate::{error::ApiError, http::views::instant, model::now};

pub(in crate::http) const CHALLENGE: &str = "password realm=\"DSpace REST API\"";

/// The request's path as it came.
#[derive(Clone)]
pub(in crate::http) struct FullPath(pub(in crate::http) Arc<str>);

/// The body needs the request's path, so it is left to [`write_body`].
impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        (status(&self), Extension(self)).into_response()
    }
}

fn status(error: &ApiError) -> StatusCode {
    match error {
        ApiError::Malformed(_) => StatusCode::BAD_REQUEST,
        ApiError::Unauthenticated(_) => StatusCode::UNAUTHORIZED,
        ApiError::Forbidden(_) => StatusCode::FORBIDDEN,
        ApiError::NotFound(_) => StatusCode::NOT_FOUND,
        ApiError::WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
        ApiError::Silent => StatusCode::REQUEST_TIMEOUT,
        ApiError::Precondition(_) => StatusCode::PRECONDITION_FAILED,
        ApiError::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
        ApiError::WrongMediaType(_) => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        ApiError::Unsatisfiable { .. } => StatusCode::RANGE_NOT_SATISFIABLE,
        ApiError::Unacceptable(_) => StatusCode::UNPROCESSABLE_ENTITY,
        ApiError::TooManyLogins => StatusCode::TOO_MANY_REQUESTS,
        ApiError::Upstream(_) => StatusCode::BAD_GATEWAY,
        ApiError::Unavailable(_) | ApiError::Storage(_) | ApiError::Database(_) => {
            StatusCode::SERVICE_UNAVAILABLE
        }
        ApiError::StorageFull(_) => StatusCode::INSUFFICIENT_STORAGE,
    }
}

pub(super) async fn write_body(
    Extension(FullPath(path)): Extension<FullPath>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = next.run(request).await;
    let status = response.status();
    let error = match response.extensions_mut().remove::<ApiError>() {
        Some(error) => error,
        // The router's own reply.
        None if status == StatusCode::METHOD_NOT_ALLOWED => ApiError::WrongMethod,
        None => return response,
    };
    if status.is_server_error() {
        tracing::warn!(error = error_chain(&error), "request failed");
    }
    let reply = ErrorReply {
        timestamp: instant(now()),
        status: status.as_u16(),
        error: status.canonical_reason().unwrap_or_default().into(),
        message: error.to_string(),
        path: path.to_string(),
    };
    *response.body_mut() = serde_json::to_vec(&reply).unwrap_or_default().into();
    response.headers_mut().remove(header::CONTENT_LENGTH);
    response.set(header::CONTENT_TYPE, "application/json;charset=UTF-8");
    response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    match error {
        ApiError::Unauthenticated(_) => response.set(header::WWW_AUTHENTICATE, CHALLENGE),
        ApiError::Unsatisfiable { size } => {
            response.set(header::CONTENT_RANGE, format_args!("bytes */{size}"))
        }
        ApiError::TooManyLogins => response.set(header::RETRY_AFTER, 30),
        _ if status == StatusCode::SERVICE_UNAVAILABLE => response.set(header::RETRY_AFTER, 2),
        _ => {}
    }
    response
}

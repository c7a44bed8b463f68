//! Error replies.

use accession_shared::{
    error_chain,
    http::{Response, SetHeader, body, empty_response},
};
use axum::response::IntoResponse;
use http::{StatusCode, header};
use serde_json::json;

use super::{csrf, views::instant};
use crate::{error::ApiError, model::now};

pub(super) const CHALLENGE: &str = "password realm=\"DSpace REST API\"";

/// Handlers only pass their errors up: the reply needs the request's path.
impl IntoResponse for ApiError {
    fn into_response(self) -> axum::response::Response {
        axum::Extension(self).into_response()
    }
}

fn status(error: &ApiError) -> StatusCode {
    use ApiError::*;
    match error {
        Malformed(_) => StatusCode::BAD_REQUEST,
        Unauthenticated(_) => StatusCode::UNAUTHORIZED,
        Forbidden(_) => StatusCode::FORBIDDEN,
        NotFound(_) => StatusCode::NOT_FOUND,
        WrongMethod => StatusCode::METHOD_NOT_ALLOWED,
        Silent => StatusCode::REQUEST_TIMEOUT,
        Precondition(_) => StatusCode::PRECONDITION_FAILED,
        TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
        WrongMediaType(_) => StatusCode::UNSUPPORTED_MEDIA_TYPE,
        Unsatisfiable { .. } => StatusCode::RANGE_NOT_SATISFIABLE,
        Unacceptable(_) => StatusCode::UNPROCESSABLE_ENTITY,
        TooManyLogins => StatusCode::TOO_MANY_REQUESTS,
        Upstream(_) => StatusCode::BAD_GATEWAY,
        Unavailable(_) | Storage(_) | Database(_) => StatusCode::SERVICE_UNAVAILABLE,
        StorageFull(_) => StatusCode::INSUFFICIENT_STORAGE,
    }
}

pub(super) fn response(error: &ApiError, path: &str) -> Response {
    let status = status(error);
    if status.is_server_error() {
        tracing::warn!(error = error_chain(error), "request failed");
    }
    let text = json!({
        "timestamp": instant(now()),
        "status": status.as_u16(),
        "error": status.canonical_reason(),
        "message": error.to_string(),
        "path": path,
    });
    let mut response = empty_response(status).map(|_| body(text.to_string()));
    response.set(header::CONTENT_TYPE, "application/json;charset=UTF-8");
    response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    match error {
        ApiError::Unauthenticated(_) => response.set(header::WWW_AUTHENTICATE, CHALLENGE),
        ApiError::Unsatisfiable { size } => {
            response.set(header::CONTENT_RANGE, format_args!("bytes */{size}"))
        }
        ApiError::Forbidden(csrf::INVALID) => drop(response.extensions_mut().insert(csrf::Renew)),
        ApiError::TooManyLogins => response.set(header::RETRY_AFTER, 30),
        _ if status == StatusCode::SERVICE_UNAVAILABLE => response.set(header::RETRY_AFTER, 2),
        _ => {}
    }
    response
}

//! Calls from pages of the configured origins.

use std::sync::Arc;

use accession_shared::http::SetHeader;
use axum::{
    extract::{Request, State},
    middleware::Next,
    response::{IntoResponse, Response},
};
use http::{HeaderValue, Method, header};
use url::Url;

use crate::error::ApiError;

const REQUEST_HEADERS: &str = "Accept, Authorization, Content-Type, Content-MD5, Origin, Prefer, Range, If-Range, \
    If-Match, If-None-Match, X-Requested-With, X-XSRF-TOKEN, X-On-Behalf-Of, X-CORRELATION-ID, X-REFERRER, \
    X-Request-ID";
const REPLY_HEADERS: &str = "Authorization, DSPACE-XSRF-TOKEN, Location, WWW-Authenticate, Retry-After, \
    Content-Disposition, Content-Range, ETag, Preference-Applied, Repr-Digest, X-Request-ID";

#[derive(Clone)]
pub(super) struct Origins(Arc<[String]>);

impl Origins {
    pub(super) fn new(origins: &[Url]) -> Self {
        Self(origins.iter().map(|url| url.origin().ascii_serialization()).collect())
    }
}

pub(super) async fn allow(State(Origins(allowed)): State<Origins>, request: Request, next: Next) -> Response {
    let origin = request.headers().get(header::ORIGIN);
    let is_preflight = origin.is_some()
        && request.method() == Method::OPTIONS
        && request.headers().contains_key(header::ACCESS_CONTROL_REQUEST_METHOD);
    let origin = origin.filter(|origin| allowed.iter().any(|allowed| *origin == allowed)).cloned();

    let mut response = match (is_preflight, &origin) {
        (false, _) => next.run(request).await,
        (true, Some(_)) => preflight_reply(),
        (true, None) => ApiError::Forbidden("this origin is not allowed; see --cors-origin").into_response(),
    };
    if !allowed.is_empty() {
        response.headers_mut().append(header::VARY, HeaderValue::from_static("Origin"));
    }
    if let Some(origin) = origin {
        response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        response.set(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, "true");
        response.set(header::ACCESS_CONTROL_EXPOSE_HEADERS, REPLY_HEADERS);
    }
    response
}

fn preflight_reply() -> Response {
    let mut response = Response::default();
    response.set(header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS");
    response.set(header::ACCESS_CONTROL_ALLOW_HEADERS, REQUEST_HEADERS);
    response.set(header::ACCESS_CONTROL_MAX_AGE, 3600);
    response
}

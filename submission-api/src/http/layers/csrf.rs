//! DSpace's double submit: a change must repeat a cookie's value in a header.

use std::sync::Arc;

use accession_shared::http::SetHeader;
use axum::{
    Extension,
    extract::Request,
    middleware::Next,
    response::{IntoResponse, Response},
};
use http::{HeaderMap, header};
use uuid::Uuid;

use crate::{error::ApiError, http::urls::Urls, model::Caller};

const INVALID: ApiError = ApiError::Forbidden(
    "Invalid CSRF token: repeat the DSPACE-XSRF-COOKIE cookie in an X-XSRF-TOKEN header, or send a valid bearer token",
);

/// On a reply: give the client a new token even if it has one.
#[derive(Clone)]
pub(in crate::http) struct RenewCsrf;

pub(super) async fn issue(Extension(urls): Extension<Urls>, request: Request, next: Next) -> Response {
    let has_cookie = !cookies(request.headers()).is_empty();
    let mut response = next.run(request).await;
    if !has_cookie || response.extensions().get::<RenewCsrf>().is_some() {
        let prefix = urls.base.splitn(4, '/').nth(3).map(|prefix| format!("/{prefix}")).unwrap_or_default();
        let site = if urls.base.starts_with("https:") { "SameSite=None; Secure" } else { "SameSite=Lax" };
        let token = Uuid::new_v4();
        response.set("dspace-xsrf-token", token);
        let cookie = format!("DSPACE-XSRF-COOKIE={token}; Path={prefix}/server; HttpOnly; {site}");
        response.set(header::SET_COOKIE, cookie);
    }
    response
}

pub(super) async fn check(
    Extension(caller): Extension<Arc<Caller>>,
    request: Request,
    next: Next,
) -> Response {
    // A page of another site cannot set a bearer token, so one is proof enough.
    let needs_proof = !request.method().is_safe() && caller.person.is_none();
    if needs_proof && !repeats_cookie(request.headers()) {
        return (Extension(RenewCsrf), INVALID).into_response();
    }
    next.run(request).await
}

fn repeats_cookie(headers: &HeaderMap) -> bool {
    headers
        .get("X-XSRF-TOKEN")
        .is_some_and(|repeated| cookies(headers).iter().any(|cookie| repeated == cookie))
}

fn cookies(headers: &HeaderMap) -> Vec<String> {
    let mut found = Vec::new();
    for line in headers.get_all(header::COOKIE) {
        let line = String::from_utf8_lossy(line.as_bytes());
        let values = line.split(';').filter_map(|pair| pair.trim().strip_prefix("DSPACE-XSRF-COOKIE="));
        found.extend(values.filter(|value| !value.is_empty()).map(str::to_owned));
    }
    found
}

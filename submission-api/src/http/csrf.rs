//! DSpace's double submit: a change must repeat a cookie's value in a header.

use accession_shared::http::{Response, SetHeader};
use http::{HeaderMap, header};
use uuid::Uuid;

use crate::error::{ApiError, Result};

pub(super) const INVALID: &str = "Invalid CSRF token: repeat the DSPACE-XSRF-COOKIE cookie in an X-XSRF-TOKEN header, or send a valid bearer token";

/// On a reply: give the client a new token even if it has one.
#[derive(Clone)]
pub(super) struct Renew;

pub(super) struct Csrf {
    has_cookie: bool,
    is_repeated: bool,
    cookie_attributes: String,
}

impl Csrf {
    pub(super) fn of(headers: &HeaderMap, base_url: &str) -> Self {
        let lines =
            headers.get_all(header::COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
        let value = |pair: &str| {
            pair.trim()
                .strip_prefix("DSPACE-XSRF-COOKIE=")
                .filter(|value| !value.is_empty())
                .map(str::to_owned)
        };
        let cookies: Vec<_> =
            lines.flat_map(|line| line.split(';').filter_map(value).collect::<Vec<_>>()).collect();
        let repeated = headers.get("X-XSRF-TOKEN");

        let prefix = base_url.splitn(4, '/').nth(3).map(|prefix| format!("/{prefix}")).unwrap_or_default();
        let site = if base_url.starts_with("https:") { "SameSite=None; Secure" } else { "SameSite=Lax" };
        Self {
            has_cookie: !cookies.is_empty(),
            is_repeated: repeated.is_some_and(|repeated| cookies.iter().any(|cookie| repeated == cookie)),
            cookie_attributes: format!("Path={prefix}/server; HttpOnly; {site}"),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.is_repeated.then_some(()).ok_or(ApiError::Forbidden(INVALID))
    }

    pub(super) fn issue_if_due(&self, response: &mut Response) {
        if !self.has_cookie || response.extensions().get::<Renew>().is_some() {
            let token = Uuid::new_v4();
            response.set("dspace-xsrf-token", token);
            response.set(
                header::SET_COOKIE,
                format_args!("DSPACE-XSRF-COOKIE={token}; {}", self.cookie_attributes),
            );
        }
    }
}

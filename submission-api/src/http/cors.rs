//! Calls from pages of the configured origins.

use accession_shared::http::{Request, Response, SetHeader, empty_response};
use http::{HeaderValue, Method, StatusCode, header};
use url::Url;

use crate::error::{ApiError, Result};

const REQUEST_HEADERS: &str = "Accept, Authorization, Content-Type, Content-MD5, Origin, Range, If-Range, \
    If-None-Match, X-Requested-With, X-XSRF-TOKEN, X-On-Behalf-Of, X-CORRELATION-ID, X-REFERRER, X-Request-ID";
const REPLY_HEADERS: &str = "Authorization, DSPACE-XSRF-TOKEN, Location, WWW-Authenticate, Retry-After, \
    Content-Disposition, Content-Range, ETag, Repr-Digest, X-Request-ID";

pub(super) struct Cors(Vec<String>);

impl Cors {
    pub(super) fn new(origins: &[Url]) -> Self {
        Self(origins.iter().map(|url| url.origin().ascii_serialization()).collect())
    }

    fn allows(&self, origin: &HeaderValue) -> bool {
        self.0.iter().any(|allowed| origin == allowed)
    }

    /// The reply, if the request is a preflight.
    pub(super) fn preflight(&self, request: &Request) -> Option<Result<Response>> {
        let headers = request.headers();
        let asks = request.method() == Method::OPTIONS
            && headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD);
        if !self.allows(headers.get(header::ORIGIN).filter(|_| asks)?) {
            return Some(Err(ApiError::Forbidden("this origin is not allowed; see --cors-origin")));
        }
        let mut response = empty_response(StatusCode::OK);
        response.set(header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD, POST, PUT, PATCH, DELETE, OPTIONS");
        response.set(header::ACCESS_CONTROL_ALLOW_HEADERS, REQUEST_HEADERS);
        response.set(header::ACCESS_CONTROL_MAX_AGE, 3600);
        Some(Ok(response))
    }

    pub(super) fn label(&self, origin: Option<HeaderValue>, response: &mut Response) {
        if !self.0.is_empty() {
            response.headers_mut().append(header::VARY, HeaderValue::from_static("Origin"));
        }
        if let Some(origin) = origin.filter(|origin| self.allows(origin)) {
            response.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
            response.set(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, "true");
            response.set(header::ACCESS_CONTROL_EXPOSE_HEADERS, REPLY_HEADERS);
        }
    }
}

//! The deposit page: one document for every view, and its assets, all built into the binary.

use std::sync::LazyLock;

use accession_shared::{
    digest::DigestState,
    http::{Request, Response, SetHeader, body, empty_response, text_response},
};
use http::{Method, StatusCode, header};
use quick_xml::escape::escape;
use url::Url;

use crate::actions::Actions;

const DOCUMENT: &str = include_str!("../../web/index.html");

/// The worker that hashes files. It alone may run WebAssembly, and it may reach nothing.
const HASHER: &str = "/assets/hasher.js";
const HASHER_POLICY: &str = "default-src 'none'; script-src 'wasm-unsafe-eval'";

/// Path, media type and content.
const ASSETS: [(&str, &str, &str); 4] = [
    (HASHER, "text/javascript; charset=utf-8", include_str!("../../web/dist/hasher.js")),
    ("/assets/app.js", "text/javascript; charset=utf-8", include_str!("../../web/dist/app.js")),
    ("/assets/app.css", "text/css; charset=utf-8", include_str!("../../web/dist/app.css")),
    ("/assets/icon.svg", "image/svg+xml", include_str!("../../web/icon.svg")),
];

/// Changes with any asset, so that a browser never mixes two releases.
static ASSETS_TAG: LazyLock<String> = LazyLock::new(|| {
    let mut state = DigestState::default();
    ASSETS.iter().for_each(|(.., content)| state.update(content.as_bytes()));
    format!("\"{}\"", state.digests().md5)
});

pub(super) fn serves(path: &str) -> bool {
    path == "/"
        || path.starts_with("/drafts/")
        || path.starts_with("/handle/")
        || ASSETS.iter().any(|(known, ..)| *known == path)
}

pub(super) fn respond(actions: &Actions, request: &Request, base_url: &str) -> Response {
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        let mut response =
            text_response(StatusCode::METHOD_NOT_ALLOWED, "ERR_METHOD_NOT_ALLOWED: this is a page".into());
        response.set(header::ALLOW, "GET, HEAD");
        return response;
    }
    let mut response = empty_response(StatusCode::OK);
    match ASSETS.into_iter().find(|(path, ..)| *path == request.uri().path()) {
        Some((_, media_type, content)) => {
            response.set(header::CONTENT_TYPE, media_type);
            response.set(header::ETAG, &*ASSETS_TAG);
            // A proxy that compresses the reply makes its tag weak.
            match request.headers().get(header::IF_NONE_MATCH) {
                Some(tag) if tag.as_bytes().ends_with(ASSETS_TAG.as_bytes()) => {
                    *response.status_mut() = StatusCode::NOT_MODIFIED
                }
                _ => *response.body_mut() = body(content),
            }
        }
        None => {
            let prefix = Url::parse(base_url)
                .map(|url| url.path().trim_end_matches('/').to_owned())
                .unwrap_or_default();
            *response.body_mut() = body(
                DOCUMENT
                    .replace("{prefix}", &escape(&prefix))
                    .replace("{name}", &escape(&actions.config().name)),
            );
            response.set(header::CONTENT_TYPE, "text/html; charset=utf-8");
        }
    }
    let policy = match request.uri().path() {
        HASHER => HASHER_POLICY.into(),
        _ => page_policy(&actions.tus_url(base_url)),
    };
    response.set(header::CONTENT_SECURITY_POLICY, policy);
    response.set(header::CACHE_CONTROL, "no-cache");
    response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    response.set(header::REFERRER_POLICY, "no-referrer");
    response
}

fn page_policy(tus_url: &str) -> String {
    let tus = Url::parse(tus_url).map(|url| url.origin().ascii_serialization()).unwrap_or_default();
    format!(
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self' {tus}; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )
}

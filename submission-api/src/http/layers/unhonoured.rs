//! Refusing parameters and headers that would restrict a change, on routes that do not read them.
//!
//! What a route reads is what its entry in the OpenAPI document declares. So a new route refuses all of
//! these until it says otherwise.

use std::{collections::HashMap, sync::Arc};

use accession_shared::http::quote;
use axum::{
    extract::{MatchedPath, Request, State},
    middleware::Next,
    response::Response,
};
use http::{HeaderMap, Method, header};
use utoipa::openapi::OpenApi;

use crate::{
    error::{ApiError, Result, malformed},
    http::{extract::query_pairs, openapi},
    rules::unhonoured,
};

/// Each would have the change made by other rules than those that it gets.
const UNSUPPORTED_HEADERS: [&str; 5] =
    ["If-None-Match", "If-Unmodified-Since", "X-HTTP-Method-Override", "X-On-Behalf-Of", "Content-Range"];
/// These can be repeated with different values.
const LISTS: [&str; 2] = ["embed", "embed.size"];

/// The names of the parameters that each route declares, by its method and path.
#[derive(Clone)]
pub(super) struct Honoured(Arc<HashMap<(Method, String), Vec<String>>>);

impl Honoured {
    pub(super) fn by(document: &OpenApi) -> Self {
        let mut routes = HashMap::new();
        for (path, item) in &document.paths.paths {
            for (method, operation) in openapi::operations(&mut item.clone()) {
                routes.insert((method, path.clone()), openapi::parameter_names(operation));
            }
        }
        Self(routes.into())
    }
}

pub(super) async fn refuse(
    State(honoured): State<Honoured>,
    request: Request,
    next: Next,
) -> Result<Response> {
    let query = query_pairs(request.uri());
    if let Some((name, _)) = query.iter().find(|(_, value)| value.contains('\0')) {
        return Err(malformed(format!("the parameter {} holds a NUL character", quote(name))));
    }
    let path = request.extensions().get::<MatchedPath>().map_or("", MatchedPath::as_str);
    if !request.method().is_safe()
        && let Some(declared) = honoured.0.get(&(request.method().clone(), path.into()))
    {
        check_query(&query, declared)?;
        check_headers(request.headers(), declared)?;
    }
    Ok(next.run(request).await)
}

fn check_query(query: &[(String, String)], declared: &[String]) -> Result<()> {
    let mut seen = HashMap::new();
    for (name, value) in query {
        if !declared.contains(name) {
            unhonoured::refuse_field(name, value)?;
        } else if seen.insert(name, value).is_some_and(|earlier| earlier != value)
            && !LISTS.contains(&&**name)
        {
            return Err(malformed(format!("the parameter {name} is given twice, and differently")));
        }
    }
    Ok(())
}

fn check_headers(headers: &HeaderMap, declared: &[String]) -> Result<()> {
    let is_sent = |name: &str| headers.get_all(name).iter().any(|value| !value.is_empty());
    if let Some(name) = UNSUPPORTED_HEADERS.into_iter().find(|name| is_sent(name)) {
        return Err(malformed(format!("the header {name} is not supported on a change")));
    }
    let names_versions = headers.get_all(header::IF_MATCH).iter().any(|value| value != "*");
    if names_versions && !declared.iter().any(|name| name == "If-Match") {
        return Err(ApiError::Precondition(
            "If-Match cannot hold here: only items and drafts have versions".into(),
        ));
    }
    Ok(())
}

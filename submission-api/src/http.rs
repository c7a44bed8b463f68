//! The REST API and its page: parses a request, finds out who is asking, and shapes the reply.

mod call;
mod cors;
mod csrf;
mod entity;
mod hal;
mod multipart;
mod openapi;
mod page;
mod paging;
mod present;
mod problem;
mod relations;
mod routes;
mod table;
mod views;

use std::sync::Arc;

use accession_shared::{
    database::Database,
    http::{Arrival, BoxError, Exposure, Request, Response, Service},
    token::bearer,
};
use async_trait::async_trait;
use http::{StatusCode, header};
use http_body_util::BodyExt;
use tower::ServiceExt;
use url::Url;

use crate::{
    API_PATH,
    actions::Api,
    error::{ApiError, Result},
};
use call::Context;
use cors::Cors;
use csrf::Csrf;

pub(crate) struct ApiService {
    api: Arc<Api>,
    router: axum::Router,
    cors: Cors,
}

impl ApiService {
    pub(crate) fn new(api: Arc<Api>, cors_origins: &[Url]) -> Self {
        Self { api, router: table::router(), cors: Cors::new(cors_origins) }
    }

    async fn route(&self, mut request: Request, arrival: Arrival, csrf: &Csrf) -> Result<Response> {
        if let Some(reply) = self.cors.preflight(&request) {
            return reply;
        }
        if arrival.overloaded {
            return Err(ApiError::Unavailable("the server has too many connections".into()));
        }
        let token = bearer(request.headers()).map(str::to_owned);
        let caller = self.api.caller(token.as_deref()).await?;
        let is_change = !request.method().is_safe();
        // A page of another site cannot set a bearer token, so one is proof enough.
        if is_change && caller.person.is_none() {
            csrf.check()?;
        }
        trim_final_slash(&mut request);
        request.extensions_mut().insert(Context {
            api: self.api.clone(),
            caller,
            base_url: arrival.base_url,
        });

        let routed = self.router.clone().oneshot(request.map(axum::body::Body::new));
        let Ok(mut response) = match is_change {
            // A change runs to its end, and tidies up, even if its client goes away.
            true => self
                .api
                .platform
                .detach(routed)
                .await
                .map_err(|_| ApiError::Unavailable("the request was broken off".into()))?,
            false => routed.await,
        };
        match response.extensions_mut().remove::<ApiError>() {
            Some(error) => Err(error),
            None => Ok(response.map(|body| body.map_err(BoxError::from).boxed_unsync())),
        }
    }
}

#[async_trait]
impl Service for ApiService {
    fn name(&self) -> &'static str {
        "api"
    }

    fn exposure(&self, path: &str) -> Option<Exposure> {
        let is_api = path.strip_prefix(API_PATH).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'));
        (is_api || page::serves(path)).then_some(Exposure::Public)
    }

    async fn handle(self: Arc<Self>, request: Request, arrival: Arrival) -> Response {
        if page::serves(request.uri().path()) {
            return page::respond(&self.api, &request, &arrival.base_url);
        }
        let (path, origin) =
            (request.uri().path().to_owned(), request.headers().get(header::ORIGIN).cloned());
        let csrf = Csrf::of(request.headers(), &arrival.base_url);
        let mut response = match self.route(request, arrival, &csrf).await {
            // The router's own reply has no body, but says which methods are allowed.
            Ok(refusal) if refusal.status() == StatusCode::METHOD_NOT_ALLOWED => {
                let mut response = problem::response(&ApiError::WrongMethod, &path);
                response
                    .headers_mut()
                    .extend(refusal.headers().get(header::ALLOW).map(|allow| (header::ALLOW, allow.clone())));
                response
            }
            Ok(response) => response,
            Err(error) => problem::response(&error, &path),
        };
        csrf.issue_if_due(&mut response);
        self.cors.label(origin, &mut response);
        response
    }

    fn database(&self) -> &Database {
        &self.api.database
    }
}

fn trim_final_slash(request: &mut Request) {
    let uri = request.uri();
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    if let Some(Ok(trimmed)) = uri.path().strip_suffix('/').map(|path| format!("{path}{query}").parse()) {
        *request.uri_mut() = trimmed;
    }
}

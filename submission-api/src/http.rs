//! The REST API: parses a request, finds out who is asking, and shapes the reply.

mod call;
mod csrf;
mod hal;
mod problem;
mod routes;
mod views;

use std::sync::Arc;

use accession_shared::{
    database::Database,
    http::{Arrival, BoxError, Exposure, Request, Response, Service},
    token::bearer,
};
use async_trait::async_trait;
use http_body_util::BodyExt;
use tower::ServiceExt;

use crate::{
    API_PATH,
    actions::Api,
    error::{ApiError, Result},
};
use call::Context;
use csrf::Csrf;

pub(crate) struct ApiService {
    api: Arc<Api>,
    router: axum::Router,
}

impl ApiService {
    pub(crate) fn new(api: Arc<Api>) -> Self {
        Self { api, router: routes::router() }
    }

    async fn route(&self, mut request: Request, arrival: Arrival, csrf: &Csrf) -> Result<Response> {
        if arrival.overloaded {
            return Err(ApiError::Unavailable("the server has too many connections".into()));
        }
        let token = bearer(request.headers()).map(str::to_owned);
        let caller = self.api.caller(token.as_deref()).await?;
        // A page of another site cannot set a bearer token, so one is proof enough.
        if !request.method().is_safe() && caller.person.is_none() {
            csrf.check()?;
        }
        trim_final_slash(&mut request);
        request.extensions_mut().insert(Context {
            api: self.api.clone(),
            caller,
            base_url: arrival.base_url,
        });
        let Ok(mut response) = self.router.clone().oneshot(request.map(axum::body::Body::new)).await;
        match response.extensions_mut().remove::<ApiError>() {
            Some(error) => Err(error),
            None => Ok(response.map(|body| body.map_err(BoxError::from).boxed_unsync())),
        }
    }
}

#[async_trait]
impl Service for ApiService {
    fn exposure(&self, path: &str) -> Option<Exposure> {
        path.strip_prefix(API_PATH)
            .filter(|rest| rest.is_empty() || rest.starts_with('/'))
            .map(|_| Exposure::Public)
    }

    async fn handle(self: Arc<Self>, request: Request, arrival: Arrival) -> Response {
        let path = request.uri().path().to_owned();
        let csrf = Csrf::of(request.headers(), &arrival.base_url);
        let mut response = match self.route(request, arrival, &csrf).await {
            // The router's reply says which methods are allowed.
            Ok(refusal) if refusal.status() == http::StatusCode::METHOD_NOT_ALLOWED => {
                let mut response = problem::response(&ApiError::WrongMethod, &path);
                response.headers_mut().extend(
                    refusal
                        .headers()
                        .get(http::header::ALLOW)
                        .map(|allow| (http::header::ALLOW, allow.clone())),
                );
                response
            }
            Ok(response) => response,
            Err(error) => problem::response(&error, &path),
        };
        csrf.issue_if_due(&mut response);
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

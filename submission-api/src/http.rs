//! The REST API and its page.
//!
//! A request passes the `layers`, and reaches a handler in `routes`. That takes typed values from `extract`,
//! calls one action, and gives the result to `reply`, which writes it in the shapes that `views` makes.

mod extract;
mod layers;
mod openapi;
mod page;
mod reply;
mod routes;
mod urls;
mod views;

use std::sync::Arc;

use accession_shared::{
    database::Database,
    http::{Arrival, BoxError, Exposure, Request, Response, Service},
};
use async_trait::async_trait;
use axum::Extension;
use http_body_util::BodyExt;
use tower::ServiceExt;
use url::Url;

use crate::{API_PATH, actions::Actions};

pub(crate) struct ApiService {
    actions: Arc<Actions>,
    router: axum::Router,
}

impl ApiService {
    pub(crate) fn new(actions: Actions, cors_origins: &[Url]) -> Self {
        let actions = Arc::new(actions);
        let (router, document) = routes::all();
        let document = openapi::complete(document);
        let router = router.layer(Extension(openapi::Serialized::new(&document)));
        let router = layers::around(router, &actions, &document, cors_origins);
        Self { router: router.with_state(actions.clone()), actions }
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

    async fn handle(self: Arc<Self>, mut request: Request, arrival: Arrival) -> Response {
        if page::serves(request.uri().path()) {
            return page::respond(&self.actions, &request, &arrival.base_url);
        }
        let full_path = layers::FullPath(request.uri().path().into());
        request.extensions_mut().insert(full_path);
        request.extensions_mut().insert(urls::Urls::new(&arrival.base_url));
        request.extensions_mut().insert(arrival);
        make_path_relative(&mut request);
        let Ok(response) = self.router.clone().oneshot(request.map(axum::body::Body::new)).await;
        response.map(|body| body.map_err(BoxError::from).boxed_unsync())
    }

    fn database(&self) -> &Database {
        self.actions.database()
    }
}

/// Routes are named from the API's root on, and without a final slash.
fn make_path_relative(request: &mut Request) {
    let uri = request.uri();
    let below = uri.path().strip_prefix(API_PATH).unwrap_or_default();
    let path = Some(below.strip_suffix('/').unwrap_or(below)).filter(|path| !path.is_empty()).unwrap_or("/");
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    if let Ok(relative) = format!("{path}{query}").parse() {
        *request.uri_mut() = relative;
    }
}

/// The OpenAPI document as JSON, without a server's URL.
pub fn openapi_document() -> String {
    openapi::complete(routes::all().1).to_pretty_json().unwrap_or_default()
}

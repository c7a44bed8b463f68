//! What happens to every request on its way to its handler, and to the reply on its way back.

mod cors;
mod csrf;
mod errors;
mod session;
mod unhonoured;

use std::sync::Arc;

use axum::{
    Router,
    extract::{Request, State},
    middleware::{Next, from_fn, from_fn_with_state},
    response::Response,
};
use tower::ServiceBuilder;
use url::Url;
use utoipa::openapi::OpenApi;

use crate::{
    actions::Actions,
    error::{ApiError, Result},
};
pub(super) use csrf::RenewCsrf;
pub(super) use errors::{CHALLENGE, FullPath};

pub(super) fn around(
    routes: Router<Arc<Actions>>,
    actions: &Arc<Actions>,
    document: &OpenApi,
    cors_origins: &[Url],
) -> Router<Arc<Actions>> {
    // From the outside in.
    let layers = ServiceBuilder::new()
        .layer(from_fn(errors::write_body))
        .layer(from_fn_with_state(cors::Origins::new(cors_origins), cors::allow))
        .layer(from_fn(csrf::issue))
        .layer(from_fn_with_state(actions.clone(), session::identify))
        .layer(from_fn(csrf::check))
        .layer(from_fn_with_state(unhonoured::Honoured::by(document), unhonoured::refuse))
        .layer(from_fn_with_state(actions.clone(), finish_changes));
    routes.layer(layers)
}

/// A change runs to its end, and tidies up, even if its client goes away. A read stops with its client.
async fn finish_changes(
    State(actions): State<Arc<Actions>>,
    request: Request,
    next: Next,
) -> Result<Response> {
    if request.method().is_safe() {
        return Ok(next.run(request).await);
    }
    let finished = actions.platform().detach(next.run(request)).await;
    finished.map_err(|_| ApiError::Unavailable("the request was broken off".into()))
}

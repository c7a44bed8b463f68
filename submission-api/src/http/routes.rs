//! Every route.

mod authn;
mod content;
mod drafts;
mod people;
mod root;

use axum::{
    Router,
    routing::{get, post},
};

use crate::{API_PATH, error::ApiError};

type Reply = crate::error::Result<axum::response::Response>;

pub(super) fn router() -> Router {
    let routes = [
        ("", get(root::root)),
        ("/security/csrf", get(authn::csrf)),
        ("/authn", get(authn::index)),
        ("/authn/login", post(authn::login)),
        ("/authn/logout", post(authn::logout)),
        ("/authn/status", get(authn::status)),
        ("/eperson/epersons", post(people::create)),
        ("/submission/workspaceitems", post(drafts::create)),
        ("/submission/workspaceitems/{id}", get(drafts::get).patch(drafts::patch).delete(drafts::delete)),
        ("/core/bitstreams/{id}/content", get(content::download)),
    ];
    let router = routes
        .into_iter()
        .fold(Router::new(), |router, (path, methods)| router.route(&format!("{API_PATH}{path}"), methods));
    router.fallback(async || ApiError::NotFound("resource"))
}

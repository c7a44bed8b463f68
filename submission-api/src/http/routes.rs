//! The handlers. The attribute on each gives its route and its entry in the OpenAPI document, and its
//! comment is the summary there.

mod authn;
mod bitstreams;
mod bundles;
mod containers;
mod drafts;
mod groups;
mod items;
mod labels;
mod people;
mod reading;
mod root;
mod sources;

use std::sync::Arc;

use axum::{extract::State, response::Response, routing::MethodRouter};
use utoipa::openapi::OpenApi;
use utoipa_axum::router::OpenApiRouter;

use super::urls::path_of;
use crate::{
    actions::{Actions, Kind},
    error::{ApiError, Result},
};

type Routes = OpenApiRouter<Arc<Actions>>;
type Api = State<Arc<Actions>>;
type Reply = Result<Response>;

pub(super) fn all() -> (axum::Router<Arc<Actions>>, OpenApi) {
    let subjects = [
        root::routes(),
        authn::routes(),
        drafts::routes(),
        items::routes(),
        bundles::routes(),
        bitstreams::routes(),
        containers::routes(),
        people::routes(),
        groups::routes(),
        labels::routes(),
        sources::routes(),
        reading::routes(),
    ];
    let (router, document) = subjects.into_iter().fold(Routes::new(), Routes::merge).split_for_parts();
    // The contract has this path answer 405.
    let router = router.route(path_of(Kind::Bundle), MethodRouter::new());
    (router.fallback(async || ApiError::NotFound("resource")), document)
}

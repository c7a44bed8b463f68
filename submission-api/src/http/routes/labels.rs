//! The labels of metadata fields. A public page needs them, so unlike the forms they are open to visitors.

use accession_types::labels::FieldLabels;
use http::StatusCode;
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::http::{reply::Presenter, views::Views};

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(labels))
}

/// What the forms call the fields of items and files
#[utoipa::path(get, path = "/config/labels", responses((status = OK, body = FieldLabels)))]
async fn labels(api: Api, reply: Presenter) -> Reply {
    let labels = Views::new(&api, reply.urls()).labels(reply.urls().api("/config/labels"));
    reply.value(StatusCode::OK, labels).await
}

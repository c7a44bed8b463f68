//! The root, and other ways to find things.

use std::convert::Infallible;

use accession_shared::http::SetHeader;
use accession_types::{
    hal::{Links, Resource},
    parameters::ByHandle,
    sessions::Root,
};
use axum::{Extension, body::Body, response::IntoResponse};
use futures_util::stream;
use http::{StatusCode, header};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::http::{
    extract::{Asking, Query},
    openapi::Serialized,
    reply::Presenter,
    urls::{ADDRESSABLE, SOURCES, path_of, plural_of},
};

/// The DSpace release whose REST contract clients should assume.
const DSPACE_VERSION: &str = "DSpace 9.0";

const OTHER_ENDPOINTS: [(&str, &str); 4] = [
    ("authn", "/authn"),
    ("workflowitems", "/workflow/workflowitems"),
    ("externalsources", SOURCES),
    ("openapi", "/openapi.json"),
];

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(root)).routes(routes!(openapi)).routes(routes!(find_handle))
}

/// The root, with links to everything else
#[utoipa::path(get, path = "/", responses((status = OK, body = Root)))]
async fn root(api: Api, reply: Presenter) -> Reply {
    let urls = reply.urls();
    let endpoints =
        ADDRESSABLE.map(|kind| (plural_of(kind), path_of(kind))).into_iter().chain(OTHER_ENDPOINTS);
    let links = Links::to_self(urls.api("")).with("tus", api.tus_url(&urls.base));
    let links = endpoints.fold(links, |links, (relation, path)| links.with(relation, urls.api(path)));
    let root = Root {
        dspace_ui: urls.base.to_string(),
        dspace_name: api.config().name.clone(),
        dspace_server: format!("{}/server", urls.base),
        dspace_version: DSPACE_VERSION.into(),
        resource: Resource::new("root", links),
    };
    reply.value(StatusCode::OK, root).await
}

/// This document
#[utoipa::path(get, path = "/openapi.json", responses((status = OK, body = Object)))]
async fn openapi(Extension(document): Extension<Serialized>, reply: Presenter) -> Reply {
    let pieces = document.served_at(reply.urls().api(""));
    let length: usize = pieces.iter().map(|piece| piece.len()).sum();
    let mut response = Body::from_stream(stream::iter(pieces.map(Ok::<_, Infallible>))).into_response();
    response.set(header::CONTENT_TYPE, "application/json");
    response.set(header::CONTENT_LENGTH, length.to_string());
    response.set(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    Ok(response)
}

/// Redirect from a handle to its object
#[utoipa::path(get, path = "/pid/find", params(ByHandle), responses((status = FOUND, headers(("Location" = String)))))]
async fn find_handle(
    api: Api,
    Asking(caller): Asking,
    Query(ByHandle { id }): Query<ByHandle>,
    reply: Presenter,
) -> Reply {
    let url = reply.urls().of(&api.reader.by_handle(&caller, &id).await?);
    Ok((StatusCode::FOUND, [(header::LOCATION, url)]).into_response())
}

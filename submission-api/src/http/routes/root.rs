//! The root, and other ways to find things.

use accession_shared::http::SetHeader;
use axum::response::{IntoResponse, Response};
use http::{StatusCode, header};
use serde_json::json;

use super::Reply;
use crate::{
    error::ApiError,
    http::{
        call::Call,
        entity::{Entity, Kind},
        hal::Document,
    },
    store::{items, places},
};

/// The DSpace release whose REST contract clients should assume.
const DSPACE_VERSION: &str = "DSpace 9.0";

const OTHER_ENDPOINTS: [(&str, &str); 4] = [
    ("authn", "/authn"),
    ("workflowitems", "/workflow/workflowitems"),
    ("externalsources", super::sources::PATH),
    ("openapi", "/openapi.json"),
];

pub(in crate::http) async fn root(call: Call) -> Reply {
    let members = json!({
        "dspaceUI": call.base_url,
        "dspaceName": call.api.config.name,
        "dspaceServer": format!("{}/server", call.base_url),
        "dspaceVersion": DSPACE_VERSION,
        "type": "root",
    });
    let mut root =
        Document::new(call.root.clone(), members).link("tus", call.api.tus.public_url(&call.base_url));
    for (relation, path) in
        Kind::ADDRESSABLE.map(|kind| (kind.plural(), kind.path())).into_iter().chain(OTHER_ENDPOINTS)
    {
        root = root.link(relation, format!("{}{path}", call.root));
    }
    Ok(root.respond(StatusCode::OK))
}

pub(in crate::http) async fn openapi(call: Call) -> Reply {
    let mut response = Response::new(crate::http::openapi::document(&call.root).to_string().into());
    response.set(header::CONTENT_TYPE, "application/json");
    Ok(response)
}

/// Takes a handle as people paste it: bare, after `hdl:`, or in a URL.
pub(in crate::http) async fn find_handle(call: Call) -> Reply {
    let sent = call.required_parameter("id")?.trim().trim_end_matches('/');
    let start = sent.rmatch_indices(['/', ':']).nth(1).map_or(0, |(index, _)| index + 1);
    let (handle, db) = (&sent[start..], &mut call.api.database.reader().await?);
    let url = match (items::by_handle(db, handle).await?, places::by_handle(db, handle).await?) {
        (Some(item), _) => format!("{}{}/{item}", call.root, Kind::Item.path()),
        (_, Some(place)) => Entity::Place(place.into()).url(&call),
        _ => return Err(ApiError::NotFound("handle")),
    };
    Ok((StatusCode::FOUND, [(header::LOCATION, url)]).into_response())
}

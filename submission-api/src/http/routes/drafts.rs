//! Workspace items.

use axum::{body::Body, response::IntoResponse};
use http::StatusCode;

use super::Reply;
use crate::{
    error::{ApiError, Result},
    http::{
        call::{Call, parse_json},
        views,
    },
    rules::access,
    store::items::{Files, Key},
};

/// A visitor is refused before the id is looked at.
fn key(call: &Call) -> Result<Key> {
    access::signed_in(&call.caller)?;
    call.segment("id", "workspace item").map(Key::Draft)
}

pub(super) async fn create(call: Call, body: Body) -> Reply {
    access::signed_in(&call.caller)?;
    let collection =
        call.api.collection_to_submit_to(&call.caller, call.uuid_parameter("owningCollection")?).await?;
    // dspyce probes for a CSRF token with a POST that has no type, and that must create nothing.
    if !call.is_json() {
        return Err(ApiError::WrongMediaType("application/json"));
    }
    let sent = call.bytes(body).await?;
    if !sent.trim_ascii().is_empty() {
        parse_json(&sent)?;
    }
    Ok(views::draft(&call, &call.api.create_draft(&call.caller, collection).await?)
        .respond(StatusCode::CREATED))
}

pub(super) async fn get(call: Call) -> Reply {
    let draft = call.api.draft(&call.caller, key(&call)?, Files::All).await?;
    Ok(views::draft(&call, &draft).respond(StatusCode::OK))
}

pub(super) async fn patch(call: Call, body: Body) -> Reply {
    let draft = call.api.draft(&call.caller, key(&call)?, Files::None).await?;
    let operations = call.patch(body).await?;
    let patched = call.api.patch_draft(&call.caller, &draft, &operations, &call.base_url).await?;
    Ok(views::draft(&call, &patched).respond(StatusCode::OK))
}

pub(super) async fn delete(call: Call) -> Reply {
    let editing = call.api.edit(key(&call)?, Files::All).await?;
    access::change(&call.caller, &editing.item)?;
    editing.delete().await?;
    Ok(StatusCode::NO_CONTENT.into_response())
}

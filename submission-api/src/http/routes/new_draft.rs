//! Starting a draft: empty, from an external source, or with files.

use axum::body::Body;
use http::StatusCode;
use serde_json::json;

use super::Reply;
use crate::{
    error::{ApiError, malformed},
    http::{
        call::{Call, parse_json, parse_uri_list, parse_uuid},
        entity::{Entity, Kind},
        hal::Document,
        multipart::Declared,
    },
    model::{Metadata, Place, PlaceKind},
    rules::{access, uploads::step_for_part},
};

pub(in crate::http) async fn create(call: Call, body: Body) -> Reply {
    let (api, caller) = (&call.api, &call.caller);
    access::signed_in(caller)?;
    let asked = call.uuid_parameter("owningCollection")?;
    let is_import = call.media_type().as_deref() == Some("text/uri-list");
    let collection = match (api.collection_to_submit_to(caller, asked).await, asked) {
        // Only for this form does DSpace tell an unknown collection from a forbidden one.
        (Err(ApiError::Forbidden(_)), Some(id))
            if is_import && call.place(PlaceKind::Collection, id).await.is_err() =>
        {
            return Err(malformed(format!("there is no collection {id}")));
        }
        (allowed, _) => allowed?,
    };

    let metadata = if call.is_multipart() {
        return create_with_parts(&call, body, collection, asked.is_none()).await;
    } else if is_import {
        api.import_entry(&call.uri_list(body).await?).await?
    } else if call.is_json() {
        let sent = call.bytes(body).await?;
        if !sent.trim_ascii().is_empty() {
            parse_json(&sent)?;
        }
        Metadata::default()
    } else {
        // dspyce probes for a CSRF token with a POST that has no type, and that must create nothing.
        return Err(ApiError::WrongMediaType("application/json, multipart/form-data or text/uri-list"));
    };
    let draft = api.create_draft(caller, collection, metadata, (Vec::new(), &api.batch())).await?;
    call.show_created(Entity::Draft(draft.into())).await
}

/// While `collection` is only a default, a form field may still name another, even after the files.
async fn create_with_parts(call: &Call, body: Body, mut collection: Place, mut is_default: bool) -> Reply {
    let (api, max_size) = (&call.api, call.api.platform.settings.max_size);
    let (declared, batch) = (Declared::in_request(&call.headers)?, api.batch());
    let (mut parts, mut files, mut imported) = (call.multipart(body)?, Vec::new(), None);
    while let Some(part) = parts.next().await? {
        if part.name == "owningCollection" && is_default {
            let id =
                parse_uuid("owningCollection", String::from_utf8_lossy(&parts.bytes(part).await?).trim())?;
            (collection, is_default) = (api.collection_to_submit_to(&call.caller, Some(id)).await?, false);
        } else if part.is_uri_list() {
            if imported.is_some() {
                return Err(malformed("send the URI of exactly one external entry"));
            }
            imported = Some(api.import_entry(&parse_uri_list(&parts.bytes(part).await?)?).await?);
        } else if part.is_file() {
            let limit = match is_default {
                true => api
                    .config
                    .uploads
                    .values()
                    .map(|uploads| uploads.max_size(max_size))
                    .max()
                    .unwrap_or(max_size),
                false => step_for_part(&api.config.steps_for(&collection), &part.name)?
                    .uploads()
                    .max_size(max_size),
            };
            files.push((part.name.clone(), parts.store(part, &batch, limit).await?));
        } else {
            parts.bytes(part).await?;
        }
    }
    if imported.is_none() || !files.is_empty() {
        declared.check_first(&files)?;
    }

    let (cited, warnings) = api.read_citations(files.iter().map(|(_, file)| file).collect()).await?;
    let draft = api
        .create_draft(&call.caller, collection, imported.or(cited).unwrap_or_default(), (files, &batch))
        .await?;
    let warned = |document: Document| {
        if warnings.is_empty() { document } else { document.with("warnings", &warnings) }
    };
    let draft = warned(call.document(&Entity::Draft(draft.into())).await?);
    let list = warned(Document::new(format!("{}{}", call.root, call.path), json!({})));
    Ok(list.embed(Kind::Draft.plural(), &[draft]).respond(StatusCode::OK))
}

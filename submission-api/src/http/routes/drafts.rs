//! Workspace items, and their deposit.

use accession_shared::http::quote;
use axum::body::Body;
use http::StatusCode;
use serde_json::json;

use super::{Reply, no_content};
use crate::{
    error::{ApiError, unacceptable},
    http::{
        call::{Call, id_in},
        entity::{Entity, Kind},
        hal::Document,
        multipart::Declared,
    },
    rules::{
        access,
        uploads::{Replacement, step_for_part},
    },
    store::items::{Files, Key},
};

pub(in crate::http) async fn upload(call: Call, body: Body) -> Reply {
    let draft = call.api.draft(&call.caller, call.draft_key()?, Files::None).await?;
    let takes_new_name = call.parameter("replaceName").is_none_or(|flag| !flag.eq_ignore_ascii_case("false"));
    let replacing = call.uuid_parameter("replaceFile")?.map(|file| Replacement { file, takes_new_name });
    let batch = call.api.batch();
    let (declared, steps) =
        (Declared::in_request(&call.headers)?, call.api.config.steps_for(&draft.collection));
    let (mut parts, mut files) = (call.multipart(body)?, Vec::new());
    while let Some(part) = parts.next().await? {
        if part.is_file() {
            let limit =
                step_for_part(&steps, &part.name)?.uploads().max_size(call.api.platform.settings.max_size);
            files.push((part.name.clone(), parts.store(part, &batch, limit).await?));
        } else {
            parts.bytes(part).await?;
        }
    }
    declared.check_first(&files)?;
    if replacing.is_some() && files.len() > 1 {
        return Err(unacceptable("replaceFile takes exactly one file"));
    }
    call.show_created(Entity::Draft(call.api.add_files(&draft, (files, &batch), replacing).await?.into()))
        .await
}

pub(in crate::http) async fn patch(call: Call, body: Body) -> Reply {
    let draft = call.api.draft(&call.caller, call.draft_key()?, Files::None).await?;
    let operations = call.patch(body).await?;
    call.show(Entity::Draft(
        call.api.patch_draft(&call.caller, &draft, &operations, &call.base_url).await?.into(),
    ))
    .await
}

pub(in crate::http) async fn delete(call: Call) -> Reply {
    call.edit(call.draft_key()?, Files::All).await?.delete().await.map(|()| no_content())
}

pub(in crate::http) async fn by_submitter(call: Call) -> Reply {
    let listing = call.api.drafts(Some(call.submitter_parameter()?), call.page()?).await?;
    call.show_list(Kind::Draft.plural(), listing.map(|draft| Entity::Draft(draft.into()))).await
}

pub(in crate::http) async fn by_item(call: Call) -> Reply {
    access::signed_in(&call.caller)?;
    match call.api.draft(&call.caller, Key::Item(call.required_uuid("uuid")?), Files::All).await {
        Err(ApiError::NotFound(_)) => Ok(no_content()),
        draft => call.show(Entity::Draft(draft?.into())).await,
    }
}

/// There are no review steps, so the reply leads straight to the archived item.
pub(in crate::http) async fn deposit(call: Call, body: Body) -> Reply {
    access::signed_in(&call.caller)?;
    let uris = call.uri_list(body).await?;
    let [uri] = &*uris else { return Err(unacceptable("send the URI of exactly one workspace item")) };
    let id: i64 = id_in(uri, Kind::Draft)
        .ok_or_else(|| unacceptable(format!("{} is not the URI of a workspace item", quote(uri))))?;
    let item = Entity::Item(call.api.deposit(&call.caller, id, &call.base_url).await?.into()).url(&call);
    Ok(Document::new(item.clone(), json!({"id": id, "type": "workflowitem"}))
        .link("item", item)
        .respond(StatusCode::CREATED))
}

pub(in crate::http) async fn under_review(call: Call) -> Reply {
    access::administer(&call.caller)?;
    call.show_list("workflowitems", call.page()?.of(Vec::new())).await
}

//! Changing and deleting bitstreams.

use axum::body::Body;
use uuid::Uuid;

use super::{Reply, no_content};
use crate::{
    error::{ApiError, Result, malformed, unacceptable},
    http::{
        call::{Call, id_in},
        entity::{Entity, Kind},
    },
    model::{Bitstream, Format},
    rules::{
        access,
        limits::BULK_DELETES,
        metadata,
        patch::{Operation, Verb},
    },
    store::items::{Files, Key},
};

async fn change(call: &Call, id: Uuid, change: impl FnOnce(&mut Bitstream) -> Result<()>) -> Reply {
    let mut editing = call.edit(Key::Bitstream(id), Files::One(id)).await?;
    let file = editing.item.bundles.iter_mut().find_map(|bundle| bundle.files.first_mut());
    change(file.ok_or(ApiError::NotFound("bitstream"))?)?;
    call.show(Entity::bitstream(editing.save().await?, id)?).await
}

pub(in crate::http) async fn patch(call: Call, body: Body) -> Reply {
    let id = call.id(Kind::Bitstream)?;
    call.changeable(Key::Bitstream(id)).await?;
    let operations = call.patch(body).await?;
    change(&call, id, |file| metadata::patch_all(&mut file.metadata, &operations, &call.api.config)).await
}

pub(in crate::http) async fn set_format(call: Call, body: Body) -> Reply {
    let id = call.id(Kind::Bitstream)?;
    call.changeable(Key::Bitstream(id)).await?;
    let [uri] = &*call.uri_list(body).await? else {
        return Err(malformed("send the URI of exactly one format"));
    };
    let format = id_in(uri, Kind::Format)
        .and_then(Format::by_id)
        .ok_or_else(|| malformed("there is no such format"))?;
    // The granted licence is known by its format, so a submitter could otherwise forge one.
    access::require(&call.caller, !format.is_internal(), "only an administrator may set an internal format")?;
    change(&call, id, |file| {
        file.format = format.id;
        Ok(())
    })
    .await
}

pub(in crate::http) async fn delete(call: Call) -> Reply {
    let id = call.id(Kind::Bitstream)?;
    let mut editing = call.edit(Key::Bitstream(id), Files::One(id)).await?;
    editing.item.bundles.iter_mut().for_each(|bundle| bundle.remove_files(|file| file.id == id));
    editing.save().await.map(|_| no_content())
}

pub(in crate::http) async fn delete_several(call: Call, body: Body) -> Reply {
    access::signed_in(&call.caller)?;
    let operations = call.patch(body).await?;
    if operations.len() > BULK_DELETES {
        return Err(malformed(format!("one request may delete {BULK_DELETES} bitstreams")));
    }
    let id = |operation: &Operation| match (operation.verb, &*operation.path()) {
        (Verb::Remove, ["bitstreams", id]) => {
            id.parse().map_err(|_| operation.blame(unacceptable("there is no such bitstream")))
        }
        _ => Err(operation.blame(malformed("only remove on /bitstreams/{uuid} is supported"))),
    };
    let ids = operations.iter().map(id).collect::<Result<Vec<_>>>()?;
    call.api.delete_bitstreams(&call.caller, &ids).await.map(|()| no_content())
}

//! Items, outside their submission.

use axum::body::Body;

use super::{Reply, no_content};
use crate::{
    http::{
        call::Call,
        entity::{Entity, Kind},
    },
    rules::{access, metadata},
    store::items::{Files, Key, List},
};

pub(in crate::http) async fn create(call: Call, body: Body) -> Reply {
    access::administer(&call.caller)?;
    let collection = call.required_uuid("owningCollection")?;
    let metadata = metadata::read_named(&call.json(body).await?, &call.api.config)?;
    let item =
        call.api.create_item(access::signed_in(&call.caller)?, collection, metadata, &call.base_url).await?;
    call.show_created(Entity::Item(item.into())).await
}

pub(in crate::http) async fn patch(call: Call, body: Body) -> Reply {
    access::administer(&call.caller)?;
    let (key, operations) = (Key::Item(call.id(Kind::Item)?), call.patch(body).await?);
    let mut editing = call.api.edit(key, Files::None).await?;
    metadata::patch_all(&mut editing.item.metadata, &operations, &call.api.config)?;
    call.show(Entity::Item(editing.save().await?.into())).await
}

pub(in crate::http) async fn delete(call: Call) -> Reply {
    access::administer(&call.caller)?;
    call.api.edit(Key::Item(call.id(Kind::Item)?), Files::All).await?.delete().await.map(|()| no_content())
}

pub(in crate::http) async fn by_submitter(call: Call) -> Reply {
    let listing = call.api.items(List::Archived(Some(call.submitter_parameter()?)), call.page()?).await?;
    call.show_list(Kind::Item.plural(), listing.map(|item| Entity::Item(item.into()))).await
}

//! Communities and collections.

use axum::body::Body;

use super::{Reply, no_content};
use crate::{
    error::{Result, unacceptable},
    http::{
        call::Call,
        entity::{Entity, Kind},
    },
    model::{Metadata, Place, PlaceKind},
    rules::{access, metadata},
    store::places,
};

async fn administered(call: &Call, kind: PlaceKind) -> Result<Place> {
    access::administer(&call.caller)?;
    call.place(kind, call.segment("id", kind.name())?).await
}

fn require_name_and_size(metadata: &Metadata) -> Result<()> {
    metadata::require_size(metadata)?;
    metadata
        .title()
        .filter(|name| !name.trim().is_empty())
        .map(drop)
        .ok_or_else(|| unacceptable("it needs a name, or a dc.title"))
}

pub(in crate::http) async fn create(call: Call, body: Body, kind: PlaceKind) -> Reply {
    access::administer(&call.caller)?;
    let parent = match kind {
        PlaceKind::Community => call.uuid_parameter("parent")?,
        PlaceKind::Collection => Some(call.required_uuid("parent")?),
    };
    let metadata = metadata::read_named(&call.json(body).await?, &call.api.config)?;
    require_name_and_size(&metadata)?;
    call.show_created(Entity::Place(call.api.create_place(kind, parent, &metadata).await?.into())).await
}

pub(in crate::http) async fn patch(call: Call, body: Body, kind: PlaceKind) -> Reply {
    let place = administered(&call, kind).await?;
    let operations = call.patch(body).await?;
    let change = |described: &mut Metadata| {
        metadata::patch_all(described, &operations, &call.api.config)
            .and_then(|()| require_name_and_size(described))
    };
    call.show(Entity::Place(call.api.describe_place(&place, change).await?.into())).await
}

pub(in crate::http) async fn top(call: Call) -> Reply {
    let listing =
        places::list(&mut call.api.database.reader().await?, places::List::Top, call.page()?).await?;
    call.show_list(Kind::Community.plural(), listing.map(|place| Entity::Place(place.into()))).await
}

/// A visitor may submit nowhere.
pub(in crate::http) async fn open(call: Call) -> Reply {
    let query = call.parameter("query").unwrap_or_default().trim();
    let open = match call.caller.person {
        Some(_) => places::open_to(&mut call.api.database.reader().await?, &call.caller, query).await?,
        None => Vec::new(),
    };
    call.show_list(Kind::Collection.plural(), call.page()?.of(open).map(|place| Entity::Place(place.into())))
        .await
}

pub(in crate::http) async fn definition(call: Call) -> Reply {
    access::signed_in(&call.caller)?;
    let collection = places::load(
        &mut call.api.database.reader().await?,
        PlaceKind::Collection,
        call.required_uuid("uuid")?,
    )
    .await?;
    call.show_optional(
        collection.map(|collection| Entity::Definition(call.api.config.definition_for(&collection).into())),
    )
    .await
}

pub(in crate::http) async fn create_submitters(call: Call, body: Body) -> Reply {
    let collection = administered(&call, PlaceKind::Collection).await?;
    let sent = call.json(body).await?;
    if !sent.is_object() {
        return Err(unacceptable("the body must be a JSON object"));
    }
    if !sent["name"].is_null() || sent["permanent"] == true {
        return Err(unacceptable("a collection's submitters get their name from it, and are not permanent"));
    }
    let group =
        call.api.create_submitters(&collection, metadata::read(&sent["metadata"], &call.api.config)?).await?;
    call.show_created(Entity::Group(group.into())).await
}

pub(in crate::http) async fn delete_submitters(call: Call) -> Reply {
    call.api
        .delete_submitters(&administered(&call, PlaceKind::Collection).await?)
        .await
        .map(|()| no_content())
}

//! Groups and their members.

use accession_shared::http::quote;
use axum::body::Body;

use super::{Reply, no_content};
use crate::{
    actions::Member,
    error::{Result, unacceptable},
    http::{
        call::{Call, id_in},
        entity::{Entity, Kind},
    },
    model::Group,
    rules::{access, limits::LABEL_BYTES, metadata, values},
};

async fn administered(call: &Call) -> Result<Group> {
    access::administer(&call.caller)?;
    call.group(call.id(Kind::Group)?).await
}

pub(in crate::http) async fn create(call: Call, body: Body) -> Reply {
    access::administer(&call.caller)?;
    let sent = call.json(body).await?;
    let name = values::text(&sent["name"], "the group's name", LABEL_BYTES)?;
    if name.trim().is_empty() || sent["permanent"] == true {
        return Err(unacceptable("a new group needs a name, and cannot be permanent"));
    }
    let group = call.api.create_group(name, metadata::read(&sent["metadata"], &call.api.config)?).await?;
    call.show_created(Entity::Group(group.into())).await
}

pub(in crate::http) async fn delete(call: Call) -> Reply {
    call.api.delete_group(&administered(&call).await?).await.map(|()| no_content())
}

pub(in crate::http) async fn add(call: Call, body: Body, member: Member) -> Reply {
    let group = administered(&call).await?;
    let kind = if member == Member::Person { Kind::Person } else { Kind::Group };
    let id = |uri: &String| {
        id_in(uri, kind)
            .ok_or_else(|| unacceptable(format!("{} is not the URI of a {}", quote(uri), kind.name())))
    };
    let members = call.uri_list(body).await?.iter().map(id).collect::<Result<Vec<_>>>()?;
    if members.is_empty() {
        return Err(unacceptable("the list of URIs is empty"));
    }
    call.api.set_membership(group.id, member, &members, true).await.map(|()| no_content())
}

pub(in crate::http) async fn remove(call: Call, member: Member) -> Reply {
    let group = administered(&call).await?;
    call.api
        .set_membership(group.id, member, &[call.segment("member", "member")?], false)
        .await
        .map(|()| no_content())
}

//! Groups and their members.

use accession_types::{
    directory::Group,
    parameters::{Embedding, MemberPath, Prefer, UuidPath},
    requests::{NewGroup, UriList},
};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    actions::Kind,
    http::{
        extract::{Asking, Path, RequestBody},
        reply::{Presenter, no_content},
    },
    model::MemberKind,
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create))
        .routes(routes!(delete))
        .routes(routes!(add_people))
        .routes(routes!(remove_person))
        .routes(routes!(add_subgroups))
        .routes(routes!(remove_subgroup))
}

/// Create a group
#[utoipa::path(
    post,
    path = "/eperson/groups",
    params(Embedding, Prefer),
    request_body = NewGroup,
    responses((status = CREATED, body = Group)),
)]
async fn create(api: Api, Asking(caller): Asking, reply: Presenter, mut body: RequestBody) -> Reply {
    reply.created(api.groups.create(&caller, body.json()).await?).await
}

/// Delete a group
#[utoipa::path(delete, path = "/eperson/groups/{id}", params(UuidPath), responses((status = NO_CONTENT)))]
async fn delete(api: Api, Asking(caller): Asking, Path(UuidPath { id }): Path<UuidPath>) -> Reply {
    api.groups.delete(&caller, id).await.map(|()| no_content(None))
}

/// Add people to a group
#[utoipa::path(
    post,
    path = "/eperson/groups/{id}/epersons",
    params(UuidPath),
    request_body = UriList,
    responses((status = NO_CONTENT)),
)]
async fn add_people(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    mut body: RequestBody,
) -> Reply {
    api.groups.add(&caller, id, MemberKind::Person, body.ids(Kind::Person)).await.map(|()| no_content(None))
}

/// Remove a person from a group
#[utoipa::path(delete, path = "/eperson/groups/{id}/epersons/{member}", params(MemberPath), responses((status = NO_CONTENT)))]
async fn remove_person(
    api: Api,
    Asking(caller): Asking,
    Path(MemberPath { id, member }): Path<MemberPath>,
) -> Reply {
    api.groups.remove(&caller, id, MemberKind::Person, member).await.map(|()| no_content(None))
}

/// Add subgroups to a group
#[utoipa::path(
    post,
    path = "/eperson/groups/{id}/subgroups",
    params(UuidPath),
    request_body = UriList,
    responses((status = NO_CONTENT)),
)]
async fn add_subgroups(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    mut body: RequestBody,
) -> Reply {
    api.groups.add(&caller, id, MemberKind::Subgroup, body.ids(Kind::Group)).await.map(|()| no_content(None))
}

/// Remove a subgroup from a group
#[utoipa::path(delete, path = "/eperson/groups/{id}/subgroups/{member}", params(MemberPath), responses((status = NO_CONTENT)))]
async fn remove_subgroup(
    api: Api,
    Asking(caller): Asking,
    Path(MemberPath { id, member }): Path<MemberPath>,
) -> Reply {
    api.groups.remove(&caller, id, MemberKind::Subgroup, member).await.map(|()| no_content(None))
}

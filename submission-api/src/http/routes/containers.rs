//! Communities and collections.

use accession_types::{
    configuration::SubmissionDefinition,
    directory::{Collection, Community, Group},
    lists::{CollectionList, CommunityList, List},
    parameters::{ByName, ByUuid, Embedding, OptionalParent, Paging, Parent, Prefer, UuidPath},
    requests::{NewDescribed, NewGroup, PatchOperation},
};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    http::{
        extract::{Asking, Path, Query, RequestBody},
        reply::{Presenter, no_content},
    },
    model::{ContainerKind, Page},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_community))
        .routes(routes!(patch_community))
        .routes(routes!(top_communities))
        .routes(routes!(create_collection))
        .routes(routes!(patch_collection))
        .routes(routes!(open_collections))
        .routes(routes!(create_submitters, delete_submitters))
        .routes(routes!(definition))
}

/// Create a community
#[utoipa::path(
    post,
    path = "/core/communities",
    params(OptionalParent, Embedding, Prefer),
    request_body = NewDescribed,
    responses((status = CREATED, body = Community)),
)]
async fn create_community(
    api: Api,
    Asking(caller): Asking,
    Query(OptionalParent { parent }): Query<OptionalParent>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.created(api.containers.create(&caller, ContainerKind::Community, parent, body.json()).await?).await
}

/// Change a community's metadata
#[utoipa::path(
    patch,
    path = "/core/communities/{id}",
    params(UuidPath, Embedding, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = Community)),
)]
async fn patch_community(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.one(api.containers.patch(&caller, ContainerKind::Community, id, body.patch()).await?).await
}

/// List the communities that have no parent
#[utoipa::path(get, path = "/core/communities/search/top", params(Paging, Embedding), responses((status = OK, body = CommunityList)))]
async fn top_communities(api: Api, Asking(caller): Asking, page: Page, reply: Presenter) -> Reply {
    reply.list(CommunityList::KEY, page, api.reader.top_communities(&caller, page).await?).await
}

/// Create a collection
#[utoipa::path(
    post,
    path = "/core/collections",
    params(Parent, Embedding, Prefer),
    request_body = NewDescribed,
    responses((status = CREATED, body = Collection)),
)]
async fn create_collection(
    api: Api,
    Asking(caller): Asking,
    Query(Parent { parent }): Query<Parent>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply
        .created(api.containers.create(&caller, ContainerKind::Collection, Some(parent), body.json()).await?)
        .await
}

/// Change a collection's metadata
#[utoipa::path(
    patch,
    path = "/core/collections/{id}",
    params(UuidPath, Embedding, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = Collection)),
)]
async fn patch_collection(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.one(api.containers.patch(&caller, ContainerKind::Collection, id, body.patch()).await?).await
}

/// List the collections open to the caller
#[utoipa::path(
    get,
    path = "/core/collections/search/findSubmitAuthorized",
    params(ByName, Paging, Embedding),
    responses((status = OK, body = CollectionList)),
)]
async fn open_collections(
    api: Api,
    Asking(caller): Asking,
    Query(ByName { query }): Query<ByName>,
    page: Page,
    reply: Presenter,
) -> Reply {
    let open = api.reader.open_collections(&caller, query.unwrap_or_default().trim(), page).await?;
    reply.list(CollectionList::KEY, page, open).await
}

/// Create the group that may submit
#[utoipa::path(
    post,
    path = "/core/collections/{id}/submittersGroup",
    params(UuidPath, Embedding, Prefer),
    request_body = NewGroup,
    responses((status = CREATED, body = Group)),
)]
async fn create_submitters(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.created(api.containers.create_submitters(&caller, id, body.json()).await?).await
}

/// Delete the group that may submit
#[utoipa::path(delete, path = "/core/collections/{id}/submittersGroup", params(UuidPath), responses((status = NO_CONTENT)))]
async fn delete_submitters(api: Api, Asking(caller): Asking, Path(UuidPath { id }): Path<UuidPath>) -> Reply {
    api.containers.delete_submitters(&caller, id).await.map(|()| no_content(None))
}

/// Find a collection's definition
#[utoipa::path(
    get,
    path = "/config/submissiondefinitions/search/findByCollection",
    params(ByUuid, Embedding),
    responses((status = OK, body = SubmissionDefinition), (status = NO_CONTENT)),
)]
async fn definition(
    api: Api,
    Asking(caller): Asking,
    Query(ByUuid { uuid }): Query<ByUuid>,
    reply: Presenter,
) -> Reply {
    reply.optional(api.reader.definition_of(&caller, uuid).await?).await
}

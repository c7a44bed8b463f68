//! Items, outside their submission.

use accession_types::{
    items::Item,
    lists::{ItemList, List},
    parameters::{ByUuid, Embedding, IfMatch, ItemCollection, Paging, Prefer, UuidPath},
    requests::{NewItem, PatchOperation},
    tree::{FileTree, TreeFilter},
};
use http::StatusCode;
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    actions::ChangeOptions,
    http::{
        extract::{Asking, Path, Query, RequestBody},
        reply::{Presenter, no_content},
    },
    model::Page,
    rules::versions::ExpectedVersion,
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create))
        .routes(routes!(patch, delete))
        .routes(routes!(tree))
        .routes(routes!(by_submitter))
}

/// Create an archived item
#[utoipa::path(
    post,
    path = "/core/items",
    params(ItemCollection, Embedding, Prefer),
    request_body = NewItem,
    responses((status = CREATED, body = Item)),
)]
async fn create(
    api: Api,
    Asking(caller): Asking,
    Query(ItemCollection { owning_collection }): Query<ItemCollection>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply
        .changed(
            StatusCode::CREATED,
            api.items.create(&caller, owning_collection, &options, body.json()).await?,
        )
        .await
}

/// Change an item's metadata, or `/discoverable`
#[utoipa::path(
    patch,
    path = "/core/items/{id}",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = Item)),
)]
async fn patch(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.changed(StatusCode::OK, api.items.patch(&caller, id, &options, body.patch()).await?).await
}

/// Delete an item
#[utoipa::path(delete, path = "/core/items/{id}", params(UuidPath, IfMatch), responses((status = NO_CONTENT)))]
async fn delete(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
) -> Reply {
    api.items.delete(&caller, id, &options).await.map(|()| no_content(None))
}

/// List a folder of an item's files, with its sums
///
/// The tree is that of the `ORIGINAL` bundle, by the path in each file's `dc.source`. The item may be a draft's.
#[utoipa::path(
    get,
    path = "/core/items/{id}/tree",
    params(UuidPath, TreeFilter, Paging, IfMatch),
    responses((
        status = OK,
        body = FileTree,
        headers(("ETag" = String, description = "The version of the item or draft, for `If-Match`.")),
    )),
)]
async fn tree(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    Query(filter): Query<TreeFilter>,
    (page, expected): (Page, ExpectedVersion),
    reply: Presenter,
) -> Reply {
    reply.tree(page, api.reader.tree(&caller, id, &filter, page, &expected).await?).await
}

/// List a person's archived items
#[utoipa::path(
    get,
    path = "/core/items/search/findBySubmitter",
    params(ByUuid, Paging, Embedding),
    responses((status = OK, body = ItemList)),
)]
async fn by_submitter(
    api: Api,
    Asking(caller): Asking,
    Query(ByUuid { uuid }): Query<ByUuid>,
    page: Page,
    reply: Presenter,
) -> Reply {
    reply.list(ItemList::KEY, page, api.reader.published_by(&caller, uuid, page).await?).await
}

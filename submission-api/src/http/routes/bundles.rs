//! Bundles.

use accession_types::{
    files::{Bitstream, Bundle},
    parameters::{Embedding, IfMatch, Prefer, Replacing, UuidPath},
    requests::{BundleUpload, NewBundle, PatchOperation, UriList},
};
use http::StatusCode;
use utoipa_axum::{router::UtoipaMethodRouter, routes};

use super::{Api, Reply, Routes};
use crate::{
    actions::{ChangeOptions, Kind},
    http::{
        extract::{Asking, Destination, Path, RequestBody, UploadForm},
        reply::{Presenter, no_content},
    },
    rules::{bundles::PrimaryChange, uploads::Replacement},
};

pub(super) fn routes() -> Routes {
    let primary = || routes!(set_primary, replace_primary, unset_primary);
    Routes::new()
        .routes(routes!(create))
        .routes(routes!(patch, delete))
        .routes(routes!(upload))
        .routes(primary())
        .routes(in_lower_case(primary()))
}

/// DSpace's documentation spells the primary bitstream's path so, and its code does not.
pub(super) fn in_lower_case<S>(
    (schemas, mut paths, handlers): UtoipaMethodRouter<S>,
) -> UtoipaMethodRouter<S> {
    paths.paths = paths.paths.into_iter().map(|(path, item)| (path.to_lowercase(), item)).collect();
    (schemas, paths, handlers)
}

/// Create a bundle
#[utoipa::path(
    post,
    path = "/core/items/{id}/bundles",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = NewBundle,
    responses((status = CREATED, body = Bundle)),
)]
async fn create(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply
        .changed(
            StatusCode::CREATED,
            api.bundles.create(&caller, id, &options, body.json_of_any_type()).await?,
        )
        .await
}

/// Reorder a bundle, or change its metadata
#[utoipa::path(
    patch,
    path = "/core/bundles/{id}",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = Bundle)),
)]
async fn patch(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.changed(StatusCode::OK, api.bundles.patch(&caller, id, &options, body.patch()).await?).await
}

/// Delete a bundle with its files
#[utoipa::path(delete, path = "/core/bundles/{id}", params(UuidPath, IfMatch), responses((status = NO_CONTENT)))]
async fn delete(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
) -> Reply {
    api.bundles.delete(&caller, id, &options).await.map(|item| no_content(Some(&item)))
}

/// Add a file to a bundle
#[utoipa::path(
    post,
    path = "/core/bundles/{id}/bitstreams",
    params(UuidPath, Replacing, Embedding, IfMatch, Prefer),
    request_body(content = BundleUpload, content_type = "multipart/form-data"),
    responses((status = CREATED, body = Bitstream)),
)]
async fn upload(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    (options, replacement): (ChangeOptions, Replacement),
    reply: Presenter,
    body: RequestBody,
) -> Reply {
    let parts = UploadForm::new(body, Destination::Bundle);
    reply
        .changed(StatusCode::CREATED, api.bundles.upload(&caller, id, &options, replacement, parts).await?)
        .await
}

/// Set the primary bitstream
#[utoipa::path(
    post,
    path = "/core/bundles/{id}/primaryBitstream",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = UriList,
    responses((status = CREATED, body = Bundle)),
)]
async fn set_primary(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    let asked = async { body.one_id(Kind::Bitstream).await.map(PrimaryChange::SetFirst) };
    reply.changed(StatusCode::CREATED, api.bundles.change_primary(&caller, id, &options, asked).await?).await
}

/// Change the primary bitstream
#[utoipa::path(
    put,
    path = "/core/bundles/{id}/primaryBitstream",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = UriList,
    responses((status = OK, body = Bundle)),
)]
async fn replace_primary(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    let asked = async { body.one_id(Kind::Bitstream).await.map(PrimaryChange::Replace) };
    reply.changed(StatusCode::OK, api.bundles.change_primary(&caller, id, &options, asked).await?).await
}

/// Unset the primary bitstream
#[utoipa::path(delete, path = "/core/bundles/{id}/primaryBitstream", params(UuidPath, IfMatch), responses((status = NO_CONTENT)))]
async fn unset_primary(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
) -> Reply {
    let changed =
        api.bundles.change_primary(&caller, id, &options, async { Ok(PrimaryChange::Unset) }).await?;
    Ok(no_content(changed.subject.item()))
}

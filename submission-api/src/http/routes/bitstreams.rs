//! Downloading, changing and deleting bitstreams.

use accession_shared::{
    http::{Download, DownloadError, DownloadSource},
    settings::MIB,
    token::bearer,
};
use accession_types::{
    files::Bitstream,
    parameters::{Embedding, IfMatch, LinkToken, Prefer, UuidPath},
    requests::{PatchOperation, UriList},
};
use axum::body::Body;
use http::{HeaderMap, Method, StatusCode};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    actions::{ChangeOptions, ContentSource, Kind},
    error::{ApiError, malformed},
    http::{
        extract::{Asking, Path, Query, RequestBody},
        reply::{Presenter, no_content},
    },
    model::Format,
};

const LARGEST_INLINE: u64 = 8 * MIB;

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(download))
        .routes(routes!(patch, delete))
        .routes(routes!(set_format))
        .routes(routes!(delete_several))
}

/// Download a bitstream
#[utoipa::path(
    get,
    path = "/core/bitstreams/{id}/content",
    params(UuidPath, LinkToken, ("Range" = Option<String>, Header, nullable = false, description = "One range of bytes.")),
    responses(
        (status = OK, content(("*/*")), headers(("Repr-Digest" = String), ("ETag" = String, description = "The MD5."))),
        (status = PARTIAL_CONTENT, content(("*/*")), headers(("Content-Range" = String))),
        (status = NOT_MODIFIED),
    ),
)]
async fn download(
    api: Api,
    Asking(mut caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    Query(link): Query<LinkToken>,
    (method, headers): (Method, HeaderMap),
) -> Reply {
    // dspace-rest-client sends its download token where a login token belongs.
    if let (Some(token), None) = (link.token.as_deref().or_else(|| bearer(&headers)), &caller.person) {
        caller = api.sessions.identify_by_link(&caller, token).await?.into();
    }
    let file = api.bitstreams.content(&caller, id).await?;
    let download = Download {
        source: match &file.source {
            ContentSource::Object(key) => DownloadSource::Object(&api.platform().storage, key),
            ContentSource::Text(text) => DownloadSource::Text(text),
        },
        size: file.size,
        digests: &file.digests,
        modified_at: file.created_at,
        media_type: file.format.media_type,
        filename: &file.name.clone().unwrap_or_else(|| id.to_string()),
        inline: file.format.is_safe_to_show() && file.size <= LARGEST_INLINE,
    };
    match download.respond(&method, &headers).await {
        Ok(response) => Ok(response.map(Body::new)),
        Err(error @ DownloadError::Precondition(_)) => Err(ApiError::Precondition(error.to_string())),
        Err(DownloadError::Unsatisfiable { size }) => Err(ApiError::Unsatisfiable { size }),
        Err(DownloadError::Storage(error)) => Err(error.into()),
    }
}

/// Change a bitstream's metadata
#[utoipa::path(
    patch,
    path = "/core/bitstreams/{id}",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = Bitstream)),
)]
async fn patch(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    reply.changed(StatusCode::OK, api.bitstreams.patch(&caller, id, &options, body.patch()).await?).await
}

/// Set a bitstream's format
#[utoipa::path(
    put,
    path = "/core/bitstreams/{id}/format",
    params(UuidPath, Embedding, IfMatch, Prefer),
    request_body = UriList,
    responses((status = OK, body = Bitstream)),
)]
async fn set_format(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    let format = async {
        let number = body.one_id(Kind::Format).await.map_err(ApiError::into_malformed)?;
        Format::by_id(number).ok_or_else(|| malformed("there is no such format"))
    };
    reply.changed(StatusCode::OK, api.bitstreams.set_format(&caller, id, &options, format).await?).await
}

/// Delete a bitstream
#[utoipa::path(delete, path = "/core/bitstreams/{id}", params(UuidPath, IfMatch), responses((status = NO_CONTENT)))]
async fn delete(
    api: Api,
    Asking(caller): Asking,
    Path(UuidPath { id }): Path<UuidPath>,
    options: ChangeOptions,
) -> Reply {
    api.bitstreams.delete(&caller, id, &options).await.map(|item| no_content(Some(&item)))
}

/// Delete several bitstreams
///
/// Each operation is a `remove` on `/bitstreams/` and a UUID.
#[utoipa::path(
    patch,
    path = "/core/bitstreams",
    params(IfMatch),
    request_body = Vec<PatchOperation>,
    responses((status = NO_CONTENT)),
)]
async fn delete_several(
    api: Api,
    Asking(caller): Asking,
    options: ChangeOptions,
    mut body: RequestBody,
) -> Reply {
    api.bitstreams.delete_several(&caller, &options, body.patch()).await.map(|()| no_content(None))
}

//! Workspace items, and their deposit.

use accession_shared::http::SetHeader;
use accession_types::{
    drafts::{StartedDrafts, WorkflowItem, WorkspaceItem},
    hal::{self, Links},
    lists::{DraftFileList, List, WorkflowItemList, WorkspaceItemList},
    parameters::{
        ByUuid, DraftCollection, Embedding, FileFilter, IfMatch, KeepFiles, NumberPath, Paging, Prefer,
        Replacing,
    },
    requests::{DraftUpload, FirstUpload, NewDraft, PatchOperation, UriList},
};
use http::{StatusCode, header};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    actions::{ChangeOptions, Kind},
    http::{
        extract::{Asking, Destination, Path, Query, RequestBody, UploadForm},
        reply::{Presenter, no_content},
    },
    model::Page,
    rules::{
        unhonoured,
        uploads::{self, Replacement},
        versions::ExpectedVersion,
    },
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .routes(routes!(start))
        .routes(routes!(upload, patch, delete))
        .routes(routes!(files))
        .routes(routes!(by_submitter))
        .routes(routes!(by_item))
        .routes(routes!(deposit, under_review))
}

/// Start a draft: empty, with files, or from an external entry
///
/// The entry's URI comes as `text/uri-list`, or in a JSON array.
#[utoipa::path(
    post,
    path = "/submission/workspaceitems",
    params(DraftCollection, KeepFiles, Embedding, Prefer),
    request_body(content(
        (NewDraft = "application/json"),
        (FirstUpload = "multipart/form-data"),
        (String = "text/uri-list"),
    )),
    responses((status = CREATED, body = WorkspaceItem), (status = OK, body = StartedDrafts)),
)]
async fn start(
    api: Api,
    Asking(caller): Asking,
    Query(DraftCollection { owning_collection: asked }): Query<DraftCollection>,
    Query(KeepFiles { keep_files }): Query<KeepFiles>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    if body.is_multipart() {
        let keeps_files = keep_files.map(|sent| uploads::flag(&sent, "keepFiles")).transpose()?;
        let parts = UploadForm::new(body, Destination::NewDraft);
        let started = api.drafts.start_with_files(&caller, asked, keeps_files, &options, parts).await?;
        return reply.started_with_files(started).await;
    }
    keep_files.map_or(Ok(()), |sent| unhonoured::refuse_field("keepFiles", &sent))?;
    let started = match body.is_uri_list() {
        true => api.drafts.start_from_entry(&caller, asked, &options, body.uri_paths()).await?,
        false => api.drafts.start_from_json(&caller, asked, &options, body.new_draft()).await?,
    };
    reply.changed(StatusCode::CREATED, started).await
}

/// Add files to a draft
#[utoipa::path(
    post,
    path = "/submission/workspaceitems/{id}",
    params(NumberPath, Replacing, Embedding, IfMatch, Prefer),
    request_body(content = DraftUpload, content_type = "multipart/form-data"),
    responses((status = CREATED, body = WorkspaceItem)),
)]
async fn upload(
    api: Api,
    Asking(caller): Asking,
    Path(NumberPath { id }): Path<NumberPath>,
    (options, replacement): (ChangeOptions, Replacement),
    reply: Presenter,
    body: RequestBody,
) -> Reply {
    let parts = UploadForm::new(body, Destination::Draft);
    reply
        .changed(StatusCode::CREATED, api.drafts.upload(&caller, id, &options, replacement, parts).await?)
        .await
}

/// Change a draft's sections
///
/// To attach finished tus uploads, `add` a list of FileUrl at `/sections/tusupload/files`:
/// `[{"op": "add", "path": "/sections/tusupload/files", "value": [{"file-url": "https://…/files/…"}]}]`.
/// A file is then at `/sections/tusupload/files/` and its index or its UUID, and a folder at
/// `/sections/tusupload/folders/` and its path with `~1` for each slash. A field that no form has is under `/metadata/`.
#[utoipa::path(
    patch,
    path = "/submission/workspaceitems/{id}",
    params(NumberPath, Embedding, IfMatch, Prefer),
    request_body = Vec<PatchOperation>,
    responses((status = OK, body = WorkspaceItem)),
)]
async fn patch(
    api: Api,
    Asking(caller): Asking,
    Path(NumberPath { id }): Path<NumberPath>,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    let changed = api.drafts.patch(&caller, id, &options, &reply.urls().base, body.patch()).await?;
    reply.changed(StatusCode::OK, changed).await
}

/// Delete a draft
#[utoipa::path(delete, path = "/submission/workspaceitems/{id}", params(NumberPath, IfMatch), responses((status = NO_CONTENT)))]
async fn delete(
    api: Api,
    Asking(caller): Asking,
    Path(NumberPath { id }): Path<NumberPath>,
    options: ChangeOptions,
) -> Reply {
    api.drafts.delete(&caller, id, &options).await.map(|()| no_content(None))
}

/// List a draft's files
#[utoipa::path(
    get,
    path = "/submission/workspaceitems/{id}/files",
    params(NumberPath, FileFilter, Paging, IfMatch),
    responses((status = OK, body = DraftFileList)),
)]
async fn files(
    api: Api,
    Asking(caller): Asking,
    Path(NumberPath { id }): Path<NumberPath>,
    Query(filter): Query<FileFilter>,
    (page, expected): (Page, ExpectedVersion),
    reply: Presenter,
) -> Reply {
    reply.files(page, api.drafts.files(&caller, id, &filter, page, &expected).await?).await
}

/// List a person's drafts
#[utoipa::path(
    get,
    path = "/submission/workspaceitems/search/findBySubmitter",
    params(ByUuid, Paging, Embedding),
    responses((status = OK, body = WorkspaceItemList)),
)]
async fn by_submitter(
    api: Api,
    Asking(caller): Asking,
    Query(ByUuid { uuid }): Query<ByUuid>,
    page: Page,
    reply: Presenter,
) -> Reply {
    reply.list(WorkspaceItemList::KEY, page, api.reader.drafts_of(&caller, uuid, page).await?).await
}

/// Find an item's draft
#[utoipa::path(
    get,
    path = "/submission/workspaceitems/search/item",
    params(ByUuid, Embedding),
    responses((status = OK, body = WorkspaceItem), (status = NO_CONTENT)),
)]
async fn by_item(
    api: Api,
    Asking(caller): Asking,
    Query(ByUuid { uuid }): Query<ByUuid>,
    reply: Presenter,
) -> Reply {
    reply.optional(api.reader.draft_of_item(&caller, uuid).await?).await
}

/// Deposit a draft
///
/// The body is the draft's `self` link. There are no review steps, so the item is published at once.
#[utoipa::path(
    post,
    path = "/workflow/workflowitems",
    params(IfMatch),
    request_body = UriList,
    responses((status = CREATED, body = WorkflowItem)),
)]
async fn deposit(
    api: Api,
    Asking(caller): Asking,
    options: ChangeOptions,
    reply: Presenter,
    mut body: RequestBody,
) -> Reply {
    let (id, item) = api.drafts.deposit(&caller, &options, body.one_id(Kind::Draft)).await?;
    let url = reply.urls().by_id(Kind::Item, item.id);
    let resource = hal::Resource::new("workflowitem", Links::to_self(url.clone()).with("item", url.clone()));
    let mut response = reply.value(StatusCode::CREATED, WorkflowItem { id, resource }).await?;
    response.set(header::LOCATION, url);
    Ok(response)
}

/// List deposits under review: there are no review steps
#[utoipa::path(get, path = "/workflow/workflowitems", params(Paging), responses((status = OK, body = WorkflowItemList)))]
async fn under_review(api: Api, Asking(caller): Asking, page: Page, reply: Presenter) -> Reply {
    reply.list(WorkflowItemList::KEY, page, api.reader.under_review(&caller, page)?).await
}

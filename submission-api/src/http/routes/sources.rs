//! External sources.

use accession_types::{
    hal::{Links, Resource},
    lists::{ExternalSourceEntryList, ExternalSourceList},
    parameters::{Paging, SourceEntryPath, SourcePath, SourceQuery},
    sources::{ExternalSource, ExternalSourceEntry},
};
use http::StatusCode;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use utoipa_axum::routes;

use super::{Api, Reply, Routes};
use crate::{
    http::{
        extract::{Asking, Path, Query},
        reply::Presenter,
        urls::{SOURCES, Urls},
        views,
    },
    import::sources::Entry,
    model::Page,
};

const ID_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'/');

pub(super) fn routes() -> Routes {
    Routes::new().routes(routes!(list)).routes(routes!(one)).routes(routes!(search)).routes(routes!(entry))
}

/// List the external sources
#[utoipa::path(get, path = "/integration/externalsources", params(Paging), responses((status = OK, body = ExternalSourceList)))]
async fn list(api: Api, Asking(caller): Asking, page: Page, reply: Presenter) -> Reply {
    let sources = page.of(api.imports.sources(&caller)?).map(|name| source_view(reply.urls(), name));
    reply.values::<ExternalSourceList, _>(page, sources).await
}

/// Read one external source
#[utoipa::path(get, path = "/integration/externalsources/{source}", params(SourcePath), responses((status = OK, body = ExternalSource)))]
async fn one(
    api: Api,
    Asking(caller): Asking,
    Path(SourcePath { source }): Path<SourcePath>,
    reply: Presenter,
) -> Reply {
    let source = source_view(reply.urls(), api.imports.source(&caller, &source)?.name());
    reply.value(StatusCode::OK, source).await
}

/// Search an external source
#[utoipa::path(
    get,
    path = "/integration/externalsources/{source}/entries",
    params(SourcePath, SourceQuery, Paging),
    responses((status = OK, body = ExternalSourceEntryList)),
)]
async fn search(
    api: Api,
    Asking(caller): Asking,
    Path(SourcePath { source }): Path<SourcePath>,
    Query(SourceQuery { query }): Query<SourceQuery>,
    page: Page,
    reply: Presenter,
) -> Reply {
    let (found, page) = api.imports.search(&caller, &source, &query, page).await?;
    let found = found.map(|entry| entry_view(reply.urls(), &source, entry));
    reply.values::<ExternalSourceEntryList, _>(page, found).await
}

/// Read one external entry
#[utoipa::path(
    get,
    path = "/integration/externalsources/{source}/entryValues/{*id}",
    params(SourceEntryPath),
    responses((status = OK, body = ExternalSourceEntry)),
)]
async fn entry(
    api: Api,
    Asking(caller): Asking,
    Path(SourceEntryPath { source, id }): Path<SourceEntryPath>,
    reply: Presenter,
) -> Reply {
    let entry = entry_view(reply.urls(), &source, api.imports.entry(&caller, &source, &id).await?);
    reply.value(StatusCode::OK, entry).await
}

fn source_view(urls: &Urls, name: &str) -> ExternalSource {
    let url = urls.api(format_args!("{SOURCES}/{name}"));
    let links = Links::to_self(url.clone()).with("entries", url + "/entries");
    ExternalSource {
        id: name.into(),
        name: name.into(),
        hierarchical: false,
        resource: Resource::new("externalsource", links),
    }
}

fn entry_view(urls: &Urls, source: &str, Entry { id, display, record }: Entry) -> ExternalSourceEntry {
    let url =
        urls.api(format_args!("{SOURCES}/{source}/entryValues/{}", utf8_percent_encode(&id, ID_ESCAPES)));
    ExternalSourceEntry {
        id,
        value: display.clone(),
        display,
        external_source: source.into(),
        metadata: views::metadata(&record.metadata),
        resource: Resource::new("externalSourceEntry", Links::to_self(url)),
    }
}

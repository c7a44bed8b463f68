//! External sources.

use http::StatusCode;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;

use super::Reply;
use crate::{
    error::{ApiError, Result, malformed},
    http::{call::Call, hal::Document, paging::frame, views::MetadataView},
    import::sources::{Entry, Source},
    rules::{
        access,
        limits::{EXTERNAL_PAGE_SIZE, LABEL_BYTES},
    },
    store::paging::{Listing, Page},
};

pub(in crate::http) const PATH: &str = "/integration/externalsources";
const ID_ESCAPES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'/');

fn named(call: &Call) -> Result<&'static dyn Source> {
    access::signed_in(&call.caller)?;
    let name: String = call.segment("source", "external source")?;
    call.api.sources().find(|source| source.name() == name).ok_or(ApiError::NotFound("external source"))
}

fn source_view(call: &Call, source: &dyn Source) -> Document {
    let (name, url) = (source.name(), format!("{}{PATH}/{}", call.root, source.name()));
    let members = json!({"id": name, "name": name, "hierarchical": false, "type": "externalsource"});
    Document::new(url.clone(), members).link("entries", url + "/entries")
}

fn entry_view(call: &Call, source: &dyn Source, Entry { id, display, record }: &Entry) -> Document {
    let url =
        format!("{}{PATH}/{}/entryValues/{}", call.root, source.name(), utf8_percent_encode(id, ID_ESCAPES));
    let members = json!({"id": id, "display": display, "value": display, "externalSource": source.name(), "type": "externalSourceEntry"});
    Document::new(url, members).with("metadata", &MetadataView::all(&record.metadata))
}

fn show_page(call: &Call, key: &'static str, page: Page, listing: Listing<Document>) -> Reply {
    let frame = frame(&format!("{}{}", call.root, call.path), &call.query, page, listing.total);
    Ok(frame.embed(key, &listing.entries).respond(StatusCode::OK))
}

pub(in crate::http) async fn list(call: Call) -> Reply {
    access::signed_in(&call.caller)?;
    let page = call.page()?;
    show_page(
        &call,
        "externalsources",
        page,
        page.of(call.api.sources().map(|source| source_view(&call, source)).collect()),
    )
}

pub(in crate::http) async fn one(call: Call) -> Reply {
    Ok(source_view(&call, named(&call)?).respond(StatusCode::OK))
}

pub(in crate::http) async fn search(call: Call) -> Reply {
    let (source, query, page) = (named(&call)?, call.required_parameter("query")?.trim(), call.page()?);
    if query.is_empty() || query.len() > LABEL_BYTES {
        return Err(malformed(format!("query must have 1 to {LABEL_BYTES} bytes")));
    }
    let page = Page { size: page.size.min(EXTERNAL_PAGE_SIZE), ..page };
    let listing = call.api.external.search(&call.api.config, source, query, page).await?;
    show_page(&call, "externalSourceEntries", page, listing.map(|entry| entry_view(&call, source, &entry)))
}

pub(in crate::http) async fn entry(call: Call) -> Reply {
    let (source, id) = (named(&call)?, call.segment::<String>("id", "entry")?);
    let entry = call
        .api
        .external
        .entry(&call.api.config, source, &id)
        .await?
        .ok_or(ApiError::NotFound("entry in that external source"))?;
    Ok(entry_view(&call, source, &entry).respond(StatusCode::OK))
}

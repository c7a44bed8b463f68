//! From an action's result to a reply.

mod allowance;
mod context;
mod embeds;
mod output;
mod paging;
mod writer;

use std::sync::Arc;

use accession_shared::http::SetHeader;
use accession_types::{
    directory::Receipt,
    drafts::StartedDraftsHead,
    hal::{self, Links, PageFrame},
    lists::{DraftFileList, List, WorkspaceItemList},
};
use axum::{
    extract::FromRequestParts,
    response::{IntoResponse, Response},
};
use http::{StatusCode, header, request::Parts};
use serde::Serialize;

use super::{
    extract::{extension, prefers_minimal, query_pairs},
    urls::{Urls, entity_tag},
};
use crate::{
    actions::{Actions, Changed, Entries, FilePage, Resource, Shown, TreePage},
    error::{ApiError, Result},
    model::{Caller, Item, Listing, Page},
};
use allowance::Allowance;
use context::Context;
use embeds::Embeds;
use writer::Writer;

/// Answers one request, with what its `embed` and `projection` ask for.
pub(super) struct Presenter {
    context: Context,
    embeds: Embeds,
    is_change: bool,
    prefers_minimal: bool,
    /// Below the API's root.
    path: String,
    query: Vec<(String, String)>,
}

/// An extractor, so that a change is not made and then refused for its `embed`.
impl FromRequestParts<Arc<Actions>> for Presenter {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, actions: &Arc<Actions>) -> Result<Self> {
        let (caller, urls): (Arc<Caller>, Urls) = (extension(parts)?, extension(parts)?);
        let query = query_pairs(&parts.uri);
        Ok(Self {
            context: Context { actions: actions.clone(), caller, urls },
            embeds: Embeds::of(&query)?,
            is_change: !parts.method.is_safe(),
            prefers_minimal: prefers_minimal(&parts.headers),
            path: parts.uri.path().into(),
            query,
        })
    }
}

impl Presenter {
    pub(super) fn urls(&self) -> &Urls {
        &self.context.urls
    }

    /// A reply that is at hand as a whole.
    pub(super) async fn value(
        self,
        status: StatusCode,
        value: impl Serialize + Send + 'static,
    ) -> Result<Response> {
        output::respond(status, |mut out| async move {
            out.value(&value);
            Ok(out)
        })
        .await
    }

    pub(super) async fn one(self, resource: Resource) -> Result<Response> {
        match &resource {
            // Read first, so that the tag is that of what is shown.
            Resource::Draft(item, _) => {
                let (reader, caller) = (self.context.reader(), &self.context.caller);
                let contents = reader.draft_contents(caller, item, self.embeds.projection).await?;
                let subject = Resource::Draft(contents.item.clone(), contents.collection.clone());
                self.changed(StatusCode::OK, Changed { subject, shown: Shown::Draft(contents.into()) }).await
            }
            _ => self.changed(StatusCode::OK, Changed { subject: resource, shown: Shown::Subject }).await,
        }
    }

    /// 204 for nothing.
    pub(super) async fn optional(self, resource: Option<Resource>) -> Result<Response> {
        match resource {
            Some(resource) => self.one(resource).await,
            None => Ok(StatusCode::NO_CONTENT.into_response()),
        }
    }

    pub(super) async fn created(self, subject: Resource) -> Result<Response> {
        self.changed(StatusCode::CREATED, Changed { subject, shown: Shown::Subject }).await
    }

    pub(super) async fn changed(
        mut self,
        status: StatusCode,
        Changed { subject, shown }: Changed,
    ) -> Result<Response> {
        let (url, tag) = (self.urls().of(&subject), subject.item().map(entity_tag));
        let receipt = self.receipt(&subject);
        let is_minimal = receipt.is_some() || matches!(shown, Shown::Report(_));
        if !is_minimal {
            self.limit_embeds(&subject).await?;
        }
        let Self { context, embeds, .. } = self;
        let mut response = output::respond(status, |out| async move {
            let mut writer = Writer::new(context, out);
            match shown {
                Shown::Subject => match receipt {
                    Some(receipt) => writer.out.value(&receipt),
                    None => writer.resource(subject, embeds.top()).await?,
                },
                Shown::Draft(contents) => writer.draft(*contents, embeds.top()).await?,
                Shown::Report(report) => writer.report(&subject, *report).await?,
            }
            Ok(writer.out)
        })
        .await?;
        if let Some(tag) = tag {
            response.set(header::ETAG, tag);
        }
        if is_minimal {
            response.set("preference-applied", "return=minimal");
        }
        if status == StatusCode::CREATED {
            response.set(header::LOCATION, url);
        }
        Ok(response)
    }

    /// A draft that was started with files comes as a list of one, as from DSpace.
    pub(super) async fn started_with_files(mut self, changed: Changed) -> Result<Response> {
        let Shown::Draft(contents) = changed.shown else {
            return self.changed(StatusCode::OK, changed).await;
        };
        self.limit_embeds(&changed.subject).await?;
        let (tag, links) = (entity_tag(&contents.item), Links::to_self(self.urls().api(&self.path)));
        let head = StartedDraftsHead { warnings: contents.notices.clone(), links };
        let Self { context, embeds, .. } = self;
        let mut response = output::respond(StatusCode::OK, |out| async move {
            let mut writer = Writer::new(context, out);
            writer.out.open_list(&head, WorkspaceItemList::KEY);
            writer.draft(*contents, embeds.top()).await?;
            writer.out.close_list();
            Ok(writer.out)
        })
        .await?;
        response.set(header::ETAG, tag);
        Ok(response)
    }

    /// `key` is the name of the entries in `_embedded`.
    pub(super) async fn list(self, key: &'static str, page: Page, entries: Entries) -> Result<Response> {
        if self.embeds.asks_for_any() {
            Allowance::new(&self.context).spend_below_each(entries.clone(), self.embeds.top()).await?;
        }
        let frame = self.frame(page, entries.total);
        let Self { context, embeds, .. } = self;
        output::respond(StatusCode::OK, |out| async move {
            let mut writer = Writer::new(context, out);
            writer.list(&frame, key, entries, embeds.top()).await.map(|()| writer.out)
        })
        .await
    }

    /// A page whose entries are at hand.
    pub(super) async fn values<L: List, T: Serialize + Send + 'static>(
        self,
        page: Page,
        listing: Listing<T>,
    ) -> Result<Response> {
        let frame = self.frame(page, listing.total);
        output::respond(StatusCode::OK, |mut out| async move {
            out.open_list(&frame, L::KEY);
            listing.entries.iter().for_each(|entry| out.value(entry));
            out.close_list();
            Ok(out)
        })
        .await
    }

    pub(super) async fn files(self, page: Page, found: FilePage) -> Result<Response> {
        let (frame, tag) = (self.frame(page, found.total), entity_tag(&found.item));
        let mut response = output::respond(StatusCode::OK, |out| async move {
            let mut writer = Writer::new(self.context, out);
            writer.out.open_list(&frame, DraftFileList::KEY);
            writer.files_with_sections(&found.item, &found.collection, found.files).await?;
            writer.out.close_list();
            Ok(writer.out)
        })
        .await?;
        response.set(header::ETAG, tag);
        Ok(response)
    }

    pub(super) async fn tree(self, page: Page, found: TreePage) -> Result<Response> {
        let (frame, tag) = (self.frame(page, found.summary.entries), entity_tag(&found.item));
        let mut response = output::respond(StatusCode::OK, |out| async move {
            let mut writer = Writer::new(self.context, out);
            writer.tree(frame, found).await.map(|()| writer.out)
        })
        .await?;
        response.set(header::ETAG, tag);
        Ok(response)
    }

    /// `head` with one resource embedded in it.
    pub(super) async fn embedding(
        self,
        head: impl Serialize + Send + 'static,
        (relation, resource): (&'static str, Resource),
    ) -> Result<Response> {
        output::respond(StatusCode::OK, |out| async move {
            let mut writer = Writer::new(self.context, out);
            writer.out.open(&head);
            writer.out.open_member("_embedded");
            writer.out.name(relation);
            writer.resource(resource, Embeds::default().top()).await?;
            writer.out.close();
            writer.out.close();
            Ok(writer.out)
        })
        .await
    }

    /// The minimal reply to a change of something that has no version to report.
    fn receipt(&self, subject: &Resource) -> Option<Receipt> {
        let id = match subject {
            _ if !(self.is_change && self.prefers_minimal) => return None,
            Resource::Person(person) => person.id,
            Resource::Group(group) => group.id,
            Resource::Container(container) => container.id,
            _ => return None,
        };
        let resource = hal::Resource::new("receipt", Links::to_self(self.urls().of(subject)));
        Some(Receipt { id, uuid: id, resource })
    }

    fn frame(&self, page: Page, total: u64) -> PageFrame {
        paging::frame(&self.urls().api(&self.path), &self.query, page, total)
    }

    /// A reply cannot be refused once it has begun, so its embeds are counted first.
    async fn limit_embeds(&mut self, resource: &Resource) -> Result<()> {
        if !self.embeds.asks_for_any() {
            return Ok(());
        }
        let counted = Allowance::new(&self.context).spend_below(resource, self.embeds.top()).await;
        match counted {
            // The change has been made by now, and must still be reported as made.
            Err(_) if self.is_change => self.embeds.clear(),
            counted => counted?,
        }
        Ok(())
    }
}

/// 204, with the version that the item has now.
pub(super) fn no_content(item: Option<&Item>) -> Response {
    let mut response = StatusCode::NO_CONTENT.into_response();
    if let Some(item) = item {
        response.set(header::ETAG, entity_tag(item));
    }
    response
}

//! Turning entities into replies, with what `embed` and `projection` ask for.

use std::{
    collections::BTreeMap,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
};

use axum::response::{IntoResponse, Response};
use futures_util::{FutureExt, future::BoxFuture};
use http::StatusCode;

use super::{
    call::Call,
    entity::{Entity, Kind},
    hal::Document,
    paging::{USUAL_SIZE, frame},
    relations::{Related, related},
    views,
};
use crate::{
    error::{ApiError, Result, malformed},
    rules::limits::{EMBED_DEPTH, EMBEDDED_BYTES, EMBEDS_PER_REPLY, PAGE_SIZE},
    store::paging::{Listing, Page},
};

const FULL_DEPTH: usize = 2;

/// The relations that `embed` names at one level.
#[derive(Clone, Default)]
pub(super) struct Embeds {
    named: BTreeMap<String, Embeds>,
    /// From `embed.size=path=number`.
    size: Option<u64>,
}

impl Embeds {
    /// Read before the handler runs: a change must not be made and then refused for its `embed`.
    pub(super) fn of(query: &[(String, String)]) -> Result<Self> {
        let mut root = Self::default();
        let values = |wanted| {
            query.iter().filter(move |(name, _)| name == wanted).flat_map(|(_, value)| value.split(','))
        };
        for path in values("embed") {
            if path.split('/').count() > EMBED_DEPTH {
                return Err(malformed(format!("embed may be nested {EMBED_DEPTH} deep")));
            }
            path.split('/').fold(&mut root, |level, name| level.named.entry(name.trim().into()).or_default());
        }
        for (path, size) in values("embed.size").filter_map(|setting| setting.split_once('=')) {
            if let Some(level) = path.split('/').try_fold(&mut root, |level, name| level.named.get_mut(name))
            {
                level.size = size.parse().ok().map(|size: u64| size.clamp(1, PAGE_SIZE));
            }
        }
        Ok(root)
    }
}

/// Where in a reply an entity stands.
#[derive(Clone, Copy)]
struct Level<'a> {
    embeds: Option<&'a Embeds>,
    depth: usize,
    /// Whether it is there only because the request asked.
    is_asked: bool,
}

struct Presenter<'a> {
    call: &'a Call,
    is_full: bool,
    embedded: AtomicUsize,
    embedded_bytes: AtomicUsize,
}

impl Presenter<'_> {
    fn entity<'a>(&'a self, entity: &'a Entity, level: Level<'a>) -> BoxFuture<'a, Result<Document>> {
        async move {
            let mut document = views::render(self.call, entity);
if level.is_asked { self.embedded_bytes.fetch_add(document.size(), Relaxed); }
            for relation in entity.kind().relations() {
                let named = level.embeds.and_then(|embeds| embeds.named.get(relation.name));
                let is_asked = named.is_some() || (self.is_full && level.depth < FULL_DEPTH);
                let below = Level { embeds: named, depth: level.depth + 1, is_asked: is_asked || level.is_asked };
                let usual = Page::first(named.and_then(|embeds| embeds.size).unwrap_or(USUAL_SIZE));
                // Some are embedded unasked. A bundle's files are, in full, but only at the top.
                let page = match (entity.kind(), relation.name) {
                    (Kind::Definition, "sections") => Page::first(PAGE_SIZE),
                    _ if is_asked => usual,
                    (Kind::Draft, "submissionDefinition") => usual,
                    (Kind::Bundle, _) if relation.name != "item" && level.depth == 0 => Page::ALL,
                    _ => continue,
                };
                let found = match related(self.call, entity, relation.name, page).await {
                    Err(ApiError::Forbidden(_) | ApiError::Unauthenticated(_)) => continue,
                    found => found?,
                };
                if is_asked && !self.has_room_for(&found) {
                    // A change has been made by now, and must still be reported as made.
                    if self.call.method.is_safe() {
                        return Err(malformed(format!(
                            "a reply may embed {EMBEDS_PER_REPLY} resources, of {EMBEDDED_BYTES} bytes in all; ask for fewer"
                        )));
                    }
                    continue;
                }
                document = match found {
                    Related::One(None) if is_asked => document.embed(relation.name, &()),
                    Related::One(None) => document,
                    Related::One(Some(target)) => {
                        let target = self.entity(&target, below).await?;
                        // DSpace's documentation and its code spell this one differently.
                        let spellings = [relation.name]
                            .into_iter()
                            .chain((relation.name == "primaryBitstream").then_some("primarybitstream"));
                        spellings.fold(document, |document, name| document.embed(name, &target))
                    }
                    Related::Many(listing) if page == Page::ALL => {
                        document.embed(relation.name, &self.each(&listing, below).await?)
                    }
                    Related::Many(listing) => {
                        let frame =
                            frame(&format!("{}/{}", document.url(), relation.name), &[], page, listing.total);
                        document.embed(
                            relation.name,
                            &frame.embed(relation.name, &self.each(&listing, below).await?),
                        )
                    }
                };
            }
            Ok(document)
        }
        .boxed()
    }

    fn has_room_for(&self, found: &Related) -> bool {
        let count = match found {
            Related::One(_) => 1,
            Related::Many(listing) => listing.entries.len().max(1),
        };
        self.embedded.fetch_add(count, Relaxed) + count <= EMBEDS_PER_REPLY
            && self.embedded_bytes.load(Relaxed) <= EMBEDDED_BYTES
    }

    /// As JSON text, which takes less memory than documents.
    async fn each(
        &self,
        listing: &Listing<Entity>,
        level: Level<'_>,
    ) -> Result<Vec<Box<serde_json::value::RawValue>>> {
        let mut documents = Vec::with_capacity(listing.entries.len());
        for entity in &listing.entries {
            documents.push(super::hal::raw(&self.entity(entity, level).await?));
        }
        Ok(documents)
    }
}

impl Call {
    fn presenter(&self) -> (Presenter<'_>, Level<'_>) {
        let is_full = self.parameter("projection") == Some("full");
        (
            Presenter {
                call: self,
                is_full,
                embedded: AtomicUsize::new(0),
                embedded_bytes: AtomicUsize::new(0),
            },
            Level { embeds: Some(&self.embeds), depth: 0, is_asked: false },
        )
    }

    pub(super) async fn document(&self, entity: &Entity) -> Result<Document> {
        let (presenter, top) = self.presenter();
        presenter.entity(entity, top).await
    }

    pub(super) async fn show(&self, entity: Entity) -> Result<Response> {
        Ok(self.document(&entity).await?.respond(StatusCode::OK))
    }

    pub(super) async fn show_created(&self, entity: Entity) -> Result<Response> {
        Ok(self.document(&entity).await?.respond(StatusCode::CREATED))
    }

    /// 204 for nothing.
    pub(super) async fn show_optional(&self, entity: Option<Entity>) -> Result<Response> {
        match entity {
            Some(entity) => self.show(entity).await,
            None => Ok(StatusCode::NO_CONTENT.into_response()),
        }
    }

    /// The page of a list that the request asked for.
    pub(super) async fn show_list(&self, key: &'static str, listing: Listing<Entity>) -> Result<Response> {
        let (presenter, top) = self.presenter();
        let frame = frame(&format!("{}{}", self.root, self.path), &self.query, self.page()?, listing.total);
        Ok(frame.embed(key, &presenter.each(&listing, top).await?).respond(StatusCode::OK))
    }
}

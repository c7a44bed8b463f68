//! Which relations a reply embeds.

use std::collections::BTreeMap;

use crate::{
    actions::{Kind, Projection, Relation},
    error::{Result, malformed},
    http::extract::{NO_FILES, projection},
    model::Page,
    rules::limits::{EMBED_DEPTH, PAGE_SIZE, USUAL_PAGE_SIZE},
};

/// How deep `projection=full` goes.
const FULL_DEPTH: usize = 2;

/// What `embed`, `embed.size` and `projection` ask for.
#[derive(Default)]
pub(super) struct Embeds {
    named: Named,
    is_full: bool,
    pub(super) projection: Projection,
}

/// The relations that `embed` names at one level.
#[derive(Default)]
struct Named {
    below: BTreeMap<String, Named>,
    size: Option<u64>,
}

/// Where in a reply a resource stands.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    named: Option<&'a Named>,
    is_full: bool,
    pub(super) projection: Projection,
    depth: usize,
    /// Whether it is an entry of a list.
    pub(super) is_listed: bool,
}

/// One relation to embed.
pub(super) struct Embed<'a> {
    pub(super) relation: Relation,
    pub(super) page: Page,
    pub(super) is_asked: bool,
    pub(super) below: Level<'a>,
}

impl Embeds {
    pub(super) fn of(query: &[(String, String)]) -> Result<Self> {
        let values = |wanted| {
            query.iter().filter(move |(name, _)| name == wanted).flat_map(|(_, value)| value.split(','))
        };
        let mut named = Named::default();
        for path in values("embed") {
            if path.split('/').count() > EMBED_DEPTH {
                return Err(malformed(format!("embed may be nested {EMBED_DEPTH} deep")));
            }
            path.split('/')
                .fold(&mut named, |level, name| level.below.entry(name.trim().into()).or_default());
        }
        for (path, size) in values("embed.size").filter_map(|setting| setting.split_once('=')) {
            if let Some(level) = path.split('/').try_fold(&mut named, |level, name| level.below.get_mut(name))
            {
                level.size = size.parse().ok().map(|size: u64| size.clamp(1, PAGE_SIZE));
            }
        }
        let is_full = values("projection").find(|name| *name != NO_FILES) == Some("full");
        Ok(Self { named, is_full, projection: projection(query) })
    }

    /// Leaves out all that was asked to be embedded.
    pub(super) fn clear(&mut self) {
        *self = Self { projection: self.projection, ..Self::default() };
    }

    pub(super) fn asks_for_any(&self) -> bool {
        self.is_full || !self.named.below.is_empty()
    }

    pub(super) fn top(&self) -> Level<'_> {
        Level {
            named: Some(&self.named),
            is_full: self.is_full,
            projection: self.projection,
            depth: 0,
            is_listed: false,
        }
    }
}

impl<'a> Level<'a> {
    /// The relations that a resource of this kind embeds here, but for a bundle's [whole list](Self::has_all_files).
    pub(super) fn embeds(self, kind: Kind) -> impl Iterator<Item = Embed<'a>> {
        kind.relations().iter().filter_map(move |&relation| {
            let (named, is_asked) = (self.named(relation), self.asks_for(relation));
            let size = match (kind, relation) {
                (Kind::Definition, Relation::Sections) => PAGE_SIZE,
                _ if is_asked => named.and_then(|named| named.size).unwrap_or(USUAL_PAGE_SIZE),
                (Kind::Draft, Relation::SubmissionDefinition) => USUAL_PAGE_SIZE,
                (Kind::Bundle, Relation::PrimaryBitstream) if self.depth == 0 => USUAL_PAGE_SIZE,
                _ => return None,
            };
            Some(Embed { relation, page: Page::first(size), is_asked, below: self.below(relation) })
        })
    }

    /// The contract has a bundle that is not itself embedded come with all its files, as a plain array.
    pub(super) fn has_all_files(self) -> bool {
        self.depth == 0 && self.projection == Projection::Whole && !self.asks_for(Relation::Bitstreams)
    }

    pub(super) fn below(self, relation: Relation) -> Self {
        Self { named: self.named(relation), depth: self.depth + 1, is_listed: false, ..self }
    }

    pub(super) fn in_list(self) -> Self {
        Self { is_listed: true, ..self }
    }

    fn named(self, relation: Relation) -> Option<&'a Named> {
        self.named?.below.get(relation.name())
    }

    fn asks_for(self, relation: Relation) -> bool {
        self.named(relation).is_some() || (self.is_full && self.depth < FULL_DEPTH)
    }
}

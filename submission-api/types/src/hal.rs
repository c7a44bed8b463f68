//! What all replies have in common: links, embedded resources, pages and errors.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    configuration::{SectionConfiguration, SubmissionDefinition, SubmissionForm},
    directory::{Collection, CollectionLicense, Community, EPerson, Group},
    files::{Bitstream, BitstreamFormat, Bundle},
    items::Item,
    lists::{
        BitstreamList, BundleList, CollectionList, EPersonList, GroupList, MappedCollectionList, SectionList,
        SubcommunityList, SubgroupList,
    },
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Link {
    pub href: String,
}

/// Links by their relation. There is always one named `self`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Links(pub BTreeMap<String, Link>);

impl Links {
    pub fn to_self(href: String) -> Self {
        Self::default().with("self", href)
    }

    pub fn with(mut self, relation: &str, href: String) -> Self {
        self.0.insert(relation.into(), Link { href });
        self
    }

    pub fn href(&self, relation: &str) -> Option<&str> {
        self.0.get(relation).map(|link| &*link.href)
    }
}

/// What every resource has.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Resource {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(rename = "_links")]
    pub links: Links,
    #[serde(rename = "_embedded", skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false, no_recursion)]
    pub embedded: Option<Box<Embedded>>,
}

impl Resource {
    pub fn new(kind: &str, links: Links) -> Self {
        Self { kind: kind.into(), links, embedded: None }
    }
}

/// Related resources, by their relation. One that is unset is null, and one that the caller may not
/// read is left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(no_recursion)]
pub struct Embedded {
    pub bitstreams: Option<EmbeddedBitstreams>,
    pub bundle: Option<Bundle>,
    pub bundles: Option<BundleList>,
    pub collection: Option<Collection>,
    pub collections: Option<CollectionList>,
    pub config: Option<SectionConfiguration>,
    pub eperson: Option<EPerson>,
    pub epersons: Option<EPersonList>,
    pub format: Option<BitstreamFormat>,
    pub groups: Option<GroupList>,
    pub item: Option<Item>,
    pub license: Option<CollectionLicense>,
    pub mapped_collections: Option<MappedCollectionList>,
    pub metadata: Option<SubmissionForm>,
    pub owning_collection: Option<Collection>,
    pub parent_community: Option<Community>,
    /// Repeated as `primarybitstream`.
    pub primary_bitstream: Option<Bitstream>,
    pub sections: Option<SectionList>,
    pub subcommunities: Option<SubcommunityList>,
    pub subgroups: Option<SubgroupList>,
    pub submission_definition: Option<SubmissionDefinition>,
    pub submitter: Option<EPerson>,
    pub submitters_group: Option<Group>,
}

/// A bundle's files: all of them as an array, or a page if `embed` or `projection` asks for them.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(untagged)]
pub enum EmbeddedBitstreams {
    All(Vec<Bitstream>),
    Page(BitstreamList),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PageTotals {
    pub size: u64,
    pub total_elements: u64,
    pub total_pages: u64,
    /// From 0.
    pub number: u64,
}

/// What every page of a list has beside its entries.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct PageFrame {
    pub page: PageTotals,
    /// `self`, and `first`, `prev`, `next` and `last` where they apply.
    #[serde(rename = "_links")]
    pub links: Links,
}

/// The body of every error.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct ErrorReply {
    #[schema(format = DateTime)]
    pub timestamp: String,
    pub status: u16,
    /// The status's reason phrase.
    pub error: String,
    /// The cause.
    pub message: String,
    pub path: String,
}

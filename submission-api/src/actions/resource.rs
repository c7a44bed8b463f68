//! The things that the API shows, and how they are related.

use std::sync::Arc;

use uuid::Uuid;

use crate::{
    config::Config,
    error::{ApiError, Result},
    model::{Container, ContainerKind, FileEntry, Format, Group, Item, Person},
};

/// Something that its caller has been allowed to see. It is light: large metadata and lists of files are
/// fetched when the reply gets to them.
#[derive(Clone)]
pub(crate) enum Resource {
    /// With its collection, which decides its sections.
    Draft(Arc<Item>, Arc<Container>),
    Item(Arc<Item>),
    /// With the bundle's index in its item.
    Bundle(Arc<Item>, usize),
    Bitstream(Arc<Item>, usize, FileEntry),
    Format(&'static Format),
    Container(Arc<Container>),
    /// Of this collection.
    License(Uuid),
    Person(Arc<Person>),
    Group(Arc<Group>),
    Definition(String),
    Section(String),
    Form(String),
    /// It answers under the name that it was asked for.
    Uploads {
        id: String,
        asked: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Draft,
    Item,
    Bundle,
    Bitstream,
    Format,
    Community,
    Collection,
    License,
    Person,
    Group,
    Definition,
    Section,
    Form,
    Uploads,
}

/// A link from one resource to others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Relation {
    Bitstreams,
    Bundle,
    Bundles,
    Collection,
    Collections,
    /// A section's form or upload rules.
    Config,
    /// The form for a file.
    FileForm,
    Format,
    Groups,
    Item,
    License,
    MappedCollections,
    Members,
    OwningCollection,
    ParentCommunity,
    PrimaryBitstream,
    Sections,
    Subcommunities,
    Subgroups,
    SubmissionDefinition,
    Submitter,
    SubmittersGroup,
}

impl Kind {
    /// Its `type` in replies.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Draft => "workspaceitem",
            Self::Item => "item",
            Self::Bundle => "bundle",
            Self::Bitstream => "bitstream",
            Self::Format => "bitstreamformat",
            Self::Community => "community",
            Self::Collection => "collection",
            Self::License => "license",
            Self::Person => "eperson",
            Self::Group => "group",
            Self::Definition => "submissiondefinition",
            Self::Section => "submissionsection",
            Self::Form => "submissionform",
            Self::Uploads => "submissionupload",
        }
    }

    pub(crate) fn relations(self) -> &'static [Relation] {
        use Relation as R;
        match self {
            Self::Draft => &[R::Collection, R::Item, R::Submitter, R::SubmissionDefinition],
            Self::Item => &[R::Bundles, R::OwningCollection, R::MappedCollections, R::Submitter],
            Self::Bundle => &[R::Item, R::Bitstreams, R::PrimaryBitstream],
            Self::Bitstream => &[R::Bundle, R::Format],
            Self::Community => &[R::Collections, R::Subcommunities, R::ParentCommunity],
            Self::Collection => &[R::License, R::ParentCommunity, R::SubmittersGroup],
            Self::Person => &[R::Groups],
            Self::Group => &[R::Subgroups, R::Members],
            Self::Definition => &[R::Sections, R::Collections],
            Self::Section => &[R::Config],
            Self::Uploads => &[R::FileForm],
            Self::Format | Self::License | Self::Form => &[],
        }
    }
}

impl Relation {
    /// As in `_links`, `embed` and the last segment of its URL.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bitstreams => "bitstreams",
            Self::Bundle => "bundle",
            Self::Bundles => "bundles",
            Self::Collection => "collection",
            Self::Collections => "collections",
            Self::Config => "config",
            Self::FileForm => "metadata",
            Self::Format => "format",
            Self::Groups => "groups",
            Self::Item => "item",
            Self::License => "license",
            Self::MappedCollections => "mappedCollections",
            Self::Members => "epersons",
            Self::OwningCollection => "owningCollection",
            Self::ParentCommunity => "parentCommunity",
            Self::PrimaryBitstream => "primaryBitstream",
            Self::Sections => "sections",
            Self::Subcommunities => "subcommunities",
            Self::Subgroups => "subgroups",
            Self::SubmissionDefinition => "submissionDefinition",
            Self::Submitter => "submitter",
            Self::SubmittersGroup => "submittersGroup",
        }
    }

    /// Whether following it takes the database.
    pub(crate) fn is_looked_up(self) -> bool {
        !matches!(
            self,
            Self::Bundle
                | Self::Bundles
                | Self::Collection
                | Self::Config
                | Self::FileForm
                | Self::Format
                | Self::Item
                | Self::License
                | Self::MappedCollections
                | Self::Sections
                | Self::SubmissionDefinition
        )
    }
}

impl Resource {
    pub(super) fn bundle(item: Arc<Item>, id: Uuid) -> Result<Self> {
        let index = bundle_index(&item, id)?;
        Ok(Self::Bundle(item, index))
    }

    pub(super) fn bitstream(item: Arc<Item>, file: FileEntry) -> Result<Self> {
        let index = bundle_index(&item, file.bundle)?;
        Ok(Self::Bitstream(item, index, file))
    }

    /// A section's form or upload rules, if it has any.
    pub(crate) fn configuration_of(config: &Config, section: &str) -> Option<Self> {
        let step = config.step(section)?;
        match step.form() {
            Some(_) => Some(Self::Form(section.into())),
            None => step.holds_files().then(|| Self::uploads(step.uploads_id())),
        }
    }

    pub(super) fn uploads(id: &str) -> Self {
        Self::Uploads { id: id.into(), asked: id.into() }
    }

    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::Draft(..) => Kind::Draft,
            Self::Item(_) => Kind::Item,
            Self::Bundle(..) => Kind::Bundle,
            Self::Bitstream(..) => Kind::Bitstream,
            Self::Format(_) => Kind::Format,
            Self::Container(container) => match container.kind {
                ContainerKind::Community => Kind::Community,
                ContainerKind::Collection => Kind::Collection,
            },
            Self::License(_) => Kind::License,
            Self::Person(_) => Kind::Person,
            Self::Group(_) => Kind::Group,
            Self::Definition(_) => Kind::Definition,
            Self::Section(_) => Kind::Section,
            Self::Form(_) => Kind::Form,
            Self::Uploads { .. } => Kind::Uploads,
        }
    }

    /// The item that it is, or is part of.
    pub(crate) fn item(&self) -> Option<&Item> {
        match self {
            Self::Draft(item, _) | Self::Item(item) | Self::Bundle(item, _) | Self::Bitstream(item, ..) => {
                Some(item)
            }
            _ => None,
        }
    }

    /// The stored size of its metadata.
    pub(crate) fn metadata_bytes(&self) -> u64 {
        match self {
            Self::Draft(item, _) | Self::Item(item) => item.description.bytes,
            Self::Bundle(item, index) => item.bundles[*index].metadata.size(),
            Self::Bitstream(.., file) => file.bytes,
            Self::Container(container) => container.description.bytes,
            Self::Person(person) => person.description.bytes,
            Self::Group(group) => group.description.bytes,
            _ => 0,
        }
    }
}

fn bundle_index(item: &Item, id: Uuid) -> Result<usize> {
    item.bundles.iter().position(|bundle| bundle.id == id).ok_or(ApiError::NotFound("bundle"))
}

//! The things that the API shows, where each kind lives, and who may look at one.

use std::sync::Arc;

use uuid::Uuid;

use super::call::Call;
use crate::{
    actions::Draft,
    error::{ApiError, Result},
    model::{Bitstream, Format, Group, Item, Person, Place, PlaceKind},
    rules::access,
    store::{
        groups,
        items::{Files, Key},
        people, places,
    },
};

#[derive(Clone)]
pub(super) enum Entity {
    /// With all its files.
    Draft(Arc<Draft>),
    Item(Arc<Item>),
    /// With the bundle's index in its item.
    Bundle(Arc<Item>, usize),
    Bitstream(Arc<Item>, usize, Arc<Bitstream>),
    Format(&'static Format),
    Place(Arc<Place>),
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
pub(super) enum Kind {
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

/// A link from one entity to others, served at `{self}/{name}`.
#[derive(Clone, Copy)]
pub(super) struct Relation {
    pub(super) name: &'static str,
    /// Absent where it varies.
    pub(super) target: Option<Kind>,
    pub(super) is_list: bool,
}

const fn one(name: &'static str, target: Kind) -> Relation {
    Relation { name, target: Some(target), is_list: false }
}

const fn many(name: &'static str, target: Kind) -> Relation {
    Relation { name, target: Some(target), is_list: true }
}

impl Kind {
    /// All that have a path of their own.
    pub(super) const ADDRESSABLE: [Self; 13] = {
        use Kind::*;
        [
            Draft, Item, Bundle, Bitstream, Format, Community, Collection, Person, Group, Definition,
            Section, Form, Uploads,
        ]
    };

    /// Its `type`, and the path of its list below the root.
    const fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Draft => ("workspaceitem", "/submission/workspaceitems"),
            Self::Item => ("item", "/core/items"),
            Self::Bundle => ("bundle", "/core/bundles"),
            Self::Bitstream => ("bitstream", "/core/bitstreams"),
            Self::Format => ("bitstreamformat", "/core/bitstreamformats"),
            Self::Community => ("community", "/core/communities"),
            Self::Collection => ("collection", "/core/collections"),
            Self::License => ("license", "/core/collections"),
            Self::Person => ("eperson", "/eperson/epersons"),
            Self::Group => ("group", "/eperson/groups"),
            Self::Definition => ("submissiondefinition", "/config/submissiondefinitions"),
            Self::Section => ("submissionsection", "/config/submissionsections"),
            Self::Form => ("submissionform", "/config/submissionforms"),
            Self::Uploads => ("submissionupload", "/config/submissionuploads"),
        }
    }

    pub(super) fn name(self) -> &'static str {
        self.names().0
    }

    pub(super) fn path(self) -> &'static str {
        self.names().1
    }

    pub(super) fn plural(self) -> &'static str {
        self.path().rsplit('/').next().unwrap_or_default()
    }

    pub(super) fn relations(self) -> &'static [Relation] {
        use Kind::*;
        match self {
            Draft => {
                const {
                    &[
                        one("collection", Collection),
                        one("item", Item),
                        one("submitter", Person),
                        one("submissionDefinition", Definition),
                    ]
                }
            }
            Item => {
                const {
                    &[
                        many("bundles", Bundle),
                        one("owningCollection", Collection),
                        many("mappedCollections", Collection),
                        one("submitter", Person),
                    ]
                }
            }
            Bundle => {
                const { &[one("item", Item), many("bitstreams", Bitstream), one("primaryBitstream", Bitstream)] }
            }
            Bitstream => const { &[one("bundle", Bundle), one("format", Format)] },
            Community => {
                const {
                    &[
                        many("collections", Collection),
                        many("subcommunities", Community),
                        one("parentCommunity", Community),
                    ]
                }
            }
            Collection => {
                const {
                    &[
                        one("license", License),
                        one("parentCommunity", Community),
                        one("submittersGroup", Group),
                    ]
                }
            }
            Person => const { &[many("groups", Group)] },
            Group => const { &[many("subgroups", Group), many("epersons", Person)] },
            Definition => const { &[many("sections", Section), many("collections", Collection)] },
            Section => &[Relation { name: "config", target: None, is_list: false }],
            Uploads => const { &[one("metadata", Form)] },
            Format | License | Form => &[],
        }
    }
}

impl Entity {
    pub(super) fn kind(&self) -> Kind {
        match self {
            Self::Draft(_) => Kind::Draft,
            Self::Item(_) => Kind::Item,
            Self::Bundle(..) => Kind::Bundle,
            Self::Bitstream(..) => Kind::Bitstream,
            Self::Format(_) => Kind::Format,
            Self::Place(place) if place.kind == PlaceKind::Community => Kind::Community,
            Self::Place(_) => Kind::Collection,
            Self::License(_) => Kind::License,
            Self::Person(_) => Kind::Person,
            Self::Group(_) => Kind::Group,
            Self::Definition(_) => Kind::Definition,
            Self::Section(_) => Kind::Section,
            Self::Form(_) => Kind::Form,
            Self::Uploads { .. } => Kind::Uploads,
        }
    }

    pub(super) fn url(&self, call: &Call) -> String {
        let id = match self {
            Self::Draft(draft) => draft.item.draft_id().unwrap_or_default().to_string(),
            Self::Item(item) => item.id.to_string(),
            Self::Bundle(item, index) => item.bundles[*index].id.to_string(),
            Self::Bitstream(.., file) => file.id.to_string(),
            Self::Format(format) => format.id.to_string(),
            Self::Place(place) => place.id.to_string(),
            Self::License(collection) => format!("{collection}/license"),
            Self::Person(person) => person.id.to_string(),
            Self::Group(group) => group.id.to_string(),
            Self::Definition(id) | Self::Section(id) | Self::Form(id) | Self::Uploads { asked: id, .. } => {
                id.clone()
            }
        };
        format!("{}{}/{id}", call.root, self.kind().path())
    }

    /// The bitstream `id` of an item that has it loaded.
    pub(super) fn bitstream(item: Item, id: Uuid) -> Result<Self> {
        let mut found = item.bundles.iter().enumerate().filter_map(|(index, bundle)| {
            Some((index, bundle.files.iter().find(|file| file.id == id)?.clone()))
        });
        let (index, file) = found.next().ok_or(ApiError::NotFound("bitstream"))?;
        Ok(Self::Bitstream(item.into(), index, file.into()))
    }

    pub(super) fn bundle(item: Item, id: Uuid) -> Result<Self> {
        let index = item.bundle_index(id).ok_or(ApiError::NotFound("bundle"))?;
        Ok(Self::Bundle(item.into(), index))
    }

    pub(super) fn uploads(id: &str) -> Self {
        Self::Uploads { id: id.into(), asked: id.into() }
    }
}

/// Looking things up by the `{id}` of the request's path, for a caller who may see them.
impl Call {
    pub(super) fn id(&self, kind: Kind) -> Result<Uuid> {
        self.segment("id", kind.name())
    }

    /// A visitor is refused before the id is looked at.
    pub(super) fn draft_key(&self) -> Result<Key> {
        access::signed_in(&self.caller)?;
        self.segment("id", "workspace item").map(Key::Draft)
    }

    pub(super) async fn place(&self, kind: PlaceKind, id: Uuid) -> Result<Place> {
        places::load(&mut self.api.database.reader().await?, kind, id)
            .await?
            .ok_or(ApiError::NotFound(kind.name()))
    }

    pub(super) async fn person(&self, id: Uuid) -> Result<Person> {
        access::read_person(&self.caller, id)?;
        people::load(&mut self.api.database.reader().await?, id).await?.ok_or(ApiError::NotFound("person"))
    }

    pub(super) async fn group(&self, id: Uuid) -> Result<Group> {
        access::read_group(&self.caller, id)?;
        groups::load(&mut self.api.database.reader().await?, id).await?.ok_or(ApiError::NotFound("group"))
    }

    pub(super) async fn find(&self, kind: Kind) -> Result<Entity> {
        let (api, caller) = (&self.api, &self.caller);
        let entity = match kind {
            Kind::Draft => Entity::Draft(api.draft(caller, self.draft_key()?, Files::All).await?.into()),
            Kind::Item => Entity::Item(api.item(Key::Item(self.id(kind)?), Files::None).await?.into()),
            Kind::Bundle => {
                let id = self.id(kind)?;
                Entity::bundle(api.item(Key::Bundle(id), Files::None).await?, id)?
            }
            Kind::Bitstream => {
                let id = self.id(kind)?;
                Entity::bitstream(api.item(Key::Bitstream(id), Files::One(id)).await?, id)?
            }
            Kind::Format => Entity::Format(
                Format::by_id(self.segment("id", "format")?).ok_or(ApiError::NotFound("format"))?,
            ),
            Kind::Community => Entity::Place(self.place(PlaceKind::Community, self.id(kind)?).await?.into()),
            Kind::Collection | Kind::License => {
                Entity::Place(self.place(PlaceKind::Collection, self.id(kind)?).await?.into())
            }
            Kind::Person => Entity::Person(self.person(self.id(kind)?).await?.into()),
            Kind::Group => Entity::Group(self.group(self.id(kind)?).await?.into()),
            Kind::Definition | Kind::Section | Kind::Form | Kind::Uploads => self.find_configuration(kind)?,
        };
        match &entity {
            Entity::Item(item) => access::read_item(caller, item)?,
            Entity::Bundle(item, index) | Entity::Bitstream(item, index, _) => {
                access::read_bundle(caller, item, &item.bundles[*index])?
            }
            _ => {}
        }
        Ok(entity)
    }

    fn find_configuration(&self, kind: Kind) -> Result<Entity> {
        access::signed_in(&self.caller)?;
        let (config, name) = (&self.api.config, self.segment::<String>("id", kind.name())?);
        let mut steps = config.sections.keys().filter_map(|id| config.step(id));
        let section =
            config.step(&name).or_else(|| steps.find(|step| step.is_named(&name))).map(|step| step.id);
        let found = match kind {
            Kind::Definition => config.definitions.contains_key(&name).then_some(Entity::Definition(name)),
            Kind::Section => section.map(|id| Entity::Section(id.into())),
            Kind::Form => [Some(&*name), section]
                .into_iter()
                .flatten()
                .find(|id| config.forms.contains_key(*id))
                .map(|id| Entity::Form(id.into())),
            _ => {
                let by_alias = || config.uploads.iter().find(|(_, uploads)| uploads.aliases.contains(&name));
                config
                    .uploads
                    .get_key_value(&name)
                    .or_else(by_alias)
                    .map(|(id, _)| Entity::Uploads { id: id.clone(), asked: name.clone() })
            }
        };
        found.ok_or(ApiError::NotFound(kind.name()))
    }
}

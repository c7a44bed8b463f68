//! What a resource's relations lead to. Both `GET {self}/{relation}` and `embed` come through here.

use std::sync::Arc;

use uuid::Uuid;

use super::{Reader, details::load_with_bundle, lists::Entries};
use crate::{
    actions::{
        file_stream::ReadAhead,
        repository::require,
        resource::{Relation, Resource},
    },
    error::{ApiError, Result},
    model::{Caller, Container, ContainerKind, Format, Item, Listing, Page, Stage},
    rules::access::{Act, ItemAct},
    store::{
        containers,
        files::{self, Cursor, Selection},
        groups, people,
    },
};

pub(crate) enum Related {
    One(Option<Resource>),
    Many(Entries),
}

impl From<Resource> for Related {
    fn from(resource: Resource) -> Self {
        Self::One(Some(resource))
    }
}

impl From<Entries> for Related {
    fn from(entries: Entries) -> Self {
        Self::Many(entries)
    }
}

impl Reader {
    /// The caller may see `resource` itself. `page` matters only if the relation leads to a list.
    pub(crate) async fn related(
        &self,
        caller: &Caller,
        resource: &Resource,
        relation: Relation,
        page: Page,
    ) -> Result<Related> {
        let (config, db) = (&self.repository.config, || self.repository.reader(caller.party));
        let all = |resources: Vec<Resource>| Entries::ready(page.of(resources)).into();
        Ok(match (resource, relation) {
            (Resource::Draft(_, collection), Relation::Collection) => {
                Resource::Container(collection.clone()).into()
            }
            (Resource::Draft(_, collection), Relation::SubmissionDefinition) => {
                Resource::Definition(config.definition_for(collection).into()).into()
            }
            (Resource::Draft(item, _) | Resource::Bundle(item, _), Relation::Item) => {
                require(caller, Act::On(item, ItemAct::Read))?;
                Resource::Item(item.clone()).into()
            }
            (Resource::Draft(item, _) | Resource::Item(item), Relation::Submitter) => {
                self.person(caller, item.submitter).await?.into()
            }

            (Resource::Item(item), Relation::Bundles) => all(visible_bundles(caller, item)),
            (Resource::Item(item), Relation::OwningCollection) => match item.stage {
                Stage::Draft(_) => Related::One(None),
                Stage::Published { .. } => {
                    self.container(caller, ContainerKind::Collection, item.collection).await?.into()
                }
            },
            (Resource::Item(_), Relation::MappedCollections) => all(Vec::new()),

            (Resource::Bundle(item, index), Relation::Bitstreams) => {
                self.page_of_files(caller, item.bundles[*index].id, page).await?.into()
            }
            (Resource::Bundle(item, index), Relation::PrimaryBitstream) => {
                let Some(id) = item.bundles[*index].primary else { return Ok(Related::One(None)) };
                // It may have been deleted since the bundle was read.
                let file = files::entry(&mut *db().await?, id).await?;
                Related::One(file.map(|file| Resource::Bitstream(item.clone(), *index, file)))
            }
            (Resource::Bitstream(item, index, _), Relation::Bundle) => {
                Resource::Bundle(item.clone(), *index).into()
            }
            (Resource::Bitstream(.., file), Relation::Format) => {
                Resource::Format(Format::or_unknown(file.format)).into()
            }

            (Resource::Container(container), _) => {
                self.of_container(caller, container, relation, page).await?
            }
            (Resource::Person(person), Relation::Groups) => {
                require(caller, Act::StandInFor(person.id))?;
                Entries::groups(
                    groups::list(&mut *db().await?, groups::List::Holding(person.id), page).await?,
                )
                .into()
            }
            (Resource::Group(group), Relation::Subgroups) => {
                self.require_group(caller, group.id).await?;
                Entries::groups(groups::list(&mut *db().await?, groups::List::Inside(group.id), page).await?)
                    .into()
            }
            (Resource::Group(group), Relation::Members) => {
                require(caller, Act::ListMembers(group.id))?;
                Entries::people(people::list(&mut *db().await?, Some(group.id), page).await?).into()
            }

            (Resource::Definition(id), Relation::Sections) => {
                all(config.steps(id).iter().map(|step| Resource::Section(step.id.into())).collect())
            }
            (Resource::Definition(id), Relation::Collections) => {
                let mut found = containers::collections_named(&mut *db().await?, "").await?;
                found.retain(|collection| config.definition_for(collection) == id);
                Entries::containers(page.of(found)).into()
            }
            (Resource::Section(id), Relation::Config) => Related::One(Resource::configuration_of(config, id)),
            (Resource::Uploads { id, .. }, Relation::FileForm) => {
                Resource::Form(config.uploads[id].form_id().into()).into()
            }
            _ => return Err(ApiError::NotFound("relation")),
        })
    }

    async fn of_container(
        &self,
        caller: &Caller,
        own: &Container,
        relation: Relation,
        page: Page,
    ) -> Result<Related> {
        let inside = |kind| self.list_containers(caller, containers::List::Inside(own.id, kind), page);
        Ok(match (relation, own.parent, own.submitters) {
            (Relation::License, ..) => Resource::License(own.id).into(),
            (Relation::Collections, ..) => inside(ContainerKind::Collection).await?.into(),
            (Relation::Subcommunities, ..) => inside(ContainerKind::Community).await?.into(),
            (Relation::ParentCommunity, None, _) => Related::One(None),
            (Relation::ParentCommunity, Some(parent), _) => {
                self.container(caller, ContainerKind::Community, parent).await?.into()
            }
            (Relation::SubmittersGroup, _, group) => {
                require(caller, Act::Administer)?;
                let Some(group) = group else { return Ok(Related::One(None)) };
                self.group(caller, group).await?.into()
            }
            _ => return Err(ApiError::NotFound("relation")),
        })
    }

    async fn page_of_files(&self, caller: &Caller, bundle: Uuid, page: Page) -> Result<Entries> {
        let mut db = self.repository.snapshot(caller.party).await?;
        let item = load_with_bundle(&mut db, caller, bundle).await?;
        let Listing { entries, total } = Selection::whole(bundle).list(&mut db, page).await?;
        let mut read_ahead = ReadAhead::new(&self.repository, caller.party, &item, entries.len() as u64);
        let files = read_ahead.open(&mut db, &item, Cursor::listed(entries)).await?;
        db.end().await.map(|()| Entries::files(item.into(), files, total))
    }
}

fn visible_bundles(caller: &Caller, item: &Arc<Item>) -> Vec<Resource> {
    let is_visible =
        |index: &usize| require(caller, Act::On(item, ItemAct::ReadBundle(&item.bundles[*index]))).is_ok();
    (0..item.bundles.len()).filter(is_visible).map(|index| Resource::Bundle(item.clone(), index)).collect()
}

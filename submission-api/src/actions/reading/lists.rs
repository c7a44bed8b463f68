//! Pages of lists.

use std::{collections::VecDeque, sync::Arc};

use uuid::Uuid;

use super::Reader;
use crate::{
    actions::{
        file_stream::FileStream,
        repository::require,
        resource::{Kind, Resource},
        shares::FREE_BYTES,
    },
    error::{ApiError, Result},
    model::{
        Caller, Container, ContainerKind, Description, Format, Group, Item, ItemKey, Listing, Page, Person,
    },
    rules::access::Act,
    store::{containers, groups, items, people},
};

/// The entries of one page, for [`Reader::next_entry`].
#[derive(Clone)]
pub(crate) struct Entries {
    /// Of the whole list.
    pub(crate) total: u64,
    source: Source,
}

#[derive(Clone)]
enum Source {
    Ready(VecDeque<Resource>),
    /// Items are too heavy to hold by the thousand, so each is loaded in its turn.
    Drafts(VecDeque<Uuid>),
    Items(VecDeque<Uuid>),
    Files(Arc<Item>, FileStream),
}

impl Entries {
    pub(super) fn ready(Listing { entries, total }: Listing<Resource>) -> Self {
        Self { total, source: Source::Ready(entries.into()) }
    }

    pub(super) fn files(item: Arc<Item>, files: FileStream, total: u64) -> Self {
        Self { total, source: Source::Files(item, files) }
    }

    pub(super) fn containers(listing: Listing<Container>) -> Self {
        Self::described(listing, |container| &mut container.description, Resource::Container)
    }

    pub(super) fn people(listing: Listing<Person>) -> Self {
        Self::described(listing, |person| &mut person.description, Resource::Person)
    }

    pub(super) fn groups(listing: Listing<Group>) -> Self {
        Self::described(listing, |group| &mut group.description, Resource::Group)
    }

    /// Keeps as many descriptions as need no share of memory. The others are loaded again in their turn.
    fn described<T>(
        listing: Listing<T>,
        description: fn(&mut T) -> &mut Description,
        resource: fn(Arc<T>) -> Resource,
    ) -> Self {
        let mut kept = 0;
        Self::ready(listing.map(|mut entry| {
            let description = description(&mut entry);
            kept += description.at_hand.as_ref().map_or(0, |_| description.bytes);
            description.at_hand.take_if(|_| kept > FREE_BYTES);
            resource(entry.into())
        }))
    }
}

impl Reader {
    /// All resources of a kind.
    pub(crate) async fn list(&self, caller: &Caller, kind: Kind, page: Page) -> Result<Entries> {
        match kind {
            Kind::Format | Kind::Community | Kind::Collection => {}
            Kind::Definition | Kind::Section | Kind::Form | Kind::Uploads => {
                require(caller, Act::UseAccount)?
            }
            Kind::Draft | Kind::Item | Kind::Person | Kind::Group => require(caller, Act::Administer)?,
            Kind::Bundle | Kind::Bitstream | Kind::License => return Err(ApiError::WrongMethod),
        }
        let (config, db) = (&self.repository.config, || self.repository.reader(caller.party));
        let all = |entries: Vec<Resource>| Ok(Entries::ready(page.of(entries)));
        match kind {
            Kind::Draft => self.list_items(caller, items::List::Drafts(None), page).await,
            Kind::Item => self.list_items(caller, items::List::Published(None), page).await,
            Kind::Community => {
                self.list_containers(caller, containers::List::All(ContainerKind::Community), page).await
            }
            Kind::Collection => {
                self.list_containers(caller, containers::List::All(ContainerKind::Collection), page).await
            }
            Kind::Person => Ok(Entries::people(people::list(&mut *db().await?, None, page).await?)),
            Kind::Group => {
                Ok(Entries::groups(groups::list(&mut *db().await?, groups::List::All, page).await?))
            }
            Kind::Format => all(Format::all().iter().map(Resource::Format).collect()),
            Kind::Definition => all(config.definitions.keys().cloned().map(Resource::Definition).collect()),
            Kind::Section => all(config.sections.keys().cloned().map(Resource::Section).collect()),
            Kind::Form => all(config.forms.keys().cloned().map(Resource::Form).collect()),
            Kind::Uploads => {
                let mut ids: Vec<_> = config.uploads.keys().collect();
                ids.sort_by_key(|id| *id != "default");
                all(ids.into_iter().map(|id| Resource::uploads(id)).collect())
            }
            Kind::Bundle | Kind::Bitstream | Kind::License => Err(ApiError::WrongMethod),
        }
    }

    pub(crate) async fn drafts_of(&self, caller: &Caller, person: Uuid, page: Page) -> Result<Entries> {
        require(caller, Act::StandInFor(person))?;
        self.list_items(caller, items::List::Drafts(Some(person)), page).await
    }

    pub(crate) async fn published_by(&self, caller: &Caller, person: Uuid, page: Page) -> Result<Entries> {
        require(caller, Act::StandInFor(person))?;
        self.list_items(caller, items::List::Published(Some(person)), page).await
    }

    /// There are no review steps, so there are none.
    pub(crate) fn under_review(&self, caller: &Caller, page: Page) -> Result<Entries> {
        require(caller, Act::Administer).map(|()| Entries::ready(page.of(Vec::new())))
    }

    pub(crate) async fn top_communities(&self, caller: &Caller, page: Page) -> Result<Entries> {
        self.list_containers(caller, containers::List::Top, page).await
    }

    /// The collections that the caller may submit to, oldest first, whose names hold `query`.
    pub(crate) async fn open_collections(&self, caller: &Caller, query: &str, page: Page) -> Result<Entries> {
        let mut found =
            containers::collections_named(&mut *self.repository.reader(caller.party).await?, query).await?;
        found.retain(|collection| require(caller, Act::Submit(Some(collection))).is_ok());
        Ok(Entries::containers(page.of(found)))
    }

    /// An item that has left the list since the page was made is left out.
    pub(crate) async fn next_entry(
        &self,
        caller: &Caller,
        entries: &mut Entries,
    ) -> Result<Option<Resource>> {
        loop {
            let found = match &mut entries.source {
                Source::Ready(resources) => return Ok(resources.pop_front()),
                Source::Files(item, files) => {
                    let file = files.next(&self.repository, caller.party).await?;
                    return file.map(|file| Resource::bitstream(item.clone(), file)).transpose();
                }
                Source::Drafts(ids) => match ids.pop_front() {
                    Some(id) => self.draft(caller, ItemKey::Item(id)).await,
                    None => return Ok(None),
                },
                Source::Items(ids) => match ids.pop_front() {
                    Some(id) => self.item(caller, id).await,
                    None => return Ok(None),
                },
            };
            if !matches!(found, Err(ApiError::NotFound(_))) {
                return found.map(Some);
            }
        }
    }

    pub(super) async fn list_containers(
        &self,
        caller: &Caller,
        list: containers::List,
        page: Page,
    ) -> Result<Entries> {
        let db = &mut self.repository.reader(caller.party).await?;
        Ok(Entries::containers(containers::list(db, list, page).await?))
    }

    async fn list_items(&self, caller: &Caller, list: items::List, page: Page) -> Result<Entries> {
        let mut db = self.repository.snapshot(caller.party).await?;
        let Listing { entries, total } = items::list(&mut db, list, page).await?;
        db.end().await?;
        let source = match list {
            items::List::Drafts(_) => Source::Drafts(entries.into()),
            items::List::Published(_) => Source::Items(entries.into()),
        };
        Ok(Entries { total, source })
    }
}

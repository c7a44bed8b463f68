//! Finding what a request names, for a caller who may see it.

mod details;
mod lists;
mod relations;
mod tree;

use std::sync::Arc;

use uuid::Uuid;

use super::{
    editing::{Editor, collection_of, load_allowed},
    repository::{Repository, require},
    resource::{Kind, Resource},
    sessions::account_of,
};
use crate::{
    config::Config,
    error::{ApiError, Result},
    model::{Caller, Container, ContainerKind, Format, ItemKey},
    rules::{
        access::{Act, ItemAct},
        people::normal_email,
    },
    store::{containers, files, groups, items, people},
};
pub(crate) use lists::Entries;
pub(crate) use relations::Related;
pub(crate) use tree::TreePage;

pub(crate) struct Reader {
    repository: Arc<Repository>,
    /// For bringing an index of files up to date.
    editor: Arc<Editor>,
}

impl Reader {
    pub(super) fn new(repository: Arc<Repository>, editor: Arc<Editor>) -> Self {
        Self { repository, editor }
    }

    /// `id` is the last segment of its URL.
    pub(crate) async fn find(&self, caller: &Caller, kind: Kind, id: &str) -> Result<Resource> {
        let unknown = || ApiError::NotFound(kind.name());
        let uuid = || id.parse::<Uuid>().map_err(|_| unknown());
        match kind {
            // No draft has that id, and a visitor is refused all the same.
            Kind::Draft => self.draft(caller, ItemKey::Draft(id.parse().unwrap_or(-1))).await,
            Kind::Item => self.item(caller, uuid()?).await,
            Kind::Bundle => self.bundle(caller, uuid()?).await,
            Kind::Bitstream => self.bitstream(caller, uuid()?).await,
            Kind::Format => id.parse().ok().and_then(Format::by_id).map(Resource::Format).ok_or_else(unknown),
            Kind::Community => self.container(caller, ContainerKind::Community, uuid()?).await,
            Kind::Collection => self.container(caller, ContainerKind::Collection, uuid()?).await,
            Kind::License => Err(unknown()),
            Kind::Person => self.person(caller, uuid()?).await,
            Kind::Group => self.group(caller, uuid()?).await,
            Kind::Definition | Kind::Section | Kind::Form | Kind::Uploads => {
                require(caller, Act::UseAccount)?;
                configuration(&self.repository.config, kind, id).ok_or_else(unknown)
            }
        }
    }

    /// `None` if the item is no draft.
    pub(crate) async fn draft_of_item(&self, caller: &Caller, item: Uuid) -> Result<Option<Resource>> {
        match self.draft(caller, ItemKey::Item(item)).await {
            Err(ApiError::NotFound(_)) => Ok(None),
            found => found.map(Some),
        }
    }

    pub(crate) async fn person_by_email(&self, caller: &Caller, email: &str) -> Result<Option<Resource>> {
        let own = account_of(caller)?;
        let email = normal_email(email).map_err(ApiError::into_malformed)?;
        require(caller, if own.email == email { Act::StandInFor(own.id) } else { Act::Administer })?;
        let person = people::by_email(&mut *self.repository.reader(caller.party).await?, &email).await?;
        Ok(person.map(|person| Resource::Person(person.into())))
    }

    /// `None` if there is no such collection.
    pub(crate) async fn definition_of(&self, caller: &Caller, collection: Uuid) -> Result<Option<Resource>> {
        require(caller, Act::UseAccount)?;
        let found = self.load_container(caller, ContainerKind::Collection, collection).await?;
        Ok(found.map(|found| Resource::Definition(self.repository.config.definition_for(&found).into())))
    }

    /// Takes a handle as people paste it: bare, after `hdl:`, or in a URL.
    pub(crate) async fn by_handle(&self, caller: &Caller, pasted: &str) -> Result<Resource> {
        let pasted = pasted.trim().trim_end_matches('/');
        let handle = &pasted[pasted.rmatch_indices(['/', ':']).nth(1).map_or(0, |(index, _)| index + 1)..];
        let mut db = self.repository.reader(caller.party).await?;
        if let Some(container) = containers::by_handle(&mut db, handle).await? {
            return Ok(Resource::Container(container.into()));
        }
        let item = items::by_handle(&mut db, handle).await?.ok_or(ApiError::NotFound("handle"))?;
        Ok(Resource::Item(load_allowed(&mut db, caller, ItemKey::Item(item), ItemAct::Read).await?.into()))
    }

    async fn draft(&self, caller: &Caller, key: ItemKey) -> Result<Resource> {
        let db = &mut self.repository.reader(caller.party).await?;
        let item = load_allowed(db, caller, key, ItemAct::UseDraft).await?;
        let collection = collection_of(db, &item).await?;
        Ok(Resource::Draft(item.into(), collection.into()))
    }

    async fn item(&self, caller: &Caller, id: Uuid) -> Result<Resource> {
        let db = &mut self.repository.reader(caller.party).await?;
        Ok(Resource::Item(load_allowed(db, caller, ItemKey::Item(id), ItemAct::Read).await?.into()))
    }

    async fn bundle(&self, caller: &Caller, id: Uuid) -> Result<Resource> {
        let db = &mut self.repository.reader(caller.party).await?;
        Resource::bundle(details::load_with_bundle(db, caller, id).await?.into(), id)
    }

    async fn bitstream(&self, caller: &Caller, id: Uuid) -> Result<Resource> {
        let mut db = self.repository.snapshot(caller.party).await?;
        let file = files::entry(&mut db, id).await?.ok_or(ApiError::NotFound("bitstream"))?;
        let item = details::load_with_bundle(&mut db, caller, file.bundle).await?;
        db.end().await?;
        Resource::bitstream(item.into(), file)
    }

    async fn load_container(
        &self,
        caller: &Caller,
        kind: ContainerKind,
        id: Uuid,
    ) -> Result<Option<Container>> {
        Ok(containers::load(&mut *self.repository.reader(caller.party).await?, kind, id).await?)
    }

    async fn container(&self, caller: &Caller, kind: ContainerKind, id: Uuid) -> Result<Resource> {
        let found = self.load_container(caller, kind, id).await?.ok_or(ApiError::NotFound(kind.name()))?;
        Ok(Resource::Container(found.into()))
    }

    async fn person(&self, caller: &Caller, id: Uuid) -> Result<Resource> {
        require(caller, Act::StandInFor(id))?;
        let found = people::load(&mut *self.repository.reader(caller.party).await?, id).await?;
        Ok(Resource::Person(found.ok_or(ApiError::NotFound("person"))?.into()))
    }

    async fn group(&self, caller: &Caller, id: Uuid) -> Result<Resource> {
        self.require_group(caller, id).await?;
        let found = groups::load(&mut *self.repository.reader(caller.party).await?, id).await?;
        Ok(Resource::Group(found.ok_or(ApiError::NotFound("group"))?.into()))
    }

    async fn require_group(&self, caller: &Caller, group: Uuid) -> Result<()> {
        let parents = self.repository.config.groups_to_select_from();
        let is_offered = parents.contains(&group) || {
            let choices =
                groups::children_of(&mut *self.repository.reader(caller.party).await?, parents).await?;
            choices.iter().any(|(_, child)| *child == group)
        };
        require(caller, Act::ReadGroup { group, is_offered })
    }
}

fn configuration(config: &Config, kind: Kind, name: &str) -> Option<Resource> {
    let mut steps = config.sections.keys().filter_map(|id| config.step(id));
    let section = config.step(name).or_else(|| steps.find(|step| step.is_named(name))).map(|step| step.id);
    match kind {
        Kind::Definition => config.definitions.contains_key(name).then(|| Resource::Definition(name.into())),
        Kind::Section => section.map(|id| Resource::Section(id.into())),
        Kind::Form => {
            let id = [name].into_iter().chain(section).find(|id| config.forms.contains_key(*id))?;
            Some(Resource::Form(id.into()))
        }
        _ => {
            let by_alias =
                || config.uploads.iter().find(|(_, uploads)| uploads.aliases.iter().any(|a| a == name));
            let (id, _) = config.uploads.get_key_value(name).or_else(by_alias)?;
            Some(Resource::Uploads { id: id.clone(), asked: name.into() })
        }
    }
}

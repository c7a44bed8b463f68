//! Communities and collections, and who may submit to a collection.

use std::sync::Arc;

use accession_types::requests::{NewDescribed, NewGroup};
use uuid::Uuid;

use super::{
    repository::{Repository, require},
    resource::Resource,
    rights::RightsChange,
    sessions::Sessions,
};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, Container, ContainerKind, Description, Group, Metadata},
    rules::{access::Act, metadata, patch::Operation, people::read_group},
    store::{
        containers,
        descriptions::{self, Subject},
        groups,
    },
};

pub(crate) struct Containers {
    repository: Arc<Repository>,
    sessions: Arc<Sessions>,
}

impl Containers {
    pub(super) fn new(repository: Arc<Repository>, sessions: Arc<Sessions>) -> Self {
        Self { repository, sessions }
    }

    pub(crate) async fn create(
        &self,
        caller: &Caller,
        kind: ContainerKind,
        parent: Option<Uuid>,
        body: impl Future<Output = Result<NewDescribed>>,
    ) -> Result<Resource> {
        require(caller, Act::Administer)?;
        let config = &self.repository.config;
        let metadata = metadata::read_named(body.await?, config)?;
        require_name_and_size(&metadata)?;
        let mut db = self.repository.begin(caller.party).await?;
        if let Some(parent) = parent
            && containers::load(&mut db, ContainerKind::Community, parent).await?.is_none()
        {
            return Err(unacceptable(format!("there is no parent community {parent}")));
        }
        let container = containers::insert(&mut db, kind, parent, &metadata, &config.handle_prefix).await?;
        db.commit().await.map(|()| Resource::Container(container.into()))
    }

    pub(crate) async fn patch(
        &self,
        caller: &Caller,
        kind: ContainerKind,
        id: Uuid,
        body: impl Future<Output = Result<Vec<Operation>>>,
    ) -> Result<Resource> {
        let (repository, seen) = (&self.repository, self.administered(caller, kind, id).await?);
        let operations = body.await?;
        let _room = repository.memory.edits.take_for_json(caller.party, seen.description.bytes).await?;
        let mut db = repository.begin(caller.party).await?;
        let locked = containers::lock(&mut db, kind, id).await?.ok_or(ApiError::NotFound(kind.name()))?;
        let mut metadata =
            descriptions::complete(&mut db, Subject::Container(id), &locked.description).await?;
        metadata::patch_all(&mut metadata, &operations, &repository.config)?;
        require_name_and_size(&metadata)?;
        containers::describe(&mut db, id, &metadata).await?;
        db.commit().await?;
        Ok(Resource::Container(Container { description: Description::of(&metadata), ..locked }.into()))
    }

    pub(crate) async fn create_submitters(
        &self,
        caller: &Caller,
        collection: Uuid,
        body: impl Future<Output = Result<NewGroup>>,
    ) -> Result<Resource> {
        self.administered(caller, ContainerKind::Collection, collection).await?;
        let (None, metadata) = read_group(body.await?, &self.repository.config)? else {
            return Err(unacceptable("a collection's submitters get their name from it"));
        };
        let mut db = self.repository.begin(caller.party).await?;
        let locked = containers::lock(&mut db, ContainerKind::Collection, collection).await?;
        if locked.is_some_and(|locked| locked.submitters.is_some()) {
            return Err(unacceptable("the collection has a submittersGroup already"));
        }
        let group = Group::submitters_of(collection, &metadata);
        super::groups::insert(&mut db, &group, &metadata).await?;
        containers::set_submitters(&mut db, collection, group.id).await?;
        db.commit().await.map(|()| Resource::Group(group.into()))
    }

    pub(crate) async fn delete_submitters(&self, caller: &Caller, collection: Uuid) -> Result<()> {
        let collection = self.administered(caller, ContainerKind::Collection, collection).await?;
        let Some(group) = collection.submitters else { return Ok(()) };
        let mut change = RightsChange::begin(&self.repository, caller).await?;
        groups::delete(&mut change.db, group).await?;
        change.commit(&self.sessions).await
    }

    async fn administered(&self, caller: &Caller, kind: ContainerKind, id: Uuid) -> Result<Container> {
        require(caller, Act::Administer)?;
        let found = containers::load(&mut *self.repository.reader(caller.party).await?, kind, id).await?;
        found.ok_or(ApiError::NotFound(kind.name()))
    }
}

fn require_name_and_size(metadata: &Metadata) -> Result<()> {
    metadata::require_size(metadata)?;
    match metadata.title().is_some_and(|name| !name.trim().is_empty()) {
        true => Ok(()),
        false => Err(unacceptable("it needs a name, or a dc.title")),
    }
}

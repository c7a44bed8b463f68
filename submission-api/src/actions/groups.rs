//! Groups and their members.

use std::sync::Arc;

use accession_shared::{database::Connection, http::quote};
use accession_types::requests::NewGroup;
use uuid::Uuid;

use super::{
    repository::{Repository, require},
    resource::Resource,
    rights::RightsChange,
    sessions::Sessions,
};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{ADMINISTRATORS, Caller, EVERYONE, Group, MemberKind, Metadata},
    rules::{access::Act, people::read_group},
    store::{containers, groups, people},
};

pub(crate) struct Groups {
    repository: Arc<Repository>,
    sessions: Arc<Sessions>,
}

impl Groups {
    pub(super) fn new(repository: Arc<Repository>, sessions: Arc<Sessions>) -> Self {
        Self { repository, sessions }
    }

    pub(crate) async fn create(
        &self,
        caller: &Caller,
        body: impl Future<Output = Result<NewGroup>>,
    ) -> Result<Resource> {
        require(caller, Act::Administer)?;
        let (name, metadata) = read_group(body.await?, &self.repository.config)?;
        let name = name.filter(|name| !name.trim().is_empty());
        let group = Group::new(name.ok_or_else(|| unacceptable("a new group needs a name"))?, &metadata);
        insert(&mut *self.repository.writer(caller.party).await?, &group, &metadata).await?;
        Ok(Resource::Group(group.into()))
    }

    pub(crate) async fn delete(&self, caller: &Caller, id: Uuid) -> Result<()> {
        require(caller, Act::Administer)?;
        let mut change = RightsChange::begin(&self.repository, caller).await?;
        if load(&mut change.db, id).await?.permanent {
            return Err(unacceptable("a permanent group cannot be deleted"));
        }
        if containers::has_submitters(&mut change.db, id).await? {
            return Err(unacceptable("a collection's submitters are deleted through its submittersGroup"));
        }
        groups::delete(&mut change.db, id).await?;
        change.commit(&self.sessions).await
    }

    /// All of them must exist.
    pub(crate) async fn add(
        &self,
        caller: &Caller,
        group: Uuid,
        kind: MemberKind,
        members: impl Future<Output = Result<Vec<Uuid>>>,
    ) -> Result<()> {
        require(caller, Act::Administer)?;
        load(&mut *self.repository.reader(caller.party).await?, group).await?;
        let members = members.await?;
        let mut change = RightsChange::begin(&self.repository, caller).await?;
        let db = &mut change.db;
        load(db, group).await?;
        for member in members {
            require_existing(db, kind, member).await?;
            match kind {
                MemberKind::Person => groups::add_person(db, group, member).await?,
                MemberKind::Subgroup if groups::within(db, member).await?.contains(&group) => {
                    return Err(unacceptable("that would make a cycle: a group cannot be inside itself"));
                }
                MemberKind::Subgroup => groups::add_subgroup(db, group, member).await?,
            }
        }
        if groups::within(db, ADMINISTRATORS).await?.contains(&EVERYONE) {
            return Err(unacceptable("that would make everyone an administrator"));
        }
        change.commit(&self.sessions).await
    }

    pub(crate) async fn remove(
        &self,
        caller: &Caller,
        group: Uuid,
        kind: MemberKind,
        member: Uuid,
    ) -> Result<()> {
        require(caller, Act::Administer)?;
        let mut change = RightsChange::begin(&self.repository, caller).await?;
        let db = &mut change.db;
        load(db, group).await?;
        require_existing(db, kind, member).await?;
        match kind {
            MemberKind::Person => groups::remove_person(db, group, member).await?,
            MemberKind::Subgroup => groups::remove_subgroup(db, group, member).await?,
        }
        change.commit(&self.sessions).await
    }
}

async fn load(db: &mut Connection, id: Uuid) -> Result<Group> {
    groups::load(db, id).await?.ok_or(ApiError::NotFound("group"))
}

async fn require_existing(db: &mut Connection, kind: MemberKind, member: Uuid) -> Result<()> {
    let exists = match kind {
        MemberKind::Person => people::load(db, member).await?.is_some(),
        MemberKind::Subgroup => groups::load(db, member).await?.is_some(),
    };
    if exists { Ok(()) } else { Err(unacceptable(format!("there is no such person or group: {member}"))) }
}

pub(super) async fn insert(db: &mut Connection, group: &Group, metadata: &Metadata) -> Result<()> {
    match groups::insert(db, group, metadata).await? {
        true => Ok(()),
        false => Err(unacceptable(format!("there is a group named {} already", quote(&group.name)))),
    }
}

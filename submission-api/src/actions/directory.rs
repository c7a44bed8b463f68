//! Groups, communities and collections: what an administrator sets a repository up with.

use std::collections::HashSet;

use accession_shared::{
    database::{Connection, Transaction},
    http::quote,
};
use uuid::Uuid;

use super::Api;
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{ADMINISTRATORS, EVERYONE, Group, Metadata, Place, PlaceKind},
    store::{counters::Counter, groups, people, places},
};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Member {
    Person,
    Subgroup,
}

/// A transaction that may change who is an administrator. Only one runs at a time.
pub(super) struct RightsChange {
    pub(super) transaction: Transaction,
    administrators: HashSet<Uuid>,
}

impl Api {
    pub(super) async fn begin_rights_change(&self) -> Result<RightsChange> {
        let mut transaction = self.database.begin().await?;
        Counter::RightsChanges.add(&mut transaction, 1).await?;
        Ok(RightsChange { administrators: groups::administrators(&mut transaction).await?, transaction })
    }

    /// Tokens say whether their bearer is an administrator, so those of a former one become void.
    pub(super) async fn commit_rights_change(&self, change: RightsChange) -> Result<()> {
        let RightsChange { mut transaction, administrators: before } = change;
        let after = groups::administrators(&mut transaction).await?;
        if after.is_empty() {
            return Err(unacceptable("that would leave no administrator who can sign in"));
        }
        for former in before.difference(&after) {
            people::raise_generation(&mut transaction, *former).await?;
        }
        transaction.commit().await?;
        self.announce_soon().await;
        Ok(())
    }

    pub(crate) async fn create_group(&self, name: String, metadata: Metadata) -> Result<Group> {
        let group = Group { id: Uuid::new_v4(), name, permanent: false, metadata };
        insert_group(&mut self.database.writer().await?, &group).await.map(|()| group)
    }

    pub(crate) async fn delete_group(&self, group: &Group) -> Result<()> {
        let mut change = self.begin_rights_change().await?;
        if group.permanent {
            return Err(unacceptable("a permanent group cannot be deleted"));
        }
        if places::has_submitters(&mut change.transaction, group.id).await? {
            return Err(unacceptable("a collection's submitters are deleted through its submittersGroup"));
        }
        groups::delete(&mut change.transaction, group.id).await?;
        self.commit_rights_change(change).await
    }

    /// Adds the members, or removes them. All must exist.
    pub(crate) async fn set_membership(
        &self,
        group: Uuid,
        kind: Member,
        members: &[Uuid],
        is_member: bool,
    ) -> Result<()> {
        let mut change = self.begin_rights_change().await?;
        let db = &mut change.transaction;
        groups::load(db, group).await?.ok_or(ApiError::NotFound("group"))?;
        for &member in members {
            let exists = match kind {
                Member::Person => people::load(db, member).await?.is_some(),
                Member::Subgroup => groups::load(db, member).await?.is_some(),
            };
            match (kind, is_member) {
                _ if !exists => {
                    return Err(unacceptable(format!("there is no such person or group: {member}")));
                }
                (Member::Person, true) => groups::add_person(db, group, member).await?,
                (Member::Person, false) => groups::remove_person(db, group, member).await?,
                (Member::Subgroup, true) if groups::within(db, member).await?.contains(&group) => {
                    return Err(unacceptable("that would make a cycle: a group cannot be inside itself"));
                }
                (Member::Subgroup, true) => groups::add_subgroup(db, group, member).await?,
                (Member::Subgroup, false) => groups::remove_subgroup(db, group, member).await?,
            }
        }
        if groups::within(db, ADMINISTRATORS).await?.contains(&EVERYONE) {
            return Err(unacceptable("that would make everyone an administrator"));
        }
        self.commit_rights_change(change).await
    }

    pub(crate) async fn create_place(
        &self,
        kind: PlaceKind,
        parent: Option<Uuid>,
        metadata: &Metadata,
    ) -> Result<Place> {
        let mut transaction = self.database.begin().await?;
        if let Some(parent) = parent
            && places::load(&mut transaction, PlaceKind::Community, parent).await?.is_none()
        {
            return Err(unacceptable(format!("there is no parent community {parent}")));
        }
        let place =
            places::insert(&mut transaction, kind, parent, metadata, &self.config.handle_prefix).await?;
        transaction.commit().await?;
        Ok(place)
    }

    pub(crate) async fn describe_place(
        &self,
        place: &Place,
        change: impl FnOnce(&mut Metadata) -> Result<()>,
    ) -> Result<Place> {
        let mut transaction = self.database.begin().await?;
        let mut place = places::lock(&mut transaction, place.id).await?;
        change(&mut place.metadata)?;
        places::describe(&mut transaction, &place).await?;
        transaction.commit().await?;
        Ok(place)
    }

    pub(crate) async fn create_submitters(&self, collection: &Place, metadata: Metadata) -> Result<Group> {
        let mut transaction = self.database.begin().await?;
        if places::lock(&mut transaction, collection.id).await?.submitters.is_some() {
            return Err(unacceptable("the collection has a submittersGroup already"));
        }
        let group = Group { metadata, ..Group::submitters_of(collection.id) };
        insert_group(&mut transaction, &group).await?;
        places::set_submitters(&mut transaction, collection.id, group.id).await?;
        transaction.commit().await?;
        Ok(group)
    }

    pub(crate) async fn delete_submitters(&self, collection: &Place) -> Result<()> {
        let Some(group) = collection.submitters else { return Ok(()) };
        let mut change = self.begin_rights_change().await?;
        groups::delete(&mut change.transaction, group).await?;
        self.commit_rights_change(change).await
    }
}

async fn insert_group(db: &mut Connection, group: &Group) -> Result<()> {
    match groups::insert(db, group).await? {
        true => Ok(()),
        false => Err(unacceptable(format!("there is a group named {} already", quote(&group.name)))),
    }
}

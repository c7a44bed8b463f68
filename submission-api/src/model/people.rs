//! People, groups, and who is asking.

use std::collections::HashSet;

use uuid::{Uuid, uuid};

use super::Metadata;

/// The two groups that always exist. Their ids are the same everywhere, so configuration can name them.
pub(crate) const EVERYONE: Uuid = uuid!("00000000-0000-4000-8000-000000000001");
pub(crate) const ADMINISTRATORS: Uuid = uuid!("00000000-0000-4000-8000-000000000002");

#[derive(Clone)]
pub(crate) struct Person {
    pub(crate) id: Uuid,
    pub(crate) email: String,
    pub(crate) password_hash: Option<String>,
    pub(crate) can_log_in: bool,
    pub(crate) netid: Option<String>,
    pub(crate) metadata: Metadata,
    pub(crate) last_active: i64,
    /// Tokens of lower generations are void.
    pub(crate) generation: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub(crate) id: Uuid,
    pub(crate) name: String,
    pub(crate) permanent: bool,
    pub(crate) metadata: Metadata,
}

#[derive(Clone, Default)]
pub(crate) struct Caller {
    /// Absent for a visitor.
    pub(crate) person: Option<Person>,
    /// Every group that they are in, directly or through subgroups.
    pub(crate) groups: HashSet<Uuid>,
}

impl Caller {
    pub(crate) fn is(&self, person: Uuid) -> bool {
        self.person.as_ref().is_some_and(|own| own.id == person)
    }

    pub(crate) fn is_in(&self, group: Uuid) -> bool {
        group == EVERYONE || self.groups.contains(&group)
    }

    pub(crate) fn is_administrator(&self) -> bool {
        self.is_in(ADMINISTRATORS)
    }
}

impl Group {
    /// Named as DSpace names it.
    pub(crate) fn submitters_of(collection: Uuid) -> Self {
        let name = format!("COLLECTION_{collection}_SUBMIT");
        Self { id: Uuid::new_v4(), name, permanent: false, metadata: Metadata::default() }
    }
}

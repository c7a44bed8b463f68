//! People and groups.

use uuid::{Uuid, uuid};

use super::metadata::{Description, Metadata};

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
    pub(crate) description: Description,
    pub(crate) last_active: i64,
    /// Tokens of lower generations are void.
    pub(crate) generation: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub(crate) id: Uuid,
    pub(crate) name: String,
    pub(crate) permanent: bool,
    pub(crate) description: Description,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MemberKind {
    Person,
    Subgroup,
}

impl Person {
    /// Someone who may sign in, once they have a password.
    pub(crate) fn new(email: String, now: i64) -> Self {
        Self {
            id: Uuid::new_v4(),
            email,
            password_hash: None,
            can_log_in: true,
            netid: None,
            description: Description::of(&Metadata::default()),
            last_active: now,
            generation: 0,
        }
    }
}

impl Group {
    pub(crate) fn new(name: String, metadata: &Metadata) -> Self {
        Self { id: Uuid::new_v4(), name, permanent: false, description: Description::of(metadata) }
    }

    /// Named as DSpace names it.
    pub(crate) fn submitters_of(collection: Uuid, metadata: &Metadata) -> Self {
        Self::new(format!("COLLECTION_{collection}_SUBMIT"), metadata)
    }
}

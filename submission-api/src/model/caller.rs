//! Who is asking.

use std::{collections::HashSet, net::IpAddr};

use uuid::Uuid;

use super::people::{ADMINISTRATORS, EVERYONE, Person};

#[derive(Clone)]
pub(crate) struct Caller {
    /// Absent for a visitor.
    pub(crate) person: Option<Person>,
    /// Every group that they are in, directly or through subgroups.
    pub(crate) groups: HashSet<Uuid>,
    pub(crate) credential: Credential,
    pub(crate) party: Party,
}

/// How a caller has shown who they are, and what that is good for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Credential {
    None,
    Login,
    /// A token in a link. It is good for downloads alone, and with a bitstream only for that one.
    Download(Option<Uuid>),
}

/// Whose share of memory and database connections a request uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Party {
    Person(Uuid),
    /// By their address, if the request came over the network.
    Visitor(Option<IpAddr>),
}

impl Caller {
    pub(crate) fn visitor(address: Option<IpAddr>) -> Self {
        Self {
            person: None,
            groups: HashSet::new(),
            credential: Credential::None,
            party: Party::Visitor(address),
        }
    }

    pub(crate) fn known(person: Person, groups: HashSet<Uuid>, credential: Credential) -> Self {
        Self { party: Party::Person(person.id), person: Some(person), groups, credential }
    }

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

//! Changes to who has which rights, and seeing those that others have made.

use std::collections::HashSet;

use accession_shared::database::{Connection, Transaction};
use uuid::Uuid;

use super::{repository::Repository, sessions::Sessions, shares::Held};
use crate::{
    error::{Result, unacceptable},
    model::{Caller, Credential},
    store::{counters::Counter, groups, people},
};

/// A transaction that may change who is an administrator. Only one runs at a time.
pub(super) struct RightsChange {
    pub(super) db: Held<Transaction>,
    administrators: HashSet<Uuid>,
}

impl RightsChange {
    pub(super) async fn begin(repository: &Repository, caller: &Caller) -> Result<Self> {
        let mut db = repository.begin(caller.party).await?;
        Counter::RightsChanges.add(&mut db, 1).await?;
        Ok(Self { administrators: groups::administrators(&mut db).await?, db })
    }

    /// Tokens say whether their bearer is an administrator, so those of a former one become void.
    pub(super) async fn commit(self, sessions: &Sessions) -> Result<()> {
        let Self { mut db, administrators: before } = self;
        let after = groups::administrators(&mut db).await?;
        if after.is_empty() {
            return Err(unacceptable("that would leave no administrator who can sign in"));
        }
        for former in before.difference(&after) {
            people::raise_generation(&mut db, *former).await?;
        }
        db.commit().await?;
        sessions.announce_soon().await;
        Ok(())
    }
}

/// The caller with the rights that they have now. A request with a large body may have begun hours ago.
/// Signing out since then takes none away.
pub(super) async fn as_of_now(db: &mut Connection, caller: &Caller) -> Result<Caller> {
    let Some(known) = &caller.person else { return Ok(caller.clone()) };
    Ok(match people::load(db, known.id).await?.filter(|person| person.can_log_in) {
        Some(person) => Caller::known(person, groups::of_person(db, known.id).await?, caller.credential),
        None => {
            Caller { person: None, groups: HashSet::new(), credential: Credential::None, party: caller.party }
        }
    })
}

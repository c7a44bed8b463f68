//! Sources of numbers, and the sizes of long lists.

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Starts,
    DraftIds,
    Handles,
    RightsChanges,
    /// Everyone's, or one person's.
    Drafts(Option<Uuid>),
    Archived(Option<Uuid>),
}

impl Counter {
    fn name(self) -> String {
        let list = |name: &str, person: Option<Uuid>| {
            person.map_or(name.to_owned(), |person| format!("{name}/{person}"))
        };
        match self {
            Self::Starts => "starts".into(),
            Self::DraftIds => "draft-ids".into(),
            Self::RightsChanges => "rights-changes".into(),
            Self::Handles => "handles".into(),
            Self::Drafts(person) => list("drafts", person),
            Self::Archived(person) => list("archived", person),
        }
    }

    /// Returns the new value, and locks the counter until the transaction ends.
    pub(crate) async fn add(self, db: &mut Connection, amount: i64) -> Result<i64> {
        let upsert = sql("INSERT INTO api_counters (name, value) VALUES ($1, $2)
            ON CONFLICT (name) DO UPDATE SET value = api_counters.value + $2 RETURNING value");
        db.one(upsert.bind(&self.name()).bind(amount)).await?.get("value")
    }

    pub(crate) async fn value(self, db: &mut Connection) -> Result<u64> {
        let row =
            db.optional(sql("SELECT value FROM api_counters WHERE name = $1").bind(&self.name())).await?;
        row.map_or(Ok(0), |row| row.get("value"))
    }
}

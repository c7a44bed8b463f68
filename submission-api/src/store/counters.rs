//! Sources of numbers. Counting also serves as a lock.

use accession_shared::database::{Connection, Result, sql};

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Starts,
    DraftIds,
    Handles,
    RightsChanges,
}

impl Counter {
    fn name(self) -> &'static str {
        match self {
            Self::Starts => "starts",
            Self::DraftIds => "draft-ids",
            Self::Handles => "handles",
            Self::RightsChanges => "rights-changes",
        }
    }

    /// Returns the new value, and locks the counter until the transaction ends.
    pub(crate) async fn add(self, db: &mut Connection, amount: i64) -> Result<i64> {
        let upsert = sql("INSERT INTO api_counters (name, value) VALUES ($1, $2)
            ON CONFLICT (name) DO UPDATE SET value = api_counters.value + $2 RETURNING value");
        db.one(upsert.bind(self.name()).bind(amount)).await?.get("value")
    }

    pub(crate) async fn value(self, db: &mut Connection) -> Result<u64> {
        let row =
            db.optional(sql("SELECT value FROM api_counters WHERE name = $1").bind(self.name())).await?;
        row.map_or(Ok(0), |row| row.get("value"))
    }
}

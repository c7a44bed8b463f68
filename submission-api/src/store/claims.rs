//! Claims are noted before they are made. A granted one makes an object ours to free, so one whose
//! reply was lost has to be repeated.

use std::time::Duration;

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

use super::due::Queue;

/// When a claim that is still on record is repeated.
const REPEAT_AFTER: Duration = Duration::from_secs(15);
const QUEUE: Queue = Queue { table: "api_claims", key: "id", due_at: "repeat_at", pause: REPEAT_AFTER };

pub(crate) struct ClaimNote {
    pub(crate) id: Uuid,
    pub(crate) upload: String,
    pub(crate) person: Uuid,
    pub(crate) submitter: Option<Uuid>,
}

impl ClaimNote {
    pub(crate) async fn insert(&self, db: &mut Connection) -> Result<()> {
        let insert = sql(
            "INSERT INTO api_claims (id, upload, person, submitter, repeat_at) VALUES ($1, $2, $3, $4, {now} + $5)",
        );
        let insert =
            insert.bind(self.id).bind(&self.upload).bind(self.person).bind(self.submitter).bind(REPEAT_AFTER);
        db.execute(insert).await.map(drop)
    }

    pub(crate) async fn remove(&self, db: &mut Connection) -> Result<()> {
        db.execute(sql("DELETE FROM api_claims WHERE id = $1").bind(self.id)).await.map(drop)
    }

    pub(crate) async fn take_due(db: &mut Connection, most: u32) -> Result<Vec<Self>> {
        let rows = db.all(QUEUE.take(most, "", "id, upload, person, submitter")).await?;
        rows.iter()
            .map(|row| {
                let (upload, submitter) = (row.get("upload")?, row.optional("submitter")?);
                Ok(Self { id: row.get("id")?, upload, person: row.get("person")?, submitter })
            })
            .collect()
    }
}

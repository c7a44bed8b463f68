//! Claims are noted before they are made. A granted one makes an object ours to free, so one whose
//! reply was lost has to be repeated.

use std::time::Duration;

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

/// When a claim that is still on record is repeated.
const REPEAT_AFTER: Duration = Duration::from_secs(15);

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
        let update = sql("UPDATE api_claims SET repeat_at = {now} + $2
            WHERE id IN (SELECT id FROM api_claims WHERE repeat_at <= {now} ORDER BY repeat_at LIMIT $1 {skip_locked})
            RETURNING *");
        let rows = db.all(update.bind(most).bind(REPEAT_AFTER)).await?;
        rows.iter()
            .map(|row| {
                let (upload, submitter) = (row.get("upload")?, row.optional("submitter")?);
                Ok(Self { id: row.get("id")?, upload, person: row.get("person")?, submitter })
            })
            .collect()
    }
}

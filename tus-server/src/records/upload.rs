//! The record of one upload.

use std::time::Duration;

use accession_shared::{
    database::{Connection, DatabaseError, Result, Row, sql},
    digest::{DigestState, Digests},
    storage::{StorageId, StoredObject},
};
use uuid::Uuid;

use super::Metadata;

/// What [`Upload::read`] needs. A final's own columns lie behind the tail, which SQLite would have to
/// pass for any other upload.
pub(super) const COLUMNS: &str = "storage_id, id, owner, kind, state, failure, length, metadata, concat, \
    expected_md5, expected_sha256, awaits_completion, committed, digest_state, object_key, multipart_id, \
    holder, lease_until, created_at, finished_at, claimable_until, expires_at, {now} AS read_at, \
    CASE WHEN kind = 'final' THEN tokens_since END AS tokens_since, \
    CASE WHEN kind = 'final' THEN caller END AS caller";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Plain,
    Partial,
    Final,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum State {
    Open,
    Finished,
    /// It can never finish, for this reason.
    Failed(String),
    /// Deleted or expired. The record stays until its storage has been swept.
    Terminated,
}

/// What the client said that the whole file's digests will be, in hex.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ExpectedDigests {
    pub(crate) md5: Option<String>,
    pub(crate) sha256: Option<String>,
}

impl ExpectedDigests {
    /// The name of an algorithm whose digest is not as expected.
    pub(crate) fn mismatch(&self, found: &Digests) -> Option<&'static str> {
        [("md5", &self.md5, &found.md5), ("sha-256", &self.sha256, &found.sha256)]
            .into_iter()
            .find(|(_, expected, found)| expected.as_ref().is_some_and(|expected| expected != *found))
            .map(|(name, ..)| name)
    }
}

/// An upload as it was at `read_at`. Times are Unix milliseconds by the database's clock.
#[derive(Clone, Debug)]
pub(crate) struct Upload {
    pub(crate) storage_id: StorageId,
    pub(crate) id: String,
    pub(crate) owner: Uuid,
    pub(crate) kind: Kind,
    pub(crate) state: State,
    pub(crate) length: Option<u64>,
    pub(crate) offset: u64,
    pub(crate) metadata: Metadata,
    pub(crate) concat: Option<String>,
    pub(crate) expected: ExpectedDigests,
    pub(crate) awaits_completion: bool,
    /// Set once finished, and kept after termination.
    pub(crate) object: Option<StoredObject>,
    pub(crate) multipart_id: Option<String>,
    /// When the lease ends, if someone has taken it and not given it back.
    pub(crate) leased_until: Option<i64>,
    pub(crate) created_at: i64,
    /// The owner's tokens that were valid at some moment since then work for it.
    pub(crate) tokens_since: i64,
    /// The address that an anonymous final was asked for from.
    pub(crate) caller: Option<String>,
    pub(crate) finished_at: Option<i64>,
    pub(crate) claimable_until: Option<i64>,
    pub(crate) expires_at: Option<i64>,
    pub(crate) read_at: i64,
}

pub(crate) struct NewUpload {
    pub(crate) storage_id: StorageId,
    pub(crate) id: String,
    pub(crate) owner: Uuid,
    pub(crate) kind: Kind,
    pub(crate) length: Option<u64>,
    pub(crate) metadata: Metadata,
    pub(crate) expected: ExpectedDigests,
    pub(crate) as_final: Option<NewFinal>,
}

pub(crate) struct NewFinal {
    pub(crate) concat: String,
    /// No two finals that are open or finished have the same.
    pub(crate) fingerprint: String,
    pub(crate) tokens_since: Option<i64>,
    pub(crate) caller: Option<String>,
}

pub(super) fn read_object(row: &Row) -> Result<Option<StoredObject>> {
    let Some(key) = row.optional("object_key")? else { return Ok(None) };
    let digests = row.get::<DigestState>("digest_state")?.digests();
    Ok(Some(StoredObject { key, size: row.get("committed")?, digests }))
}

impl Upload {
    /// Every byte is committed, but the object is not complete: no client may see this offset.
    pub(crate) fn is_finishing(&self) -> bool {
        self.state == State::Open && self.length == Some(self.offset)
    }

    pub(crate) fn is_being_written(&self) -> bool {
        self.leased_until.is_some_and(|until| until > self.read_at)
    }

    /// Terminated, or past its time with nobody writing to it.
    pub(crate) fn is_gone(&self) -> bool {
        self.state == State::Terminated
            || (self.expires_at.is_some_and(|at| at <= self.read_at) && !self.is_being_written())
    }

    pub(super) fn read(row: &Row) -> Result<Self> {
        let unknown = |value: &str| {
            DatabaseError::Failed(format!("an upload's record holds the unknown value {value}"))
        };
        let created_at = row.get("created_at")?;
        Ok(Self {
            storage_id: row.get("storage_id")?,
            id: row.get("id")?,
            owner: row.get("owner")?,
            kind: match &*row.get::<String>("kind")? {
                "plain" => Kind::Plain,
                "partial" => Kind::Partial,
                "final" => Kind::Final,
                other => return Err(unknown(other)),
            },
            state: match &*row.get::<String>("state")? {
                "open" => State::Open,
                "finished" => State::Finished,
                "failed" => State::Failed(row.get("failure")?),
                "terminated" => State::Terminated,
                other => return Err(unknown(other)),
            },
            length: row.optional("length")?,
            offset: row.get("committed")?,
            metadata: Metadata(row.get("metadata")?),
            concat: row.optional("concat")?,
            expected: ExpectedDigests {
                md5: row.optional("expected_md5")?,
                sha256: row.optional("expected_sha256")?,
            },
            awaits_completion: row.get("awaits_completion")?,
            object: read_object(row)?,
            multipart_id: row.optional("multipart_id")?,
            leased_until: row.optional::<Uuid>("holder")?.and(Some(row.get("lease_until")?)),
            created_at,
            tokens_since: row.optional("tokens_since")?.unwrap_or(created_at),
            caller: row.optional("caller")?,
            finished_at: row.optional("finished_at")?,
            claimable_until: row.optional("claimable_until")?,
            expires_at: row.optional("expires_at")?,
            read_at: row.get("read_at")?,
        })
    }

    pub(super) fn read_optional(row: Option<Row>) -> Result<Option<Self>> {
        row.as_ref().map(Self::read).transpose()
    }

    pub(crate) async fn find(db: &mut Connection, id: &str) -> Result<Option<Self>> {
        Self::read_optional(
            db.optional(sql("SELECT").and(COLUMNS).and("FROM tus_uploads WHERE id = $1").bind(id)).await?,
        )
    }

    pub(crate) async fn load(db: &mut Connection, id: StorageId) -> Result<Option<Self>> {
        let select = sql("SELECT").and(COLUMNS).and("FROM tus_uploads WHERE storage_id = $1").bind(id);
        Self::read_optional(db.optional(select).await?)
    }

    /// The open or finished final with this fingerprint.
    pub(crate) async fn find_final(db: &mut Connection, fingerprint: &str) -> Result<Option<Self>> {
        let select = sql("SELECT").and(COLUMNS);
        let select = select.and("FROM tus_uploads WHERE fingerprint = $1 AND state IN ('open', 'finished')");
        Self::read_optional(db.optional(select.bind(fingerprint)).await?)
    }

    /// Frees the fingerprint of a final that is past its time, and only waits to be terminated.
    pub(crate) async fn free_fingerprint(db: &mut Connection, fingerprint: &str) -> Result<()> {
        let update = sql("UPDATE tus_uploads SET fingerprint = NULL
            WHERE fingerprint = $1 AND state IN ('open', 'finished')
              AND expires_at <= {now} AND (holder IS NULL OR lease_until <= {now})");
        db.execute(update.bind(fingerprint)).await.map(drop)
    }

    /// `None` if the id or the fingerprint is taken. A final does not expire: it ends with its partials.
    pub(crate) async fn insert(
        db: &mut Connection,
        new: &NewUpload,
        lifetime: Duration,
    ) -> Result<Option<Self>> {
        let whole = new.as_final.as_ref();
        let insert =
            sql("INSERT INTO tus_uploads (storage_id, id, owner, kind, state, length, metadata, concat,
                expected_md5, expected_sha256, digest_state, created_at, expires_at, finish_at,
                fingerprint, tokens_since, caller)
            VALUES ($1, $2, $3, $4, 'open', $5, $6, $7, $8, $9, $10, {now}, {now} + $11, {now} + $12, $13, $14, $15)
            ON CONFLICT DO NOTHING RETURNING")
            .and(COLUMNS)
            .bind(new.storage_id)
            .bind(&new.id)
            .bind(new.owner)
            .bind(match new.kind {
                Kind::Plain => "plain",
                Kind::Partial => "partial",
                Kind::Final => "final",
            })
            .bind(new.length)
            .bind(new.metadata.header())
            .bind(whole.map(|whole| &whole.concat))
            .bind(new.expected.md5.as_ref())
            .bind(new.expected.sha256.as_ref())
            .bind(&*DigestState::default().encode())
            .bind(whole.is_none().then_some(lifetime))
            .bind(whole.map(|_| Duration::from_secs(1)))
            .bind(whole.map(|whole| &whole.fingerprint))
            .bind(whole.and_then(|whole| whole.tokens_since))
            .bind(whole.and_then(|whole| whole.caller.as_ref()));
        Self::read_optional(db.optional(insert).await?)
    }

    /// Also ends any lease. `None` if it was terminated already.
    pub(crate) async fn terminate(db: &mut Connection, id: StorageId) -> Result<Option<Self>> {
        let update = sql("UPDATE tus_uploads
            SET state = 'terminated', holder = NULL, tail = NULL, expires_at = NULL, finish_at = NULL, sweep_at = {now}
            WHERE storage_id = $1 AND state <> 'terminated' RETURNING");
        Self::read_optional(db.optional(update.and(COLUMNS).bind(id)).await?)
    }

    /// Makes a finished upload's object the API's. `None` if it has been terminated or has expired.
    pub(crate) async fn claim(db: &mut Connection, id: StorageId, window: Duration) -> Result<Option<Self>> {
        let update = sql("UPDATE tus_uploads
            SET claimable_until = COALESCE(claimable_until, {now} + $2),
                expires_at = CASE WHEN claimable_until IS NULL THEN {now} + $2 ELSE expires_at END
            WHERE storage_id = $1
              AND (claimable_until IS NOT NULL OR (state = 'finished' AND (expires_at IS NULL OR expires_at > {now})))
            RETURNING");
        Self::read_optional(db.optional(update.and(COLUMNS).bind(id).bind(window)).await?)
    }

    pub(crate) async fn note_completion(db: &mut Connection, id: StorageId) -> Result<()> {
        db.execute(sql("UPDATE tus_uploads SET awaits_completion = 0 WHERE storage_id = $1").bind(id))
            .await
            .map(drop)
    }
}

//! Commits of one writer, each fenced by its lease.

use std::time::Duration;

use accession_shared::{
    database::{Database, DatabaseError, Statement, Transaction, sql},
    digest::DigestState,
    storage::StoredObject,
    write::{Commit, End, Fragment, Ledger, Part, WriteError},
};
use async_trait::async_trait;
use parking_lot::Mutex;
use tokio::time::Instant;

use super::{Upload, events::Event, leases::Fence, pieces, upload::COLUMNS};

/// Bytes already in storage are worth waiting out a database restart for.
const RETRY_FOR: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(250);

type Result<T> = std::result::Result<T, WriteError>;
type FinishEvent = Box<dyn Fn(&StoredObject) -> Option<Event> + Send + Sync>;

/// What a writer's commits record besides bytes.
pub(crate) struct WriteTerms {
    pub(crate) length: Option<u64>,
    pub(crate) lifetime: Duration,
    pub(crate) finished_lifetime: Option<Duration>,
    pub(crate) awaits_completion: bool,
    /// Stored in the transaction that finishes the upload.
    pub(crate) finish_event: FinishEvent,
}

pub(crate) struct UploadLedger {
    database: Database,
    fence: Fence,
    terms: WriteTerms,
    latest: Mutex<Upload>,
}

impl UploadLedger {
    pub(crate) fn new(database: Database, fence: Fence, upload: Upload, terms: WriteTerms) -> Self {
        Self { database, fence, terms, latest: Mutex::new(upload) }
    }

    /// The upload as the last commit left it.
    pub(crate) fn upload(&self) -> Upload {
        self.latest.lock().clone()
    }

    /// Binds `$1` and `$2`.
    fn fenced(&self, statement: Statement) -> Statement {
        statement.bind(self.fence.upload).bind(self.fence.epoch)
    }

    async fn try_commit(&self, commit: &Commit, copies: &[Fragment]) -> Result<()> {
        let (update, event) = match &commit.end {
            Some(End::Finished(object)) => (self.finish(commit, object), (self.terms.finish_event)(object)),
            _ => (self.advance(commit), None),
        };
        let is_finished = matches!(commit.end, Some(End::Finished(_)));
        let ends_pieces = is_finished && commit.parts_end > 0;
        let is_one_statement =
            event.is_none() && !ends_pieces && commit.new_parts.is_empty() && commit.new_fragments.is_empty();

        let read = |row| Upload::read_optional(row)?.ok_or(WriteError::Fenced);
        let upload = if is_one_statement {
            read(self.database.writer().await?.optional(update).await?)?
        } else {
            let mut transaction = self.database.begin().await?;
            let upload = read(transaction.optional(update).await?)?;
            if is_finished {
                self.forget_pieces(&mut transaction).await?;
            } else {
                self.record_pieces(&mut transaction, commit, copies).await?;
            }
            if let Some(event) = event {
                event.insert(&mut transaction).await?;
            }
            transaction.commit().await?;
            upload
        };
        *self.latest.lock() = upload;
        Ok(())
    }

    fn advance(&self, commit: &Commit) -> Statement {
        let offset = commit.digest.length();
        let (length, next_part) = match commit.end {
            Some(End::Sealed) => (Some(offset), None),
            Some(End::Suspended { next_part }) => (self.terms.length, Some(next_part)),
            _ => (self.terms.length, None),
        };
        // An upload that has all its bytes no longer expires, and is finished even if nobody asks.
        self.fenced(sql("UPDATE tus_uploads
            SET revision = $3, committed = $4, digest_state = $5, parts_end = $6, tail = $7, length = $8,
                next_part = COALESCE($9, next_part),
                holder = CASE WHEN $9 IS NULL THEN holder END,
                finish_at = CASE WHEN $4 = $8 THEN {now} ELSE finish_at END,
                expires_at = CASE WHEN $4 = $8 OR expires_at IS NULL THEN NULL
                                  WHEN $4 > committed THEN {now} + $10 ELSE expires_at END
            WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL AND revision <= $3 RETURNING"))
            .and(COLUMNS)
            .bind(commit.revision)
            .bind(offset)
            .bind(&*commit.digest.encode())
            .bind(commit.parts_end)
            .bind(Some(&*commit.tail).filter(|tail| !tail.is_empty()))
            .bind(length)
            .bind(next_part)
            .bind(self.terms.lifetime)
    }

    fn finish(&self, commit: &Commit, object: &StoredObject) -> Statement {
        // A file that went to storage in one piece, at the first try, left nothing to sweep.
        self.fenced(sql("UPDATE tus_uploads
            SET state = 'finished', holder = NULL, tail = NULL, finish_at = NULL, finished_at = {now},
                committed = $3, length = $3, digest_state = $4, object_key = $5, awaits_completion = $6,
                expires_at = {now} + $7,
                sweep_at = CASE WHEN $8 = 1 AND (unsettled = 1 OR epoch > 1 OR revision > 0) THEN {now} END
            WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL RETURNING"))
            .and(COLUMNS)
            .bind(object.size)
            .bind(&*commit.digest.encode())
            .bind(&object.key)
            .bind(self.terms.awaits_completion)
            .bind(self.terms.finished_lifetime)
            .bind(commit.parts_end > 0)
    }

    async fn record_pieces(
        &self,
        db: &mut Transaction,
        commit: &Commit,
        copies: &[Fragment],
    ) -> std::result::Result<(), DatabaseError> {
        let id = self.fence.upload;
        let row = |fragment: &Fragment| {
            [id.into(), fragment.start.into(), fragment.size.into(), (&fragment.key).into()]
        };
        if !commit.new_parts.is_empty() {
            let part_row = |part: &Part| {
                [id.into(), part.number.into(), part.size.into(), (&part.etag).into(), true.into()]
            };
            let insert = "INSERT INTO tus_parts (upload, number, size, etag, is_checked)
                VALUES {rows} ON CONFLICT DO NOTHING";
            db.with_rows(insert, commit.new_parts.iter().map(part_row).collect()).await?;
            let insert = "INSERT INTO tus_part_copies (upload, start, size, object_key)
                VALUES {rows} ON CONFLICT DO NOTHING";
            db.with_rows(insert, copies.iter().map(row).collect()).await?;
            let delete = sql("DELETE FROM tus_fragments WHERE upload = $1 AND start < $2");
            db.execute(delete.bind(id).bind(commit.parts_end)).await?;
        }
        let insert = "INSERT INTO tus_fragments (upload, start, size, object_key) VALUES {rows} ON CONFLICT DO NOTHING";
        db.with_rows(insert, commit.new_fragments.iter().map(row).collect()).await.map(drop)
    }

    async fn forget_pieces(&self, db: &mut Transaction) -> std::result::Result<(), DatabaseError> {
        for table in ["tus_parts", "tus_part_copies", "tus_fragments"] {
            db.execute(sql("DELETE FROM").and(table).and("WHERE upload = $1").bind(self.fence.upload))
                .await?;
        }
        Ok(())
    }

    /// Forgets every committed byte, and gives the lease back. Only for a final: no client knows its offset.
    pub(crate) async fn start_over(&self) -> Result<()> {
        let update = self.fenced(sql("UPDATE tus_uploads
            SET committed = 0, digest_state = $3, parts_end = 0, tail = NULL, holder = NULL, unsettled = 1
            WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL"));
        let mut transaction = self.database.begin().await?;
        if transaction.execute(update.bind(&*DigestState::default().encode())).await? == 0 {
            return Err(WriteError::Fenced);
        }
        self.forget_pieces(&mut transaction).await?;
        Ok(transaction.commit().await?)
    }
}

#[async_trait]
impl Ledger for UploadLedger {
    async fn confirm(&self) -> Result<()> {
        let select =
            sql("SELECT 1 FROM tus_uploads WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL");
        self.database.reader().await?.optional(self.fenced(select)).await?.map(drop).ok_or(WriteError::Fenced)
    }

    async fn reserve_parts(&self, multipart_id: &str, next_part: u32) -> Result<()> {
        retry(|| async {
            let update = self.fenced(sql("UPDATE tus_uploads
                SET next_part = CASE WHEN multipart_id = $3 AND next_part > $4 THEN next_part ELSE $4 END,
                    multipart_id = $3
                WHERE storage_id = $1 AND epoch = $2 AND holder IS NOT NULL"));
            match self.database.writer().await?.execute(update.bind(multipart_id).bind(next_part)).await? {
                0 => Err(WriteError::Fenced),
                _ => Ok(()),
            }
        })
        .await
    }

    async fn commit(&self, commit: &Commit) -> Result<()> {
        self.commit_with_copies(commit, &[]).await
    }

    async fn commit_with_copies(&self, commit: &Commit, copies: &[Fragment]) -> Result<()> {
        retry(|| self.try_commit(commit, copies)).await
    }

    async fn parts(&self) -> Result<Vec<Part>> {
        Ok(pieces::parts(&mut self.database.reader().await?, self.fence.upload).await?)
    }

    async fn last_part(&self) -> Result<Option<Part>> {
        Ok(pieces::last_part(&mut self.database.reader().await?, self.fence.upload).await?)
    }

    async fn has_unchecked_parts(&self) -> Result<bool> {
        let select = sql("SELECT 1 FROM tus_parts WHERE upload = $1 AND is_checked = 0 LIMIT 1");
        Ok(self.database.reader().await?.optional(select.bind(self.fence.upload)).await?.is_some())
    }

    async fn fragments(&self) -> Result<Vec<Fragment>> {
        Ok(pieces::fragments(&mut self.database.reader().await?, self.fence.upload).await?)
    }

    async fn copies(&self) -> Result<Vec<Fragment>> {
        Ok(pieces::copies(&mut self.database.reader().await?, self.fence.upload).await?)
    }
}

/// For statements that are safe to repeat.
async fn retry<F: Future<Output = Result<()>>>(attempt: impl Fn() -> F) -> Result<()> {
    let deadline = Instant::now() + RETRY_FOR;
    loop {
        match attempt().await {
            Err(WriteError::Database(_)) if Instant::now() < deadline => {
                tokio::time::sleep(RETRY_PAUSE).await
            }
            outcome => return outcome,
        }
    }
}

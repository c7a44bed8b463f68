//! Uploads that failed because storage lacked their bytes. Their records still say where those lay.

use std::time::Duration;

use accession_shared::{
    database::{Connection, Result, sql},
    storage::{StorageId, Unfinished},
};

use super::{Upload, pieces, upload::COLUMNS};

/// The stored cause of such a failure.
pub(crate) const LOST: &str = "storage has lost some of its bytes";

/// The newest that have not expired. No finals: those are simply asked for again.
pub(crate) async fn newest(db: &mut Connection, most: u32) -> Result<Vec<Upload>> {
    let select = sql("SELECT").and(COLUMNS).and(
        "FROM tus_uploads
        WHERE expires_at > {now} AND state = 'failed' AND failure = $1 AND kind <> 'final' AND committed > 0
        ORDER BY expires_at DESC LIMIT $2",
    );
    db.all(select.bind(LOST).bind(most)).await?.iter().map(Upload::read).collect()
}

pub(crate) async fn committed_bytes(db: &mut Connection, upload: &Upload) -> Result<Unfinished> {
    let id = upload.storage_id;
    let fragments = [pieces::fragments(db, id).await?, pieces::copies(db, id).await?].concat();
    let parts = pieces::parts(db, id).await?;
    Ok(Unfinished { id, size: upload.offset, multipart_id: upload.multipart_id.clone(), parts, fragments })
}

/// Makes it an open upload again, which lives for `lifetime` or, with all its bytes, is finished.
pub(crate) async fn reopen(db: &mut Connection, id: StorageId, lifetime: Duration) -> Result<bool> {
    let update = sql("UPDATE tus_uploads
        SET state = 'open', failure = NULL,
            finish_at = CASE WHEN committed = length THEN {now} END,
            expires_at = CASE WHEN committed = length THEN NULL ELSE {now} + $3 END
        WHERE storage_id = $1 AND state = 'failed' AND failure = $2");
    Ok(db.execute(update.bind(id).bind(LOST).bind(lifetime)).await? == 1)
}

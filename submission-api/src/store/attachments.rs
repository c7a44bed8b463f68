//! What the tus server has yet to hear about claimed objects. It takes a claim for an attachment, so it
//! is told only of an object that was not attached, and again if that is attached later.

use std::time::Duration;

use accession_shared::{
    claim::Attachments,
    database::{Connection, Parameter, Result},
};

use super::due::Queue;

/// When an object that is still pending counts as refused: its patch has died, or is very slow.
pub(super) const REPORT_AFTER: Duration = Duration::from_secs(15);

const QUEUE: Queue =
    Queue { table: "api_objects", key: "object_key", due_at: "report_at", pause: REPORT_AFTER };

/// Each comes again later until [`note_heard`].
pub(crate) async fn take_due(db: &mut Connection, most: u32) -> Result<Vec<String>> {
    db.all(QUEUE.take(most, "", "object_key")).await?.iter().map(|row| row.get("object_key")).collect()
}

/// What there is to say about these objects, due or not.
pub(crate) async fn settle(db: &mut Connection, keys: &[String]) -> Result<Attachments> {
    // An older replica adds a bitstream without a word in `attachment`.
    let update = "UPDATE api_objects
        SET attachment = CASE WHEN attachment = 'attached' OR EXISTS (
                SELECT 1 FROM api_bitstreams WHERE api_bitstreams.object_key = api_objects.object_key)
                THEN 'attached' ELSE 'refused' END
        WHERE object_key IN (
            SELECT object_key FROM api_objects
            WHERE object_key IN (VALUES {rows}) AND report_at IS NOT NULL {skip_locked})
        RETURNING object_key, attachment";
    let mut report = Attachments::default();
    for row in db.with_rows(update, keys.iter().map(|key| [key.into()]).collect()).await? {
        match &*row.get::<String>("attachment")? {
            "attached" => report.attached.push(row.get("object_key")?),
            _ => report.refused.push(row.get("object_key")?),
        }
    }
    Ok(report)
}

/// An object that has been attached since the report stays due, and so does one that a patch has locked.
pub(crate) async fn note_heard(db: &mut Connection, report: &Attachments) -> Result<()> {
    let row = |key: &String, attachment: &str| [Parameter::from(key), attachment.into()];
    let refused = report.refused.iter().map(|key| row(key, "refused"));
    let rows = refused.chain(report.attached.iter().map(|key| row(key, "attached"))).collect();
    let update = "UPDATE api_objects SET report_at = NULL WHERE object_key IN (
        SELECT object_key FROM api_objects WHERE (object_key, attachment) IN (VALUES {rows}) {skip_locked})";
    db.with_rows(update, rows).await.map(drop)
}

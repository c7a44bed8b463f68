//! `--quota`: how much one person may have in uploads not yet attached.

use std::{ops::RangeInclusive, sync::Arc};

use accession_shared::{claim::Attachments, database::Transaction, storage::StorageId};
use uuid::Uuid;

use super::{Result, UploadError, Uploads, lease::Lease};
use crate::records::{leases, quota};

const BATCH: u32 = 64;

/// The uploads that these objects came from. A key's last segment begins with the id.
fn uploads_of(keys: &[String]) -> Vec<StorageId> {
    let id = |key: &String| key.rsplit('/').next()?.split('.').next()?.parse().ok().map(StorageId);
    keys.iter().filter_map(id).collect()
}

impl Uploads {
    /// Fails if what `transaction` has added takes the person over the quota.
    pub(super) async fn require_quota(&self, transaction: &mut Transaction, person: Uuid) -> Result<()> {
        match self.settings.quota {
            Some(quota) if quota::lock_usage(transaction, person).await? > quota => {
                Err(UploadError::OverQuota(quota))
            }
            _ => Ok(()),
        }
    }

    /// Records the length of a final whose partials were deferred, if the quota has room for it.
    pub(super) async fn fix_length(&self, lease: &Lease, length: u64) -> Result<()> {
        let mut transaction = self.database.begin().await?;
        leases::set_length(&mut transaction, lease.fence, length).await?;
        self.require_quota(&mut transaction, lease.upload.owner).await?;
        Ok(transaction.commit().await?)
    }

    /// Lets an upload whose length is not on record grow to as much of `size` as the quota allows.
    pub(super) async fn reserve_quota(&self, lease: &Lease, size: RangeInclusive<u64>) -> Result<u64> {
        let Some(quota) = self.settings.quota else { return Ok(*size.end()) };
        let mut transaction = self.database.begin().await?;
        let used = quota::lock_usage(&mut transaction, lease.upload.owner).await?;
        let granted = (lease.upload.offset + quota.saturating_sub(used)).min(*size.end());
        if granted < *size.start() {
            return Err(UploadError::OverQuota(quota));
        }
        quota::reserve(&mut transaction, lease.fence, granted).await?;
        transaction.commit().await?;
        Ok(granted)
    }

    /// A claim frees the quota, on the assumption that the API attaches the upload. Here it says otherwise.
    pub(crate) async fn note_attachments(&self, attachments: Attachments) -> Result<()> {
        let db = &mut self.database.writer().await?;
        quota::note_refused(db, uploads_of(&attachments.refused)).await?;
        Ok(quota::note_attached(db, uploads_of(&attachments.attached)).await?)
    }

    /// Keeps what a person's next upload has to count short, also after the quota has been lifted.
    pub(super) async fn recount_due(self: Arc<Self>) -> Result<bool> {
        let mut is_more_due = quota::release_refused(&mut self.database.writer().await?, BATCH).await?;
        let people = quota::people_to_recount(&mut self.database.reader().await?, BATCH).await?;
        for person in people {
            let mut transaction = self.database.begin().await?;
            is_more_due |= quota::recount(&mut transaction, person).await?.has_more;
            transaction.commit().await?;
        }
        Ok(is_more_due)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_objects_key_names_its_upload() {
        let id = StorageId::random();
        let keys = [id.object_key(), format!("{}.3", id.object_key()), "objects/other".into(), String::new()];
        assert_eq!(uploads_of(&keys), [id, id]);
    }
}

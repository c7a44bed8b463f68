//! `--quota`: how much one person may have in uploads not yet attached.

use std::ops::RangeInclusive;

use accession_shared::database::Connection;
use uuid::Uuid;

use super::{Result, UploadError, Uploads, lease::Lease};
use crate::records::{leases, people};

impl Uploads {
    /// Fails if what `transaction` has added takes the person over the quota.
    pub(super) async fn require_quota(&self, transaction: &mut Connection, person: Uuid) -> Result<()> {
        match self.settings.quota {
            Some(quota) if people::lock_usage(transaction, person).await? > quota => {
                Err(UploadError::OverQuota(quota))
            }
            _ => Ok(()),
        }
    }

    /// Records the length of a final whose partials were deferred, if the quota has room for it.
    pub(super) async fn fix_length(&self, lease: &Lease, length: u64) -> Result<()> {
        let mut transaction = self.database.transaction().await?;
        leases::set_length(&mut transaction, lease.fence, length).await?;
        self.require_quota(&mut transaction, lease.upload.owner).await?;
        Ok(transaction.commit().await?)
    }

    /// Lets an upload whose length is not on record grow to as much of `size` as the quota allows.
    pub(super) async fn reserve_quota(&self, lease: &Lease, size: RangeInclusive<u64>) -> Result<u64> {
        let Some(quota) = self.settings.quota else { return Ok(*size.end()) };
        let mut transaction = self.database.transaction().await?;
        let used = people::lock_usage(&mut transaction, lease.upload.owner).await?;
        let granted = (lease.upload.offset + quota.saturating_sub(used)).min(*size.end());
        if granted < *size.start() {
            return Err(UploadError::OverQuota(quota));
        }
        people::reserve(&mut transaction, lease.fence, granted).await?;
        transaction.commit().await?;
        Ok(granted)
    }
}

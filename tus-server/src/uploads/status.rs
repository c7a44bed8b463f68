//! Telling a client where an upload stands.

use std::{sync::Arc, time::Duration};

use accession_shared::{storage::StorageError, write::Length};

use super::{
    Outcome, Result, UploadError, Uploads,
    concatenate::Sources,
    lease::{Acquired, Lease},
    session::Session,
};
use crate::{
    hooks::{Cause, Subject},
    records::{Kind, State, Upload, leases::Release},
};

/// Slow storage must not hold up an answer that the record can give.
const STORAGE_LOOK: Duration = Duration::from_secs(2);

impl Uploads {
    /// The upload with an offset that a client can go on from: any writer has stored what it had and
    /// stopped, and an upload that has all its bytes is finished. A final is not waited for.
    pub(crate) async fn settle(self: &Arc<Self>, mut upload: Upload, cause: &Cause) -> Result<Upload> {
        let is_in_use = upload.leased_until.is_some() || self.leases.is_busy(upload.storage_id);
        if upload.state == State::Open && upload.kind == Kind::Final {
            if upload.length.is_none()
                && let Sources::Waiting { length, .. } = self.sources(&upload).await?
            {
                upload.length = length;
            }
            return Ok(upload);
        }
        if upload.state == State::Open && (is_in_use || upload.is_finishing()) {
            let (uploads, id, cause) = (self.clone(), upload.storage_id, cause.clone());
            let take_over = async move {
                match uploads.leases.take_over(id, uploads.settings.lock_timeout).await? {
                    Acquired::Closed(upload) => Ok(*upload),
                    Acquired::Lease(lease) if lease.upload.is_finishing() => {
                        Ok(uploads.finish_committed(lease, cause).await?.upload)
                    }
                    Acquired::Lease(lease) => {
                        let upload = lease.upload.clone();
                        lease.release(Release::default()).await;
                        Ok(upload)
                    }
                }
            };
            upload = self.detach(take_over).await?;
        }
        self.require_intact(&upload).await?;
        Ok(upload)
    }

    pub(super) async fn finish_committed(
        self: &Arc<Self>,
        lease: Box<Lease>,
        cause: Cause,
    ) -> Result<Outcome> {
        let (length, subject) =
            (Length::Exactly(lease.upload.offset), Subject::of(&lease.upload, Vec::new()));
        Session::new(self, lease, length, false, subject, cause).finish_committed().await
    }

    /// Fails if the upload has failed, or if storage is seen to have lost its bytes.
    pub(super) async fn require_intact(&self, upload: &Upload) -> Result<()> {
        let storage = &self.platform.storage;
        let look = async {
            match &upload.object {
                Some(object) => storage.verify(&object.key, object.size).await,
                None => storage.verify_unfinished(upload.storage_id, upload.offset).await,
            }
        };
        if let State::Failed(cause) = &upload.state {
            return Err(UploadError::Gone(cause.clone()));
        }
        let Ok(Err(error @ StorageError::Missing(_))) = tokio::time::timeout(STORAGE_LOOK, look).await else {
            return Ok(());
        };
        // It is no loss if the upload was deleted meanwhile.
        self.reload(upload).await?;
        error.report_loss("an upload", Some(&upload.id));
        Err(UploadError::lost())
    }
}

//! Handing a finished upload's object over to the API. No bytes move.

use std::{sync::Arc, time::Duration};

use accession_shared::claim::{Claim, ClaimReply, ClaimRequest};
use uuid::Uuid;

use super::{Result, UploadError, Uploads, concatenate::Sources};
use crate::{
    hooks::Cause,
    metrics::METRICS,
    records::{Kind, State, Upload},
};

/// How long a claim waits for an upload that has all its bytes to become one object.
const ASSEMBLY_WAIT: Duration = Duration::from_secs(10);

impl Uploads {
    pub(crate) async fn claim(self: &Arc<Self>, person: Uuid, request: ClaimRequest) -> Result<ClaimReply> {
        let is_theirs = |upload: &Upload| upload.owner == person || Some(upload.owner) == request.submitter;
        let Some(upload) = self.look_up(&request.upload).await?.filter(is_theirs) else {
            return Ok(ClaimReply::Unknown);
        };
        match self.hand_over(upload).await {
            Err(UploadError::NotFound) => Ok(ClaimReply::Unknown),
            Err(UploadError::Gone(cause)) => Ok(ClaimReply::Failed { cause }),
            // As an error, the API would repeat the claim, and so the hook, for ever.
            Err(UploadError::Hook(_)) => {
                Ok(ClaimReply::Failed { cause: UploadError::Unapproved.to_string() })
            }
            Err(error) if !error.is_passing() => Ok(ClaimReply::Failed { cause: error.to_string() }),
            reply => reply,
        }
    }

    async fn hand_over(self: &Arc<Self>, mut upload: Upload) -> Result<ClaimReply> {
        if upload.claimable_until.is_none() {
            if upload.is_gone() {
                return Ok(ClaimReply::Unknown);
            }
            if upload.kind == Kind::Partial {
                return Ok(ClaimReply::Partial);
            }
            if upload.state == State::Open {
                let unfinished = ClaimReply::Unfinished { offset: upload.offset, length: upload.length };
                upload = match upload.kind {
                    Kind::Final if matches!(self.sources(&upload).await?, Sources::Waiting { .. }) => {
                        return Ok(unfinished);
                    }
                    Kind::Final => {
                        self.assemble_within(ASSEMBLY_WAIT, upload, Cause::default()).await?.upload
                    }
                    // A transfer that is still running is left alone.
                    _ if !upload.is_finishing() => return Ok(unfinished),
                    _ => match tokio::time::timeout(ASSEMBLY_WAIT, self.settle(upload, &Cause::default()))
                        .await
                    {
                        Ok(Err(UploadError::Busy)) | Err(_) => return Ok(ClaimReply::Assembling),
                        Ok(settled) => settled?,
                    },
                };
            }
            if upload.state == State::Open {
                return Ok(ClaimReply::Assembling);
            }
            self.require_intact(&upload).await?;
            let claimed = Upload::claim(
                &mut self.database.writer().await?,
                upload.storage_id,
                self.settings.expire_after,
            )
            .await?;
            upload = claimed.ok_or(UploadError::NotFound)?;
            METRICS.claimed.inc();
            tracing::info!(upload = upload.id, "upload claimed");
        }
        let (Some(object), Some(claimable_until)) = (upload.object, upload.claimable_until) else {
            return Ok(ClaimReply::Unknown);
        };
        self.platform.storage.protect(&object.key).await.map_err(UploadError::Storage)?;
        Ok(ClaimReply::Granted(Claim { object, metadata: upload.metadata.decoded(), claimable_until }))
    }
}

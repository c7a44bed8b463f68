//! Whole objects that no upload needs.
//!
//! Our record may say that an object was never claimed only because the database was restored from
//! before the claim. So where an API shares the storage we do not delete such an object. The API takes
//! it over, and deletes it unless one of its files is that object. Without the API it stays.

use accession_shared::claim::{LeftoversReply, LeftoversRequest, MOST_LEFTOVERS};

use super::{Result, UploadError, Uploads};
use crate::records::{Kind, Upload, leftovers};

impl Uploads {
    pub(super) async fn dispose_of(&self, upload: &Upload, key: &str) -> Result<()> {
        let storage = &self.platform.storage;
        // The size says nothing: a restored record may have been given another length since.
        match storage.has_api() && upload.kind != Kind::Partial {
            true => Ok(leftovers::add(&mut self.database.writer().await?, key).await?),
            false => storage.delete(key).await.map_err(UploadError::Storage),
        }
    }

    pub(crate) async fn hand_over_leftovers(&self, request: LeftoversRequest) -> Result<LeftoversReply> {
        if !request.taken.is_empty() {
            leftovers::forget(&mut self.database.writer().await?, &request.taken).await?;
        }
        Ok(LeftoversReply {
            keys: leftovers::some(&mut self.database.reader().await?, MOST_LEFTOVERS).await?,
        })
    }
}

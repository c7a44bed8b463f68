//! Looking for the bytes of an unfinished file, without writing to it.

use super::{
    Backend, Result, Storage, StorageError, StorageId,
    s3::{Fragment, Multipart, Part},
};

/// What a record says that storage has of a file.
pub struct Unfinished {
    pub id: StorageId,
    pub size: u64,
    pub multipart_id: Option<String>,
    pub parts: Vec<Part>,
    /// The copies of parts too.
    pub fragments: Vec<Fragment>,
}

impl Storage {
    /// Whether all of it is there, as far as can be told. Fragments are read.
    pub async fn holds(&self, file: &Unfinished) -> Result<bool> {
        match self.look_for(file).await {
            Err(StorageError::Missing(_)) => Ok(false),
            outcome => outcome,
        }
    }

    async fn look_for(&self, file: &Unfinished) -> Result<bool> {
        let key = file.id.object_key();
        let bucket = match &self.backend {
            Backend::Folder(folder) => {
                return Ok(folder.size(&key).await?.is_some_and(|size| size >= file.size));
            }
            Backend::S3(bucket) => bucket,
        };
        if let Some(id) = file.multipart_id.clone().filter(|_| !file.parts.is_empty()) {
            let held = bucket.list_parts(&Multipart { key, id }).await?.unwrap_or_default();
            if file
                .parts
                .iter()
                .any(|part| held.binary_search_by_key(&part.number, |held| held.number).is_err())
            {
                return Ok(false);
            }
        }
        for fragment in &file.fragments {
            let found = bucket.read_crc32(&fragment.key, fragment.size).await?;
            if fragment.crc32().is_some_and(|recorded| recorded != found) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether there is anything of an unfinished file. `None` if S3 need not have anything of it.
    pub(crate) async fn has_unfinished(
        &self,
        id: StorageId,
        multipart_id: Option<&str>,
    ) -> Result<Option<bool>> {
        let key = id.object_key();
        match (&self.backend, multipart_id) {
            (Backend::Folder(folder), _) => Ok(Some(folder.size(&key).await?.is_some())),
            (Backend::S3(bucket), _) if !bucket.list(&id.fragment_prefix()).await?.is_empty() => {
                Ok(Some(true))
            }
            (Backend::S3(bucket), Some(id)) => {
                match bucket.list_parts(&Multipart { key, id: id.into() }).await {
                    Ok(parts) => Ok(parts.map(|parts| !parts.is_empty())),
                    Err(StorageError::Missing(_)) => Ok(Some(false)),
                    Err(error) => Err(error),
                }
            }
            (Backend::S3(_), None) => Ok(None),
        }
    }
}

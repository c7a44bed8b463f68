//! Freeing what a file's writers have left in the bucket.

use super::{Bucket, Multipart};
use crate::storage::{Result, StorageId};

impl Bucket {
    /// Frees the multipart uploads and the fragments of `id`, and returns the keys of its whole objects.
    /// `recorded` is the last multipart upload that was begun at the file's own key.
    pub(crate) async fn sweep(&self, id: StorageId, recorded: Option<&str>) -> Result<Vec<String>> {
        let key = id.object_key();
        let recorded = recorded.map(|id| Multipart { key: key.clone(), id: id.into() });
        let mut uploads = self.list_multiparts(&key).await?;
        if let Some(recorded) = recorded.clone().filter(|recorded| !uploads.contains(recorded))
            && !self.is_gone(&recorded).await
        {
            uploads.push(recorded);
        }

        // Listed after the uploads, so that it has the object of any that was completed meanwhile.
        let mut objects = self.list(&key).await?;
        uploads.retain(|upload| !may_be_completed(upload, recorded.as_ref(), &objects));
        for upload in &uploads {
            self.abort_multipart(upload).await?;
        }
        if !uploads.is_empty() {
            // A completion that was on its way may have come just before the abort.
            objects = self.list(&key).await?;
        }

        self.delete_all(self.list(&id.fragment_prefix()).await?).await?;
        Ok(objects)
    }
}

/// A store may go on listing an upload that it has completed, and an abort would then take the
/// object's bytes. So where a key has an object, only an upload that is known to be another is aborted.
fn may_be_completed(upload: &Multipart, recorded: Option<&Multipart>, objects: &[String]) -> bool {
    let is_another = recorded.is_some_and(|recorded| recorded.key == upload.key && recorded.id != upload.id);
    objects.contains(&upload.key) && !is_another
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_upload_that_cannot_have_made_the_object_is_aborted() {
        let upload = |key: &str, id: &str| Multipart { key: key.into(), id: id.into() };
        let objects = ["a", "a.2"].map(String::from);
        let recorded = upload("a", "last");
        assert!(may_be_completed(&recorded, Some(&recorded), &objects));
        assert!(may_be_completed(&upload("a", "earlier"), None, &objects));
        assert!(may_be_completed(&upload("a.2", "rewrite"), Some(&recorded), &objects));
        assert!(!may_be_completed(&upload("a", "earlier"), Some(&recorded), &objects));
        assert!(!may_be_completed(&upload("a.1", "rewrite"), Some(&recorded), &objects));
        assert!(!may_be_completed(&recorded, Some(&recorded), &[]));
    }
}

//! Turning a `file-url` into an object of ours. For a tus upload no bytes move: it is claimed.

use std::collections::{HashMap, HashSet};

use accession_shared::{
    claim::{ClaimReply, ClaimRequest},
    http::quote,
    storage::StorageError,
};
use futures_util::{StreamExt, TryStreamExt, stream};
use url::Url;
use uuid::Uuid;

use super::{Api, Draft};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{Caller, NewFile, now},
    rules::{access, limits::FILE_URLS_PER_PATCH, naming, patch::Operation, sections},
    store::{
        claims::ClaimNote,
        items::{Files, Key},
        objects,
    },
};

const CLAIMS_AT_ONCE: usize = 8;
const LONGEST_UPLOAD_ID: usize = 1024;

/// A URL for a message. Its query may hold a signature.
fn shown(url: &str) -> String {
    format!("file-url {}", quote(url.split(['?', '#']).next().unwrap_or_default()))
}

impl Api {
    /// What each `file-url` of a patch leads to; `None` for an upload that the draft has already.
    pub(super) async fn gather_files(
        &self,
        caller: &Caller,
        draft: &Draft,
        operations: &[Operation],
        base_url: &str,
    ) -> Result<HashMap<String, Option<NewFile>>> {
        let steps = self.config.steps(self.config.definition_for(&draft.collection));
        let (mut wanted, mut seen) = (Vec::new(), HashSet::new());
        for (index, operation) in operations.iter().enumerate() {
            for url in sections::file_urls(&steps, operation).map_err(|error| operation.blame(error))? {
                let upload = self
                    .upload_id(url, base_url)
                    .map_err(|error| operation.blame(error.about(&shown(url))))?;
                wanted.extend(seen.insert(url).then(|| (index, url.to_owned(), upload)));
            }
        }
        if wanted.len() > FILE_URLS_PER_PATCH {
            return Err(unacceptable(format!(
                "a patch may add {FILE_URLS_PER_PATCH} files, and this adds {}",
                wanted.len()
            )));
        }
        let claim = |(index, url, upload): (usize, String, String)| async move {
            match self.claim_for(caller, draft, upload).await {
                Ok(file) => Ok((url, file)),
                Err(error) => Err(operations[index].blame(error.about(&shown(&url)))),
            }
        };
        stream::iter(wanted).map(claim).buffered(CLAIMS_AT_ONCE).try_collect().await
    }

    fn upload_id(&self, text: &str, base_url: &str) -> Result<String> {
        let url = Url::parse(text)
            .ok()
            .filter(|_| !text.contains('\0'))
            .ok_or_else(|| unacceptable("it is not an absolute URL"))?;
        let tus = &self.tus;
        match tus.upload_id(&url, base_url) {
            Some(id) if id.len() > LONGEST_UPLOAD_ID => Err(unknown()),
            Some(id) => Ok(id.into()),
            None => Err(unacceptable(format!(
                "it is not allowed: it is not under the tus endpoint {}",
                tus.public_url(base_url)
            ))),
        }
    }

    async fn claim_for(&self, caller: &Caller, draft: &Draft, upload: String) -> Result<Option<NewFile>> {
        let person = access::signed_in(caller)?.id;
        let submitter = Some(draft.item.submitter).filter(|submitter| *submitter != person);
        let note = ClaimNote { id: Uuid::new_v4(), upload, person, submitter };
        note.insert(&mut self.database.writer().await?).await?;

        let claim = match self.claim(&note).await? {
            ClaimReply::Granted(claim) if claim.claimable_until > now() => claim,
            // However late a client repeats a patch that worked, the repeat does no harm.
            ClaimReply::Granted(_) | ClaimReply::Unknown => {
                let item = self.item(Key::Item(draft.item.id), Files::All).await?;
                let has_it = item.files().any(|(_, file)| file.upload.as_ref() == Some(&note.upload));
                return if has_it { Ok(None) } else { Err(unknown()) };
            }
            ClaimReply::Unfinished { offset, length } => {
                let whole = length.map(|length| format!(" of {length}")).unwrap_or_default();
                return Err(unacceptable(format!(
                    "the upload is not finished: {offset}{whole} bytes have arrived"
                )));
            }
            ClaimReply::Partial => {
                return Err(unacceptable("the upload is a partial; attach the final upload instead"));
            }
            ClaimReply::Failed { cause } => {
                return Err(unacceptable(format!("the upload has failed: {cause}")));
            }
            ClaimReply::Assembling => {
                return Err(ApiError::Unavailable("the upload is still being assembled".into()));
            }
        };
        match self.platform.storage.verify(&claim.object.key, claim.object.size).await {
            Err(error @ StorageError::Missing(_)) => {
                tracing::error!(%error, storage = %self.platform.storage, "a claimed object is not in the API's storage");
                let cause = "its object is not in the API's storage; both services must use the same storage";
                return Err(ApiError::Upstream(cause.into()));
            }
            seen => seen?,
        }
        let metadata = naming::upload_metadata(&note.upload, &claim.metadata);
        Ok(Some(NewFile { object: claim.object, metadata, upload: Some(note.upload) }))
    }

    /// Makes a noted claim. Once any answer is on record, the note goes.
    pub(super) async fn claim(&self, note: &ClaimNote) -> Result<ClaimReply> {
        let tus = &self.tus;
        let reply = tus
            .claim(note.person, &ClaimRequest { upload: note.upload.clone(), submitter: note.submitter })
            .await?;
        let mut transaction = self.database.transaction().await?;
        if let ClaimReply::Granted(claim) = &reply {
            objects::record(&mut transaction, &claim.object.key, claim.claimable_until).await?;
        }
        note.remove(&mut transaction).await?;
        transaction.commit().await?;
        Ok(reply)
    }
}

fn unknown() -> ApiError {
    unacceptable("the upload is unknown: it does not exist, has expired, or is not yours")
}

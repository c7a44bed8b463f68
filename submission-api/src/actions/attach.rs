//! Turning a `file-url` into an object of ours. For a tus upload no bytes move: it is claimed.
//! Any other URL that is allowed is fetched.

use std::{
    collections::{HashMap, HashSet},
    time::Duration,
};

use accession_shared::{
    claim::{ClaimReply, ClaimRequest},
    digest::DigestState,
    http::quote,
    storage::{StorageError, StoredObject},
};
use futures_util::{StreamExt, stream};
use tokio_util::sync::CancellationToken;
use url::Url;
use uuid::Uuid;

use super::{Api, Batch, Draft, attachment_reports::Claimed};
use crate::{
    config::Step,
    error::{ApiError, Result, unacceptable},
    model::{Caller, Metadata, NewFile, now},
    rules::{access, limits::FILE_URLS_PER_PATCH, naming, patch::Operation, sections, uploads::too_large},
    store::{claims::ClaimNote, items, objects},
};

const AT_ONCE: usize = 8;
const LONGEST_UPLOAD_ID: usize = 1024;

/// A `file-url` that may be added.
pub(super) struct Wanted {
    pub(super) url: String,
    /// The index of the first operation that names it.
    operation: usize,
    origin: Origin,
}

enum Origin {
    /// Its id.
    Upload(String),
    Remote {
        url: Url,
        limit: u64,
    },
}

/// A URL for a message, without its user and its query: they may hold a password or a signature.
fn shown(text: &str) -> String {
    let bare = text.split(['?', '#']).next().unwrap_or_default();
    let without_user = Url::parse(bare).ok().filter(|url| url.authority().contains('@'));
    format!(
        "file-url {}",
        quote(&without_user.map_or(bare.into(), |url| format!(
            "{}{}",
            url.origin().ascii_serialization(),
            url.path()
        )))
    )
}

/// Stands in for a file while a patch is tried out.
pub(super) fn placeholder(url: &str) -> NewFile {
    let object = StoredObject { key: url.into(), size: 0, digests: DigestState::default().digests() };
    let mut metadata = Metadata::titled(url);
    metadata.set_text("dc.source", url);
    NewFile { object, metadata, upload: None }
}

fn unknown() -> ApiError {
    unacceptable("the upload is unknown: it does not exist, has expired, or is not yours")
}

impl Api {
    /// Checks every `file-url` of a patch before any is used.
    pub(super) fn wanted_files(
        &self,
        steps: &[Step],
        operations: &[Operation],
        base_url: &str,
    ) -> Result<Vec<Wanted>> {
        let (mut wanted, mut seen) = (Vec::new(), HashSet::new());
        for (index, operation) in operations.iter().enumerate() {
            let (urls, limit) = sections::file_urls(steps, operation, self.platform.settings.max_size)
                .map_err(|error| operation.blame(error))?;
            for url in urls.into_iter().filter(|url| seen.insert(*url)) {
                let origin = self
                    .origin(url, base_url, limit)
                    .map_err(|error| operation.blame(error.about(&shown(url))))?;
                wanted.push(Wanted { url: url.into(), operation: index, origin });
            }
        }
        match wanted.len() {
            ..=FILE_URLS_PER_PATCH => Ok(wanted),
            count => Err(unacceptable(format!(
                "a patch may add {FILE_URLS_PER_PATCH} files, and this adds {count}"
            ))),
        }
    }

    fn origin(&self, text: &str, base_url: &str, limit: u64) -> Result<Origin> {
        let url = Url::parse(text)
            .ok()
            .filter(|_| !text.contains('\0'))
            .ok_or_else(|| unacceptable("it is not an absolute URL"))?;
        match self.tus.upload_id(&url, base_url) {
            Some(id) if id.len() > LONGEST_UPLOAD_ID => Err(unknown()),
            Some(id) => Ok(Origin::Upload(id.into())),
            None => Ok(Origin::Remote { url: self.fetcher.guard.admit(url)?, limit }),
        }
    }

    /// What each URL leads to. An upload that the draft has already may be left out.
    pub(super) async fn gather_files(
        &self,
        caller: &Caller,
        draft: &Draft,
        operations: &[Operation],
        wanted: Vec<Wanted>,
        batch: &Batch,
        claimed: &Claimed,
    ) -> Result<HashMap<String, NewFile>> {
        // After a failure, only the claims under way go on: we need to know whether they were granted.
        let failed = &CancellationToken::new();
        let gather = |Wanted { url, operation, origin }| async move {
            let gathered = match origin {
                _ if failed.is_cancelled() => Ok(None),
                Origin::Upload(upload) => self.claim_for(caller, draft, upload, claimed).await,
                Origin::Remote { url, limit } => {
                    failed.run_until_cancelled(self.fetch(url, limit, batch)).await.transpose()
                }
            };
            match gathered {
                Ok(file) => Ok(file.map(|file| (url, file))),
                Err(error) => {
                    failed.cancel();
                    Err(operations[operation].blame(error.about(&shown(&url))))
                }
            }
        };
        let gathered: Vec<_> = stream::iter(wanted).map(gather).buffer_unordered(AT_ONCE).collect().await;
        gathered.into_iter().filter_map(Result::transpose).collect()
    }

    async fn fetch(&self, url: Url, limit: u64, batch: &Batch) -> Result<NewFile> {
        let transfer = self.fetcher.open(url.clone()).await?;
        let metadata = naming::remote_metadata(&url, transfer.filename.as_deref());
        let stored = match transfer.size {
            Some(size) if size > limit => Err(too_large(limit)),
            // The transfer has its own patience, and resumes.
            _ => self.receive(batch, transfer.bytes(), limit, Duration::MAX).await,
        };
        match stored {
            // It is not the request that is too large.
            Err(ApiError::TooLarge(cause)) => Err(unacceptable(cause)),
            stored => Ok(NewFile { object: stored?, metadata, upload: None }),
        }
    }

    async fn claim_for(
        &self,
        caller: &Caller,
        draft: &Draft,
        upload: String,
        claimed: &Claimed,
    ) -> Result<Option<NewFile>> {
        let person = access::signed_in(caller)?.id;
        let submitter = Some(draft.item.submitter).filter(|submitter| *submitter != person);
        let note = ClaimNote { id: Uuid::new_v4(), upload, person, submitter };
        note.insert(&mut self.database.writer().await?).await?;

        let claim = match self.claim(&note).await? {
            ClaimReply::Granted(claim) if claim.claimable_until > now() => claim,
            // However late a client repeats a patch that worked, the repeat does no harm.
            ClaimReply::Granted(_) | ClaimReply::Unknown => {
                let has_it =
                    items::has_upload(&mut self.database.reader().await?, draft.item.id, &note.upload)
                        .await?;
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
        claimed.add(&claim.object.key);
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
        let reply = self
            .tus
            .claim(note.person, &ClaimRequest { upload: note.upload.clone(), submitter: note.submitter })
            .await?;
        if matches!(reply, ClaimReply::Granted(_)) {
            self.bind_to_storage().await?;
        }
        let mut transaction = self.database.begin().await?;
        if let ClaimReply::Granted(claim) = &reply {
            objects::record(&mut transaction, &claim.object.key, claim.claimable_until).await?;
        }
        note.remove(&mut transaction).await?;
        transaction.commit().await?;
        Ok(reply)
    }
}

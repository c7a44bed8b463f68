//! Turning a `file-url` into an object of ours. For a tus upload no bytes move: it is claimed.
//! Any other URL that is allowed is fetched.

use std::{collections::HashMap, time::Duration};

use accession_shared::{
    claim::{ClaimReply, ClaimRequest},
    digest::DigestState,
    http::quote,
    storage::StorageError,
};
use futures_util::{StreamExt, stream};
use tokio_util::sync::CancellationToken;
use url::{Position, Url};
use uuid::Uuid;

use super::{Intake, receive::Batch};
use crate::{
    error::{ApiError, Result, unacceptable},
    model::{FETCHED, Item, NewFile, Party, now},
    rules::{
        naming,
        sections::UrlToAttach,
        unhonoured::{self, Settled},
        uploads::too_large,
    },
    store::{claims::ClaimNote, files, objects},
};

const AT_ONCE: usize = 8;
const LONGEST_UPLOAD_ID: usize = 1024;

/// A `file-url` that may be added.
pub(in crate::actions) struct Wanted<'a> {
    pub(in crate::actions) sent: UrlToAttach<'a>,
    origin: Origin,
}

enum Origin {
    /// Its id.
    Upload(String),
    Remote(Url),
}

impl Wanted<'_> {
    /// Its id, if it is a tus upload.
    pub(in crate::actions) fn upload(&self) -> Option<&str> {
        match &self.origin {
            Origin::Upload(id) => Some(id),
            Origin::Remote(_) => None,
        }
    }
}

/// Names the operation and the URL, without its user and its query: they may hold a password or a signature.
fn blame(sent: &UrlToAttach, error: ApiError) -> ApiError {
    let bare = sent.url.split(['?', '#']).next().unwrap_or_default();
    let shown = match Url::parse(bare) {
        Ok(url) if url.authority().contains('@') => {
            format!("{}{}", url.origin().ascii_serialization(), url.path())
        }
        _ => bare.into(),
    };
    sent.operation.blame(error.about(&format!("file-url {}", quote(&shown))))
}

/// The same for a repeat of the same URL, even with a fresh signature in its query, as long as the file has
/// the same name and bytes.
fn origin_of_fetched(url: &Url, file: &NewFile) -> String {
    let mut hashed = DigestState::default();
    hashed.update(
        format!(
            "{} {} {}",
            &url[Position::BeforeHost..Position::AfterPath],
            file.object.digests.sha256,
            file.title
        )
        .as_bytes(),
    );
    format!("{FETCHED}{}", hashed.digests().sha256)
}

fn unknown() -> ApiError {
    unacceptable("the upload is unknown: it does not exist, has expired, or is not yours")
}

impl Intake {
    /// Checks every `file-url` of a patch before any is used.
    pub(in crate::actions) fn admit<'a>(
        &self,
        urls: Vec<UrlToAttach<'a>>,
        base_url: &str,
    ) -> Result<Vec<Wanted<'a>>> {
        let admit = |sent: UrlToAttach<'a>| match self.origin(&sent.url, base_url) {
            Ok(origin) => Ok(Wanted { sent, origin }),
            Err(error) => Err(blame(&sent, error)),
        };
        urls.into_iter().map(admit).collect()
    }

    fn origin(&self, text: &str, base_url: &str) -> Result<Origin> {
        let url = Url::parse(text).ok().filter(|_| !text.contains('\0'));
        let url = url.ok_or_else(|| unacceptable("it is not an absolute URL"))?;
        match self.tus.upload_id(&url, base_url) {
            Some(id) if id.len() > LONGEST_UPLOAD_ID => Err(unknown()),
            Some(id) => Ok(Origin::Upload(id.into())),
            None => Ok(Origin::Remote(self.fetcher.guard.admit(url)?)),
        }
    }

    /// What each URL leads to, for `person`. An upload that `draft` has already may be left out.
    pub(in crate::actions) async fn gather(
        &self,
        batch: &Batch,
        person: Uuid,
        draft: &Item,
        wanted: &[Wanted<'_>],
    ) -> Result<HashMap<String, NewFile>> {
        // After a failure, only the claims under way go on: we need to know whether they were granted.
        let failed = &CancellationToken::new();
        let gather = |index: usize| async move {
            let Wanted { sent, origin } = &wanted[index];
            let gathered = async {
                let file = match origin {
                    _ if failed.is_cancelled() => None,
                    Origin::Upload(upload) => self.claim_for(batch, person, draft, upload, sent).await?,
                    Origin::Remote(url) => {
                        failed.run_until_cancelled(self.fetch(batch, url, sent.limit)).await.transpose()?
                    }
                };
                batch.hold_text(file.as_ref().map_or(0, NewFile::name_bytes)).await?;
                Ok(file.map(|file| (sent.url.clone(), file)))
            };
            gathered.await.map_err(|error| {
                failed.cancel();
                blame(sent, error)
            })
        };
        let gathered: Vec<_> =
            stream::iter(0..wanted.len()).map(gather).buffer_unordered(AT_ONCE).collect().await;
        gathered.into_iter().filter_map(Result::transpose).collect()
    }

    async fn fetch(&self, batch: &Batch, url: &Url, limit: u64) -> Result<NewFile> {
        let transfer = self.fetcher.open(url.clone()).await?;
        let name = naming::remote_name(url, transfer.filename.as_deref());
        let stored = match transfer.size {
            Some(size) if size > limit => Err(too_large(limit)),
            // The transfer has its own patience, and resumes.
            _ => self.receive(batch, transfer.bytes(), limit, Duration::MAX).await,
        };
        match stored {
            // It is not the request that is too large.
            Err(ApiError::TooLarge(cause)) => Err(unacceptable(cause)),
            stored => {
                let file = name.for_object(stored?, None);
                Ok(NewFile { upload: Some(origin_of_fetched(url, &file)), ..file })
            }
        }
    }

    async fn claim_for(
        &self,
        batch: &Batch,
        person: Uuid,
        draft: &Item,
        upload: &str,
        sent: &UrlToAttach<'_>,
    ) -> Result<Option<NewFile>> {
        let submitter = Some(draft.submitter).filter(|submitter| *submitter != person);
        let note = ClaimNote { id: Uuid::new_v4(), upload: upload.into(), person, submitter };
        note.insert(&mut *self.repository.writer(batch.party).await?).await?;

        let claim = match self.claim(&note).await? {
            ClaimReply::Granted(claim) if claim.claimable_until > now() => claim,
            // However late a client repeats a patch that worked, the repeat does no harm.
            ClaimReply::Granted(_) | ClaimReply::Unknown => {
                let db = &mut self.repository.reader(batch.party).await?;
                let is_attached = !files::by_uploads(db, draft, &[upload]).await?.is_empty();
                return if is_attached { Ok(None) } else { Err(unknown()) };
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
        batch.claimed.lock().push(claim.object.key.clone());
        let settled = Settled { access: sent.brings_conditions, replacement: !sent.replaces.is_empty() };
        unhonoured::refuse_upload_metadata(&claim.metadata, settled)?;
        let storage = &self.repository.platform.storage;
        match storage.verify(&claim.object.key, claim.object.size).await {
            Err(error @ StorageError::Missing(_)) => {
                tracing::error!(%error, %storage, "a claimed object is not in the API's storage");
                let cause = "its object is not in the API's storage; both services must use the same storage";
                return Err(ApiError::Upstream(cause.into()));
            }
            seen => seen?,
        }
        Ok(Some(naming::upload_name(upload, &claim.metadata).for_object(claim.object, Some(note.upload))))
    }

    /// Makes a noted claim. Once any answer is on record, the note goes.
    pub(super) async fn claim(&self, note: &ClaimNote) -> Result<ClaimReply> {
        let request = ClaimRequest { upload: note.upload.clone(), submitter: note.submitter };
        let reply = self.tus.claim(note.person, &request).await?;
        if matches!(reply, ClaimReply::Granted(_)) {
            self.bind_to_storage().await?;
        }
        let mut db = self.repository.begin(Party::Person(note.person)).await?;
        if let ClaimReply::Granted(claim) = &reply {
            objects::record(&mut db, &claim.object.key, claim.claimable_until).await?;
        }
        note.remove(&mut db).await?;
        db.commit().await.map(|()| reply)
    }
}

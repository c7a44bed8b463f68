//! Adding a request's bytes to an upload.

use std::sync::{Arc, OnceLock};

use accession_shared::{
    digest::ChecksumAlgorithm,
    write::{Ending, Length, Writer},
};
use bytes::Bytes;
use futures_util::{TryStreamExt, stream::BoxStream};

use super::{
    Outcome, Result, UploadError, Uploads,
    lease::{Acquired, Lease},
    progress_hook::ProgressHook,
    session::Session,
};
use crate::{
    hooks::{Cause, Subject},
    records::{State, Upload, leases::Release},
};

pub(crate) struct Append {
    pub(crate) offset: u64,
    /// The whole upload's length, if the request says it.
    pub(crate) length: Option<u64>,
    pub(crate) completion: Completion,
    pub(crate) payload: Payload,
}

/// What the request says about being the last.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Completion {
    /// tus 1.0: only the length tells.
    Unsaid,
    NotLast,
    Last,
}

pub(crate) struct Payload {
    pub(crate) bytes: BoxStream<'static, std::result::Result<Bytes, ()>>,
    /// Unknown for a chunked body.
    pub(crate) size: Option<u64>,
    pub(crate) checksum: Option<Checksum>,
    pub(crate) announces_trailer: bool,
    /// Set once `bytes` has ended, if a checksum followed them.
    pub(crate) trailer: Arc<OnceLock<Result<Checksum>>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Checksum {
    pub(crate) algorithm: ChecksumAlgorithm,
    pub(crate) value: Vec<u8>,
}

impl Payload {
    /// A trailer names its algorithm only after the bytes have passed, so then all are computed.
    fn algorithms(&self) -> Vec<ChecksumAlgorithm> {
        use ChecksumAlgorithm::*;
        match self.announces_trailer {
            true => vec![Sha1, Md5, Sha256, Crc32],
            false => self.checksum.iter().map(|checksum| checksum.algorithm).collect(),
        }
    }

    async fn verify(&mut self, writer: &mut Writer) -> Result<()> {
        let trailer = self.trailer.get().cloned().transpose()?;
        if self.announces_trailer && trailer.is_none() {
            return Err(UploadError::bad_header(
                "Upload-Checksum",
                "was announced as a trailer, and did not come",
            ));
        }
        for expected in self.checksum.clone().into_iter().chain(trailer) {
            match writer.checksum(expected.algorithm).await {
                Some(found) if found == expected.value => {}
                Some(_) => return Err(UploadError::ChecksumMismatch),
                None => {
                    return Err(UploadError::bad_header(
                        "Trailer",
                        "must announce an Upload-Checksum trailer",
                    ));
                }
            }
        }
        Ok(())
    }
}

impl Append {
    /// The upload's length with this request counted in, or why the request does not fit.
    fn length_after(&self, known: Option<u64>, max_size: u64) -> Result<Option<u64>> {
        let end = self.offset.saturating_add(self.payload.size.unwrap_or(0));
        if let (Some(length), Some(provided)) = (known, self.length)
            && length != provided
        {
            return Err(UploadError::LengthChanged { length, provided });
        }
        let implied = (self.completion == Completion::Last && self.payload.size.is_some()).then_some(end);
        match known.or(self.length).or(implied) {
            Some(length) if known.is_none() && length > max_size => Err(UploadError::TooLarge(max_size)),
            Some(length) if known.is_none() && length < self.offset => Err(UploadError::bad_header(
                "Upload-Length",
                format!("is {length}, below the offset {}", self.offset),
            )),
            Some(length) if end > length => Err(UploadError::BeyondLength(length)),
            Some(length) if implied.is_some_and(|end| end < length) => {
                Err(UploadError::LengthChanged { length, provided: end })
            }
            None if end > max_size => Err(UploadError::TooLarge(max_size)),
            length => Ok(length),
        }
    }

    fn check(&self, upload: &Upload, max_size: u64) -> Result<Option<u64>> {
        if self.offset != upload.offset {
            return Err(UploadError::WrongOffset { expected: upload.offset, provided: self.offset });
        }
        self.length_after(upload.length, max_size)
    }

    /// For a request that creates the upload: its length, checked before anything exists.
    pub(crate) fn length_at_creation(&self, max_size: u64) -> Result<Option<u64>> {
        self.length_after(None, max_size)
    }
}

impl Uploads {
    /// `upload` is not a final.
    pub(crate) async fn append(
        self: &Arc<Self>,
        upload: Upload,
        mut append: Append,
        cause: Cause,
    ) -> Result<Outcome> {
        if upload.state != State::Open {
            return self.append_to_closed(upload, append).await;
        }
        // A request that cannot succeed, whatever the present writer still stores, does not disturb it.
        let max_size = self.platform.settings.max_size;
        if !upload.is_finishing() && (upload.leased_until.is_none() || append.offset < upload.offset) {
            append.check(&upload, max_size)?;
        } else if !upload.is_finishing() {
            append.length_after(upload.length, max_size)?;
        }

        match self.leases.take_over(upload.storage_id, self.settings.lock_timeout).await? {
            Acquired::Closed(upload) => self.append_to_closed(*upload, append).await,
            // An empty upload is finished by the request that creates it, like any other by its last.
            Acquired::Lease(lease) if lease.upload.is_finishing() && lease.upload.offset > 0 => {
                let Outcome { upload, changes } = self.finish_committed(lease, cause).await?;
                let append = Append { completion: Completion::Unsaid, ..append };
                Ok(Outcome { changes, ..self.append_to_closed(upload, append).await? })
            }
            Acquired::Lease(lease) => match self.terms(&lease, &mut append).await {
                Ok(length) => self.write(lease, length, append, cause).await,
                Err(error) => {
                    lease.release(Release::default()).await;
                    Err(error)
                }
            },
        }
    }

    async fn terms(&self, lease: &Lease, append: &mut Append) -> Result<Length> {
        let max_size = self.platform.settings.max_size;
        match (lease.upload.length, append.check(&lease.upload, max_size)?) {
            (Some(length), _) => Ok(Length::Exactly(length)),
            (None, Some(length)) => {
                self.reserve_quota(lease, length..=length).await.map(|_| Length::Exactly(length))
            }
            (None, None) => {
                let end = append.payload.size.map(|size| append.offset + size);
                let granted =
                    self.reserve_quota(lease, end.unwrap_or(append.offset)..=end.unwrap_or(max_size)).await?;
                // A known size cannot be overrun, and part sizes must allow for what may follow it.
                Ok(Length::AtMost(if end.is_some() { max_size } else { granted }))
            }
        }
    }

    async fn write(
        self: &Arc<Self>,
        lease: Box<Lease>,
        length: Length,
        append: Append,
        cause: Cause,
    ) -> Result<Outcome> {
        let Append { completion, mut payload, .. } = append;
        let (upload, stop) = (lease.upload.clone(), lease.stop().clone());
        let subject = Subject::of(&upload, Vec::new());
        let session =
            Session::new(self, lease, length, completion == Completion::NotLast, subject, cause.clone());
        let progress = ProgressHook::start(self, &session.subject, &cause, &stop);

        let algorithms = payload.algorithms();
        let is_checked = !algorithms.is_empty();
        let receive = async {
            let mut writer = session.writer(algorithms).await?;
            let ending = writer
                .receive(progress.count(&mut payload.bytes), self.platform.settings.body_timeout, &stop)
                .await?;
            Ok((writer, ending))
        };
        let (mut writer, ending) = match session.until_stopped(receive).await {
            Ok(received) => received,
            Err(error) => return Err(session.broken(error).await),
        };
        if let Some(changes) = progress.finish(&upload) {
            session.discard(writer).await;
            self.remove(&upload, &cause).await?;
            return Err(UploadError::Rejected { action: "the upload was stopped", changes: changes.into() });
        }

        let is_full = matches!(length, Length::Exactly(length) if length == writer.offset());
        let interruption = match ending {
            Ending::Complete => None,
            Ending::TooLong => {
                session.discard(writer).await;
                return Err(self.too_long(length));
            }
            Ending::Broken(()) => Some(UploadError::Cut),
            Ending::Silent => Some(UploadError::Silent),
            Ending::Stopped if self.platform.shutdown.is_cancelled() => Some(UploadError::ShuttingDown),
            Ending::Stopped => Some(UploadError::Interrupted),
        };
        let verdict = match (&interruption, length) {
            (Some(error), _) if is_checked => Err(error.clone()),
            (Some(_), _) => Ok(()),
            (None, Length::Exactly(length)) if completion == Completion::Last && !is_full => {
                Err(UploadError::LengthChanged { length, provided: writer.offset() })
            }
            (None, _) => payload.verify(&mut writer).await,
        };
        if let Err(error) = verdict {
            session.discard(writer).await;
            return Err(error);
        }

        if is_full || (completion == Completion::Last && interruption.is_none()) {
            return session.finish(writer).await;
        }
        let outcome = session.suspend(writer).await?;
        interruption.map_or(Ok(outcome), Err)
    }

    fn too_long(&self, length: Length) -> UploadError {
        let max_size = self.platform.settings.max_size;
        match (length, self.settings.quota) {
            (Length::Exactly(length), _) => UploadError::BeyondLength(length),
            (Length::AtMost(limit), Some(quota)) if limit < max_size => UploadError::OverQuota(quota),
            (Length::AtMost(_), _) => UploadError::TooLarge(max_size),
        }
    }

    /// A finished upload takes an empty request at its end: the client may have missed the last reply.
    async fn append_to_closed(&self, mut upload: Upload, mut append: Append) -> Result<Outcome> {
        self.require_intact(&upload).await?;
        if append.completion != Completion::Unsaid && !upload.awaits_completion {
            return Err(UploadError::AlreadyComplete);
        }
        append.check(&upload, self.platform.settings.max_size)?;
        if self.has_bytes(&mut append.payload).await? {
            return Err(UploadError::BeyondLength(upload.offset));
        }
        if append.completion == Completion::Last {
            Upload::note_completion(&mut self.database.writer().await?, upload.storage_id).await?;
            upload.awaits_completion = false;
        }
        Ok(upload.into())
    }

    /// For a body that should be empty. A chunked one has to be read to tell.
    pub(crate) async fn has_bytes(&self, payload: &mut Payload) -> Result<bool> {
        if let Some(size) = payload.size {
            return Ok(size > 0);
        }
        let any_byte = (&mut payload.bytes).try_any(|bytes| std::future::ready(!bytes.is_empty()));
        let found = tokio::time::timeout(self.platform.settings.body_timeout, any_byte).await;
        found.map_err(|_| UploadError::Silent)?.map_err(|()| UploadError::Cut)
    }
}

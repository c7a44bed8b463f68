//! Files whose bytes come through the API itself. They take the same writer as tus uploads.

use std::{collections::HashSet, sync::Arc, time::Duration};

use accession_shared::{
    database::Transaction,
    http::quote,
    storage::{StorageId, StoredObject},
    write::{Ending, Writer},
};
use accession_types::requests::FileProperties;
use bytes::Bytes;
use futures_util::{Stream, stream::BoxStream};
use parking_lot::Mutex;
use uuid::Uuid;

use super::Intake;
use crate::{
    actions::{repository::Repository, shares::Share},
    error::{ApiError, Result, unacceptable},
    model::{NewFile, Party},
    rules::{limits::BODY_BYTES, naming::FileName, unhonoured, uploads::too_large},
    store::writes,
};

/// The parts of a request with files, as they arrive.
pub(crate) trait UploadParts: Send {
    /// The content of the file before must have been read to its end.
    fn next(&mut self, batch: &Batch) -> impl Future<Output = Result<Option<UploadPart>>> + Send;
}

pub(crate) enum UploadPart {
    File(IncomingFile),
    ReplaceFile(Uuid),
    ReplaceName(String),
    Collection(Uuid),
    KeepFiles(bool),
    Properties(FileProperties),
    /// The path of an external source's entry.
    ExternalEntry(Vec<String>),
}

impl UploadPart {
    /// For a part that means nothing on this route.
    pub(in crate::actions) fn pass_over(self) -> Result<()> {
        match self {
            Self::ReplaceFile(file) => unhonoured::refuse_field("replaceFile", &file.to_string()),
            Self::KeepFiles(keeps) => unhonoured::refuse_field("keepFiles", &keeps.to_string()),
            Self::Properties(_) => Err(unacceptable("the part properties is only for an upload to a bundle")),
            Self::File(_) | Self::ReplaceName(_) | Self::Collection(_) | Self::ExternalEntry(_) => Ok(()),
        }
    }
}

pub(crate) struct IncomingFile {
    /// The name of its part, which chooses the section.
    pub(crate) part: String,
    pub(crate) name: String,
    pub(crate) declared: Vec<Declared>,
    pub(crate) content: BoxStream<'static, Result<Bytes>>,
}

/// What its sender says that a file will be.
pub(crate) enum Declared {
    /// In hex.
    Md5(String),
    Size(u64),
}

impl Declared {
    fn check(&self, StoredObject { size, digests, .. }: &StoredObject) -> Result<()> {
        Err(ApiError::Precondition(match self {
            Self::Md5(md5) if *md5 != digests.md5 => {
                format!("Content-MD5 is {md5}, but the file's MD5 is {}", digests.md5)
            }
            Self::Size(declared) if declared != size => {
                format!("Content-Length is {declared}, but the file has {size} bytes")
            }
            Self::Md5(_) | Self::Size(_) => return Ok(()),
        }))
    }
}

/// The files that one request brings. When it is dropped, those that it wrote and no bitstream took are removed.
pub(crate) struct Batch {
    id: Uuid,
    pub(super) party: Party,
    repository: Arc<Repository>,
    written: Mutex<Vec<(StorageId, String)>>,
    /// The keys of the objects that it has claimed from the tus server.
    pub(super) claimed: Mutex<Vec<String>>,
    /// The bytes of names and form fields so far, and the memory for them.
    names: tokio::sync::Mutex<(usize, Share)>,
    live: LiveBatches,
}

/// The batches of this process that have begun to write.
pub(super) type LiveBatches = Arc<Mutex<HashSet<Uuid>>>;

impl Batch {
    /// Makes room for more of a name or a form field, which stay in memory until the request ends.
    pub(crate) async fn hold_text(&self, bytes: usize) -> Result<()> {
        let (total, share) = &mut *self.names.lock().await;
        *total += bytes;
        if *total > BODY_BYTES {
            return Err(ApiError::TooLarge(format!(
                "the names of the files and the parts that are not files are larger than the limit of {BODY_BYTES} bytes"
            )));
        }
        self.repository.memory.names.grow(share, self.party, *total as u64).await
    }

    /// Call in the transaction that saves the bitstreams of what it has written.
    pub(in crate::actions) async fn keep(&self, transaction: &mut Transaction) -> Result<()> {
        let written = self.written.lock().clone();
        match writes::keep(transaction, &written).await? {
            true => Ok(()),
            false => {
                Err(ApiError::Unavailable("the database was away for too long while the file arrived".into()))
            }
        }
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if self.live.lock().remove(&self.id) {
            let (database, id) = (self.repository.database.clone(), self.id);
            // If this fails, the batch runs out.
            tokio::spawn(async move { writes::end(&mut database.writer().await?, id).await });
        }
    }
}

impl Intake {
    pub(in crate::actions) fn batch(&self, party: Party) -> Batch {
        Batch {
            id: Uuid::new_v4(),
            party,
            repository: self.repository.clone(),
            written: Mutex::default(),
            claimed: Mutex::default(),
            names: Default::default(),
            live: self.live_batches.clone(),
        }
    }

    pub(super) async fn renew_batches(&self) -> Result<()> {
        let live: Vec<_> = self.live_batches.lock().iter().copied().collect();
        if !live.is_empty() {
            writes::renew(&mut self.repository.database.writer().await?, live).await?;
        }
        Ok(())
    }

    /// Stores a file of at most `limit` bytes, and holds it to what was declared.
    pub(in crate::actions) async fn store(
        &self,
        batch: &Batch,
        file: IncomingFile,
        limit: u64,
    ) -> Result<NewFile> {
        let IncomingFile { part, name, declared, content } = file;
        // The name is kept as the title and as the source.
        batch.hold_text(part.len() + 2 * name.len()).await?;
        let stored = async {
            let object =
                self.receive(batch, content, limit, self.repository.platform.settings.body_timeout).await?;
            declared.iter().try_for_each(|declared| declared.check(&object)).map(|()| object)
        };
        let object = stored.await.map_err(|error| error.about(&quote(&name)))?;
        Ok(FileName::new(&name, &name).for_object(object, None))
    }

    /// Stores and hashes `source`, which may have `limit` bytes and may pause for `patience`.
    pub(super) async fn receive(
        &self,
        batch: &Batch,
        source: impl Stream<Item = Result<Bytes>>,
        limit: u64,
        patience: Duration,
    ) -> Result<StoredObject> {
        let (repository, platform) = (&self.repository, &self.repository.platform);
        self.bind_to_storage().await?;
        let id = StorageId::random();
        writes::begin(&mut *repository.writer(batch.party).await?, batch.id, id).await?;
        batch.live.lock().insert(batch.id);

        let mut writer = Writer::open_unrecorded(&platform.storage, &platform.memory, id, limit).await?;
        let error = match writer.receive(source, patience, &platform.shutdown).await? {
            Ending::Complete => {
                if let Some(multipart_id) = writer.multipart_id() {
                    writes::note_multipart(&mut *repository.writer(batch.party).await?, id, multipart_id)
                        .await?;
                }
                let object = writer.finish().await?;
                batch.written.lock().push((id, object.key.clone()));
                return Ok(object);
            }
            Ending::Stopped => ApiError::Unavailable("the server is shutting down".into()),
            Ending::Silent => ApiError::Silent,
            Ending::TooLong => too_large(limit),
            Ending::Broken(error) => error,
        };
        writer.discard().await;
        Err(error)
    }
}

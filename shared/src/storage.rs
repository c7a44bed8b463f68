//! Where files are kept: a folder, or an S3 bucket. Both use the same keys.
//!
//! Objects are written by the `write` module, which lies above this one. Once finished they never change.

mod checked;
pub(crate) mod folder;
mod marker;
mod read_buffers;
pub(crate) mod s3;
mod unfinished;
mod url;

use std::{
    fmt,
    ops::Range,
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Instant,
};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream::BoxStream};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use self::url::StorageUrl;
use crate::{
    digest::{DigestState, Digests, Hasher},
    metrics::SHARED,
};
pub(crate) use checked::Extent;
use folder::Folder;
pub(crate) use marker::{KEY as MARKER_KEY, Marker};
use s3::Bucket;
pub use s3::S3Access;
pub use unfinished::Unfinished;

pub type Result<T> = std::result::Result<T, StorageError>;
pub type ByteStream = BoxStream<'static, Result<Bytes>>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum StorageError {
    /// Storage answered, and does not have bytes that it should have.
    #[error("storage does not have {0}")]
    Missing(String),
    #[error("storage is full: {0}")]
    Full(String),
    /// Worth trying again. A write may or may not have happened.
    #[error("storage: {0}")]
    Unavailable(String),
}

impl StorageError {
    /// Tells the operator that bytes of `whose` are gone.
    pub fn report_loss(&self, whose: &str, upload: Option<&str>) {
        SHARED.storage_losses.inc();
        tracing::error!(upload, error = %self, "storage has lost bytes of {whose}");
    }
}

/// Names everything that one file's writers put in storage. No user's text goes into a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StorageId(pub Uuid);

impl StorageId {
    pub fn random() -> Self {
        Self(Uuid::new_v4())
    }

    /// The object's key, or on S3 the start of it.
    pub fn object_key(self) -> String {
        let name = self.0.simple().to_string();
        format!("objects/{}/{name}", &name[..2])
    }

    pub(crate) fn fragment_prefix(self) -> String {
        format!("fragments/{}.", self.0.simple())
    }
}

/// A finished file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredObject {
    pub key: String,
    pub size: u64,
    #[serde(flatten)]
    pub digests: Digests,
}

#[derive(Clone)]
pub struct Storage {
    pub(crate) backend: Backend,
    /// The marker, as this process has found and left it.
    marker: Arc<parking_lot::Mutex<Marker>>,
    /// Until then nothing is written, as the process may be one that only reads.
    pub(crate) is_prepared: Arc<AtomicBool>,
}

#[derive(Clone)]
pub(crate) enum Backend {
    Folder(Arc<Folder>),
    S3(Arc<Bucket>),
}

impl Storage {
    pub async fn folder(root: &std::path::Path, fsync: bool) -> anyhow::Result<Self> {
        let storage = Self::unprepared_folder(root, fsync)?;
        storage.prepare().await.map(|()| storage)
    }

    pub async fn s3(
        bucket: &str,
        prefix: &str,
        access: S3Access,
        part_size: Option<u64>,
    ) -> anyhow::Result<Self> {
        let storage = Self::unprepared_s3(bucket, prefix, access, part_size)?;
        storage.prepare().await.map(|()| storage)
    }

    pub(crate) fn unprepared_folder(root: &std::path::Path, fsync: bool) -> anyhow::Result<Self> {
        Ok(Self::unprepared(Backend::Folder(Folder::new(root, fsync)?)))
    }

    pub(crate) fn unprepared_s3(
        bucket: &str,
        prefix: &str,
        access: S3Access,
        part_size: Option<u64>,
    ) -> anyhow::Result<Self> {
        Ok(Self::unprepared(Backend::S3(Bucket::new(bucket, prefix, access, part_size)?)))
    }

    fn unprepared(backend: Backend) -> Self {
        Self { backend, marker: Arc::default(), is_prepared: Arc::default() }
    }

    /// Fails with `Missing` unless there is an object of at least this size.
    pub async fn verify(&self, key: &str, size: u64) -> Result<()> {
        let missing = match self.raw_size(key).await? {
            Some(found) if found >= size => return Ok(()),
            Some(found) => format!("all of {key}: {found} of {size} bytes are there"),
            None => key.to_owned(),
        };
        Err(self.confirmed(StorageError::Missing(missing)).await)
    }

    /// Like [`Self::verify`] for an unfinished file, where that is cheap. On S3 a loss shows when the
    /// next part is written.
    pub async fn verify_unfinished(&self, id: StorageId, offset: u64) -> Result<()> {
        match &self.backend {
            Backend::Folder(_) if offset > 0 => self.verify(&id.object_key(), offset).await,
            _ => Ok(()),
        }
    }

    /// Exactly the bytes of `range`, or an error.
    pub async fn read(&self, key: &str, range: Range<u64>) -> Result<ByteStream> {
        if range.is_empty() {
            self.verify(key, range.end).await?;
            return Ok(futures_util::stream::empty().boxed());
        }
        let opened = match &self.backend {
            Backend::Folder(folder) => folder.read(key, range).await,
            Backend::S3(bucket) => bucket.read(key, range).await,
        };
        match opened {
            Ok(stream) => Ok(stream),
            Err(error) => Err(self.confirmed(error).await),
        }
    }

    /// Reads an object, whatever its size, for that size and its digests.
    pub async fn hash(&self, key: &str, mut on_read: impl FnMut(u64)) -> Result<(u64, Digests)> {
        let Some(size) = self.raw_size(key).await? else {
            return Err(self.confirmed(StorageError::Missing(key.into())).await);
        };
        let mut bytes = self.read(key, 0..size).await?;
        let mut hasher = Hasher::new(DigestState::default(), &[]).paced();
        while let Some(piece) = bytes.try_next().await? {
            on_read(piece.len() as u64);
            hasher.push(piece).await;
        }
        let state = hasher.state().await;
        Ok((state.length(), state.digests()))
    }

    /// Makes sure that no writer opens a finished object again, not even one whose record is from
    /// before the object was finished. On S3 no writer does that anyway.
    pub async fn protect(&self, key: &str) -> Result<()> {
        match &self.backend {
            Backend::Folder(folder) => folder.make_read_only(key).await,
            Backend::S3(_) => Ok(()),
        }
    }

    /// Whether what [`Self::protect`] does can be undone by a copy or a `chmod`.
    pub fn protects_by_mode(&self) -> bool {
        matches!(self.backend, Backend::Folder(_))
    }

    /// Succeeds if the object is already gone.
    pub async fn delete(&self, key: &str) -> Result<()> {
        self.require_own().await?;
        self.raw_delete(key).await
    }

    /// Removes what writers of `id` left, recorded or not, but for the finished object `keep`.
    /// `multipart_id` is the last multipart upload on record.
    pub async fn sweep(&self, id: StorageId, keep: Option<&str>, multipart_id: Option<&str>) -> Result<()> {
        for key in self.sweep_pieces(id, keep, multipart_id).await? {
            self.raw_delete(&key).await?;
        }
        Ok(())
    }

    /// Like [`Self::sweep`], but it deletes no whole object. It returns the keys of those other than `keep`.
    pub async fn sweep_pieces(
        &self,
        id: StorageId,
        keep: Option<&str>,
        multipart_id: Option<&str>,
    ) -> Result<Vec<String>> {
        // In a folder, a file is all that its writers make.
        if keep.is_some() && matches!(self.backend, Backend::Folder(_)) {
            return Ok(Vec::new());
        }
        self.require_own().await?;
        let mut objects = match &self.backend {
            Backend::Folder(folder) => {
                let key = id.object_key();
                Vec::from_iter(folder.size(&key).await?.map(|_| key))
            }
            Backend::S3(bucket) => bucket.sweep(id, multipart_id).await?,
        };
        objects.retain(|key| Some(&**key) != keep);
        Ok(objects)
    }

    /// Where other programs find an object.
    pub fn locate(&self, key: &str) -> Location {
        match &self.backend {
            Backend::Folder(folder) => Location::File(folder.path(key)),
            Backend::S3(bucket) => {
                Location::S3 { bucket: bucket.name().to_owned(), key: bucket.full_key(key) }
            }
        }
    }

    /// Lets `Missing` stand only if the rest of storage is there.
    pub(crate) async fn confirmed(&self, error: StorageError) -> StorageError {
        match error {
            StorageError::Missing(_) => self.check().await.err().unwrap_or(error),
            error => error,
        }
    }

    /// Like [`Self::confirmed`], for a loss that ends a file for good: this must certainly be its storage.
    pub(crate) async fn confirmed_strictly(&self, error: StorageError) -> StorageError {
        match error {
            StorageError::Missing(_) => self.require_own().await.err().unwrap_or(error),
            error => error,
        }
    }

    pub(crate) async fn raw_size(&self, key: &str) -> Result<Option<u64>> {
        match &self.backend {
            Backend::Folder(folder) => folder.size(key).await,
            Backend::S3(bucket) => bucket.size(key).await,
        }
    }

    async fn raw_delete(&self, key: &str) -> Result<()> {
        match &self.backend {
            Backend::Folder(folder) => folder.delete(key).await,
            Backend::S3(bucket) => bucket.delete(key).await,
        }
    }
}

/// Records a call that has ended. To hear that something is missing is no failure.
pub(crate) fn timed<T>(operation: &'static str, started: Instant, outcome: Result<T>) -> Result<T> {
    SHARED.storage.note(operation, started, !matches!(outcome, Ok(_) | Err(StorageError::Missing(_))));
    outcome
}

impl fmt::Display for Storage {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.locate("") {
            Location::File(path) => write!(formatter, "{}", path.display()),
            Location::S3 { bucket, key } => write!(formatter, "s3://{bucket}/{key}"),
        }
    }
}

pub enum Location {
    File(PathBuf),
    S3 { bucket: String, key: String },
}

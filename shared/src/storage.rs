//! Where files are kept: a folder, or an S3 bucket. Both use the same keys.
//!
//! Objects are written through [`crate::write`]. Once finished they never change.

pub(crate) mod folder;
pub(crate) mod s3;

use std::{
    fmt,
    ops::Range,
    path::PathBuf,
    str::FromStr,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream::BoxStream};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::{
    digest::{DigestState, Digests, Hasher},
    metrics::SHARED,
    settings::Settings,
};
use folder::Folder;
use s3::Bucket;
pub use s3::S3Access;

/// Written at the root at the start, which shows that we may write there, and that we have.
const MARKER: &str = "accession-store";
const MARKER_TEXT: &[u8] = b"Files kept by Accession.\n";
const CHECK_TIMEOUT: Duration = Duration::from_secs(3);
/// What `hash` reads while the bytes before are hashed.
const HASH_STEP: usize = 2 << 20;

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
pub struct Storage(pub(crate) Backend);

#[derive(Clone)]
pub(crate) enum Backend {
    Folder(Arc<Folder>),
    S3(Arc<Bucket>),
}

impl Storage {
    /// Writes nothing, so read-only access will do.
    pub async fn open_for_reading(settings: &Settings) -> anyhow::Result<Self> {
        let storage = Self::named_by(settings)?;
        storage.check().await.context("--storage")?;
        Ok(storage)
    }

    /// Nothing is touched until [`Self::prepare`].
    pub(crate) fn named_by(settings: &Settings) -> anyhow::Result<Self> {
        let in_data_dir = || StorageUrl::Folder(settings.data_dir.join("storage"));
        let backend = match settings.storage.clone().unwrap_or_else(in_data_dir) {
            StorageUrl::Folder(root) => Folder::new(&root, !settings.no_fsync).map(Backend::Folder),
            StorageUrl::S3 { bucket, prefix } => {
                let access = S3Access::from_env(settings.s3_instance_credentials)?;
                Bucket::new(&bucket, &prefix, access, settings.s3_part_size).map(Backend::S3)
            }
        };
        backend.map(Self).context("--storage")
    }

    /// For a service whose records name stored bytes. A storage that was never prepared is then an
    /// unmounted volume or a wrong prefix, and serving from it would take all files for lost.
    pub async fn require_used(&self) -> anyhow::Result<()> {
        let marker = self.raw_size(MARKER).await.with_context(|| format!("--storage: cannot use {self}"))?;
        anyhow::ensure!(
            marker.is_some(),
            "--storage: the database has files, but {self} has never been used: it lacks the marker \
             {MARKER}. Mount the volume, or correct --storage. To go on all the same, create the marker"
        );
        Ok(())
    }

    /// Shows that we may write, and marks the storage as used.
    pub async fn prepare(&self) -> anyhow::Result<()> {
        match &self.0 {
            Backend::Folder(folder) => folder.prepare().await,
            Backend::S3(bucket) => bucket.prepare().await,
        }
        .context("--storage")
    }

    pub async fn folder(root: &std::path::Path, fsync: bool) -> anyhow::Result<Self> {
        let storage = Self(Backend::Folder(Folder::new(root, fsync)?));
        storage.prepare().await.map(|()| storage)
    }

    pub async fn s3(
        bucket: &str,
        prefix: &str,
        access: S3Access,
        part_size: Option<u64>,
    ) -> anyhow::Result<Self> {
        let storage = Self(Backend::S3(Bucket::new(bucket, prefix, access, part_size)?));
        storage.prepare().await.map(|()| storage)
    }

    /// Whether storage is there. Only then is an object that cannot be found really gone, and not on
    /// an unmounted volume or behind a wrong route.
    pub async fn check(&self) -> Result<()> {
        let look = async {
            match &self.0 {
                Backend::Folder(folder) => folder.size("objects").await.map(|found| found.is_some()),
                Backend::S3(bucket) => bucket.exists().await,
            }
        };
        match tokio::time::timeout(CHECK_TIMEOUT, look).await {
            Ok(Ok(true)) => Ok(()),
            Ok(Ok(false)) => Err(StorageError::Unavailable(format!("{self} is gone"))),
            Ok(Err(error)) => Err(error),
            Err(_) => Err(StorageError::Unavailable(format!("no answer within {CHECK_TIMEOUT:?}"))),
        }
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
        match &self.0 {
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
        let opened = match &self.0 {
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
        let hasher = Hasher::new(DigestState::default(), &[]);
        let (mut earlier, mut ahead) = (hasher.mark(), 0);
        while let Some(piece) = bytes.try_next().await? {
            on_read(piece.len() as u64);
            ahead += piece.len();
            hasher.push(Arc::new([piece]));
            if ahead >= HASH_STEP {
                std::mem::replace(&mut earlier, hasher.mark()).await;
                ahead = 0;
            }
        }
        let state = hasher.mark().await;
        Ok((state.length(), state.digests()))
    }

    /// Succeeds if the object is already gone.
    pub async fn delete(&self, key: &str) -> Result<()> {
        self.check().await?;
        match &self.0 {
            Backend::Folder(folder) => folder.delete(key).await,
            Backend::S3(bucket) => bucket.delete(key).await,
        }
    }

    /// Removes what writers of `id` left, recorded or not, but for the finished object `keep`.
    /// `multipart_id` is the last multipart upload on record.
    pub async fn sweep(&self, id: StorageId, keep: Option<&str>, multipart_id: Option<&str>) -> Result<()> {
        match &self.0 {
            Backend::Folder(_) if keep.is_some() => Ok(()),
            Backend::Folder(_) => self.delete(&id.object_key()).await,
            Backend::S3(bucket) => {
                self.check().await?;
                bucket.sweep(id, keep, multipart_id).await
            }
        }
    }

    /// Where other programs find an object.
    pub fn locate(&self, key: &str) -> Location {
        match &self.0 {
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

    async fn raw_size(&self, key: &str) -> Result<Option<u64>> {
        match &self.0 {
            Backend::Folder(folder) => folder.size(key).await,
            Backend::S3(bucket) => bucket.size(key).await,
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

/// The value of `--storage`.
#[derive(Clone, Debug, PartialEq)]
pub enum StorageUrl {
    Folder(PathBuf),
    S3 { bucket: String, prefix: String },
}

impl FromStr for StorageUrl {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        if let Some(rest) = text.strip_prefix("s3://") {
            let (bucket, prefix) = rest.split_once('/').unwrap_or((rest, ""));
            if bucket.is_empty() || !bucket.bytes().all(|c| c.is_ascii_alphanumeric() || b".-_".contains(&c))
            {
                return Err("expected a bucket name of letters, digits, dots and hyphens after s3://");
            }
            return Ok(Self::S3 { bucket: bucket.into(), prefix: prefix.trim_matches('/').into() });
        }
        let url = url::Url::parse(text).ok().filter(|_| text.starts_with("file://"));
        let path = url.and_then(|url| url.to_file_path().ok());
        path.map(Self::Folder).ok_or("expected file:///absolute/path or s3://bucket/prefix")
    }
}

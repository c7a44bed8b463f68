//! Objects as files under one folder.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
    time::Instant,
};

use anyhow::Context;
use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::{ByteStream, MARKER, MARKER_TEXT, Result, StorageError, timed};

const READ_SIZE: u64 = 256 << 10;

pub(crate) struct Folder {
    root: PathBuf,
    pub(crate) fsync: bool,
}

impl Folder {
    pub(super) fn new(root: &Path, fsync: bool) -> anyhow::Result<Arc<Self>> {
        Ok(Arc::new(Self { root: std::path::absolute(root)?, fsync }))
    }

    pub(super) async fn prepare(self: &Arc<Self>) -> anyhow::Result<()> {
        let folder = self.clone();
        tokio::task::spawn_blocking(move || folder.lay_out())
            .await?
            .with_context(|| format!("cannot use the folder {}", self.root.display()))
    }

    /// Makes every subfolder now, so that a writer has only its own file's entry to sync, and so
    /// that nothing is written to the bare mount point of a volume that went away.
    fn lay_out(&self) -> io::Result<()> {
        create_durably(&self.root, self.fsync)?;
        let objects = self.root.join("objects");
        for shard in 0..=u8::MAX {
            fs::create_dir_all(objects.join(format!("{shard:02x}")))?;
        }
        let marker = self.path(MARKER);
        fs::write(&marker, MARKER_TEXT)?;
        if self.fsync {
            for new in [&marker, &objects, &self.root] {
                File::open(new)?.sync_all()?;
            }
        }
        Ok(())
    }

    pub(crate) fn path(&self, key: &str) -> PathBuf {
        self.root.join(key)
    }

    pub(super) async fn size(&self, key: &str) -> Result<Option<u64>> {
        let path = self.path(key);
        match blocking("inspect", key, move || fs::metadata(path)).await {
            Ok(found) => Ok(Some(found.len())),
            Err(StorageError::Missing(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(super) async fn read(&self, key: &str, range: Range<u64>) -> Result<ByteStream> {
        let path = self.path(key);
        let file = blocking("inspect", key, move || {
            let mut file = File::open(path)?;
            if file.metadata()?.len() < range.end {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            file.seek(SeekFrom::Start(range.start))?;
            Ok(file)
        })
        .await?;

        let key: Arc<str> = key.into();
        let chunks = stream::try_unfold((file, range.end - range.start), move |(file, left)| {
            let key = key.clone();
            async move {
                if left == 0 {
                    return Ok(None);
                }
                let size = left.min(READ_SIZE);
                let mut chunk = Vec::with_capacity(size as usize);
                let read = move || match (&file).take(size).read_to_end(&mut chunk)? as u64 {
                    read if read < size => Err(ErrorKind::UnexpectedEof.into()),
                    _ => Ok(Some((Bytes::from(chunk), (file, left - size)))),
                };
                blocking("read", &key, read).await
            }
        });
        Ok(chunks.boxed())
    }

    pub(super) async fn delete(&self, key: &str) -> Result<()> {
        let (path, fsync) = (self.path(key), self.fsync);
        blocking("delete", key, move || match fs::remove_file(&path) {
            Ok(()) if fsync => sync_entry(&path),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        })
        .await
    }
}

/// Makes a folder, and those above it, that a power cut will not take away.
pub(crate) fn create_durably(folder: &Path, fsync: bool) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    for above in std::path::absolute(folder)?.ancestors().skip(1).filter(|_| fsync) {
        // They may be new too, or read-only and not ours.
        let _ = File::open(above).and_then(|opened| opened.sync_all());
    }
    Ok(())
}

/// Makes a file's presence or absence survive a power cut.
pub(crate) fn sync_entry(file: &Path) -> io::Result<()> {
    file.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}

/// Runs file calls on `key` off the async threads.
pub(crate) async fn blocking<T: Send + 'static>(
    operation: &'static str,
    key: &str,
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> Result<T> {
    let started = Instant::now();
    let outcome =
        tokio::task::spawn_blocking(work).await.unwrap_or_else(|error| Err(io::Error::other(error)));
    timed(operation, started, outcome.map_err(|error| classify(key, &error)))
}

pub(crate) fn classify(key: &str, error: &io::Error) -> StorageError {
    match error.kind() {
        ErrorKind::NotFound => StorageError::Missing(key.into()),
        ErrorKind::UnexpectedEof => StorageError::Missing(format!("all of {key}")),
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => StorageError::Full(format!("{key}: {error}")),
        _ => StorageError::Unavailable(format!("{key}: {error}")),
    }
}

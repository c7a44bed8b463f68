//! Objects as files under one folder.

use std::{
    fs::{self, File},
    io::{self, ErrorKind, Read, Seek, SeekFrom},
    ops::Range,
    os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
    sync::{Arc, OnceLock},
    time::{Instant, SystemTime},
};

use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::{ByteStream, Result, StorageError, read_buffers::ReadBuffers, timed};
use crate::files::{self, Access, sync_entry};

pub(super) const OBJECTS: &str = "objects";
const LARGE_READ: u64 = 256 << 10;
const SMALL_READ: u64 = 64 << 10;

pub(crate) struct Folder {
    root: PathBuf,
    pub(crate) fsync: bool,
    /// Set once the folder is laid out.
    access: OnceLock<Access>,
    /// Of the folder `objects`, when it was laid out.
    identity: OnceLock<Identity>,
}

/// What tells a folder from another that has taken its path.
#[derive(PartialEq)]
struct Identity {
    device: u64,
    inode: u64,
    /// The inode of a deleted folder is used again.
    created: Option<SystemTime>,
}

impl Identity {
    fn of(path: &Path) -> io::Result<Self> {
        let found = fs::metadata(path)?;
        Ok(Self { device: found.dev(), inode: found.ino(), created: found.created().ok() })
    }
}

impl Folder {
    pub(super) fn new(root: &Path, fsync: bool) -> anyhow::Result<Arc<Self>> {
        let root = std::path::absolute(root)?;
        Ok(Arc::new(Self { root, fsync, access: OnceLock::new(), identity: OnceLock::new() }))
    }

    /// Makes every subfolder now, so that a writer has only its own file's entry to sync, and so
    /// that nothing is written to the bare mount point of a volume that went away.
    pub(super) fn lay_out(&self, marker: &str) -> io::Result<()> {
        files::create_private(&self.root, &[OBJECTS, marker], self.fsync)?;
        let objects = self.path(OBJECTS);
        Access::of(&self.root)?.create_folder(&objects)?;
        // This alone keeps others from the files that format 1 left readable for all.
        if let Err(error) = files::close_to_others(&objects) {
            tracing::warn!(%error, folder = %objects.display(), "cannot close the folder to other users");
        }
        let access = Access::of(&objects)?;
        let _ = self.access.set(access);
        let _ = self.identity.set(Identity::of(&objects)?);
        for shard in 0..=u8::MAX {
            access.create_folder(&objects.join(format!("{shard:02x}")))?;
        }
        for new in [&objects, &self.root].into_iter().filter(|_| self.fsync) {
            File::open(new)?.sync_all()?;
        }
        Ok(())
    }

    pub(super) async fn is_the_one_laid_out(&self) -> Result<bool> {
        let objects = self.path(OBJECTS);
        let found = unless_missing(blocking("inspect", OBJECTS, move || Identity::of(&objects)).await)?;
        Ok(found.is_some() && found.as_ref() == self.identity.get())
    }

    fn access(&self) -> Access {
        self.access.get().copied().unwrap_or(Access::OWNER)
    }

    /// A small file.
    pub(super) async fn read_text(&self, key: &str) -> Result<Option<String>> {
        let path = self.path(key);
        let read = blocking("inspect", key, move || fs::read(path)).await;
        unless_missing(read.map(|bytes| String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// Rewrites a small file, which is given its present text. Processes take turns.
    pub(super) fn edit_text(&self, key: &str, edit: impl Fn(Option<&str>) -> String) -> io::Result<()> {
        let path = self.path(key);
        if !path.try_exists()? {
            files::create_whole(&path, edit(None).as_bytes(), self.access(), self.fsync)?;
        }
        let (mut file, mut old) = (File::options().read(true).write(true).open(path)?, Vec::new());
        file.lock()?;
        file.read_to_end(&mut old)?;
        let new = edit(Some(&String::from_utf8_lossy(&old)));
        if new.as_bytes() != old {
            // Not emptied first, as readers take no lock.
            file.write_all_at(new.as_bytes(), 0)?;
            file.set_len(new.len() as u64)?;
            if self.fsync {
                file.sync_all()?;
            }
        }
        Ok(())
    }

    pub(crate) fn path(&self, key: &str) -> PathBuf {
        self.root.join(key)
    }

    /// `None` if the file is read-only, which means that it is finished.
    pub(crate) fn open_for_writing(&self, key: &str, create: bool) -> io::Result<Option<File>> {
        let path = self.path(key);
        let mode = self.access().file_mode();
        match File::options().write(true).create(create).truncate(false).mode(mode).open(&path) {
            // The system does not hold root to a file's mode.
            Ok(file) => Ok((!file.metadata()?.permissions().readonly()).then_some(file)),
            Err(_) if fs::metadata(path).is_ok_and(|found| found.permissions().readonly()) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(super) async fn make_read_only(&self, key: &str) -> Result<()> {
        let (path, fsync) = (self.path(key), self.fsync);
        let protect = move || {
            let file = File::open(path)?;
            let mode = file.metadata()?.permissions().mode();
            if mode & 0o222 == 0 {
                return Ok(());
            }
            match file.set_permissions(fs::Permissions::from_mode(mode & !0o222)) {
                Ok(()) if fsync => file.sync_all(),
                // Some file systems have no modes.
                _ => Ok(()),
            }
        };
        unless_missing(blocking("sync", key, protect).await).map(drop)
    }

    pub(super) async fn size(&self, key: &str) -> Result<Option<u64>> {
        let path = self.path(key);
        unless_missing(blocking("inspect", key, move || Ok(fs::metadata(path)?.len())).await)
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

        let (key, buffers): (Arc<str>, _) = (key.into(), ReadBuffers::take());
        let chunks = stream::try_unfold((file, range.end - range.start), move |(file, left)| {
            let (key, read_size) = (key.clone(), if buffers.are_large() { LARGE_READ } else { SMALL_READ });
            async move {
                if left == 0 {
                    return Ok(None);
                }
                let size = left.min(read_size);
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

fn unless_missing<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(StorageError::Missing(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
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

//! One file, written in place under an exclusive lock.

use std::{
    fs::{File, TryLockError},
    io::{self, ErrorKind},
    os::unix::fs::{FileExt, MetadataExt},
    path::PathBuf,
    sync::{Arc, OnceLock},
    time::Duration,
};

use async_trait::async_trait;
use tokio::time::Instant;

use super::{
    Ledger, Plan, Result, WriteError,
    sink::{Batch, Flush, Sink, Stored, spawn_flush},
};
use crate::{
    lane::Lane,
    storage::{
        StorageError,
        folder::{Folder, blocking, classify, sync_entry},
    },
};

const LOCK_POLL: Duration = Duration::from_millis(10);
/// The disk is set to work after this many bytes, so that a sync finds little left to do.
const WRITE_BACK_STEP: u64 = 4 << 20;

pub(super) struct FolderSink {
    key: String,
    /// The lock lasts until the last write that shares this handle has ended.
    file: Arc<File>,
    lane: Lane<Appender>,
    start: u64,
    fsync: bool,
    /// The file's path, until its folder entry has been synced.
    new_entry: Option<PathBuf>,
    failed: Arc<OnceLock<StorageError>>,
    /// Syncs run one at a time: the kernel reports a failed write to only one of them.
    sync_turn: Arc<tokio::sync::Mutex<()>>,
}

struct Appender {
    file: Arc<File>,
    offset: u64,
    written_back: u64,
}

impl FolderSink {
    pub(super) async fn open(folder: &Folder, ledger: &dyn Ledger, plan: &Plan) -> Result<Self> {
        let key = plan.id.object_key();
        let (path, start) = (folder.path(&key), plan.progress.offset());
        let new_entry = (start == 0).then(|| path.clone());
        let open = move || File::options().write(true).create(start == 0).truncate(false).open(path);
        let file = Arc::new(blocking(&key, open).await?);

        let deadline = Instant::now() + plan.lock_timeout;
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                    tokio::time::sleep(LOCK_POLL).await
                }
                Err(TryLockError::WouldBlock) => return Err(WriteError::Locked),
                Err(TryLockError::Error(error)) => return Err(classify(&key, &error).into()),
            }
        }
        // A writer that was overtaken before it got the lock must not cut its successor's bytes.
        // One overtaken from now on is harmless: no successor can commit without the lock.
        ledger.confirm().await?;
        let cutting = file.clone();
        blocking(&key, move || cut_back(&cutting, start)).await?;

        let lane = Lane::new(Appender { file: file.clone(), offset: start, written_back: start });
        Ok(Self {
            key,
            file,
            lane,
            start,
            fsync: folder.fsync,
            new_entry,
            failed: Arc::default(),
            sync_turn: Arc::default(),
        })
    }
}

fn cut_back(file: &File, offset: u64) -> io::Result<()> {
    match file.metadata()?.len() {
        size if size < offset => Err(ErrorKind::UnexpectedEof.into()),
        size if size > offset => file.set_len(offset),
        _ => Ok(()),
    }
}

impl Appender {
    fn append(&mut self, batch: &Batch, write_back: bool) -> io::Result<()> {
        for block in &batch.blocks {
            self.file.write_all_at(block, self.offset)?;
            self.offset += block.len() as u64;
        }
        // Whole steps only: a page under write-back can stall the next write to it.
        let whole_steps = self.offset - self.offset % WRITE_BACK_STEP;
        if write_back && whole_steps > self.written_back {
            start_write_back(&self.file, self.written_back, whole_steps - self.written_back);
            self.written_back = whole_steps;
        }
        Ok(())
    }
}

/// Only a hint: durability and its errors come from the sync that follows.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn start_write_back(file: &File, offset: u64, size: u64) {
    use std::os::fd::AsRawFd;
    // SAFETY: the call takes no pointers, and `file` keeps the descriptor open throughout.
    unsafe { libc::sync_file_range(file.as_raw_fd(), offset as _, size as _, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
fn start_write_back(_: &File, _: u64, _: u64) {}

#[async_trait]
impl Sink for FolderSink {
    fn push(&mut self, batch: Arc<Batch>) {
        let (failed, fsync, key) = (self.failed.clone(), self.fsync, self.key.clone());
        self.lane.push(move |appender| {
            if failed.get().is_none()
                && let Err(error) = appender.append(&batch, fsync)
            {
                let _ = failed.set(classify(&key, &error));
            }
        });
    }

    async fn flush(&mut self) -> Result<Flush> {
        let written = self.lane.ask(|_| ());
        let (file, key, failed) = (self.file.clone(), self.key.clone(), self.failed.clone());
        let (fsync, new_entry) = (self.fsync, self.new_entry.take());
        let turn = self.sync_turn.clone().lock_owned().await;
        Ok(spawn_flush(async move {
            written.await;
            if let Some(error) = failed.get() {
                return Err(error.clone().into());
            }
            let sync = move || {
                if fsync {
                    file.sync_data()?;
                    new_entry.as_deref().map_or(Ok(()), sync_entry)?;
                }
                // Writes to a file that someone removed succeed, and are lost.
                match file.metadata()?.nlink() {
                    0 => Err(ErrorKind::NotFound.into()),
                    _ => Ok(Stored::default()),
                }
            };
            let synced = blocking(&key, sync).await;
            drop(turn);
            Ok(synced?)
        }))
    }

    async fn seal(&mut self) -> Result<Flush> {
        self.flush().await
    }

    async fn assemble(&mut self) -> Result<String> {
        Ok(self.key.clone())
    }

    async fn roll_back(&self, committed: Option<u64>) {
        let offset = committed.unwrap_or(self.start);
        // If this fails, the next writer cuts the file.
        let _ = self.lane.ask(move |appender| cut_back(&appender.file, offset)).await;
    }

    /// A failed write shows in the next flush, so ask for one at once.
    fn must_unload(&self) -> bool {
        self.failed.get().is_some()
    }
}

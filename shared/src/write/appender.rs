//! The blocking calls that add bytes to a file and make them durable.

use std::{
    fs::File,
    io::{self, ErrorKind, IoSlice},
    os::unix::fs::MetadataExt,
    path::PathBuf,
    sync::Once,
};

use bytes::Bytes;
use rustix::io::Errno;

use crate::{files::sync_entry, memory::BLOCK_SIZE};

/// A direct write waits for the disk, which pays only for this many blocks.
const FEWEST_DIRECT_BLOCKS: usize = 8;
/// Without direct writes, the disk is set to work after this many bytes, so that a sync finds little
/// left to do.
const WRITE_BACK_STEP: u64 = 4 << 20;

pub(super) struct Appender {
    file: File,
    offset: u64,
    fsync: bool,
    /// The file's path, until its folder entry has been synced.
    new_entry: Option<PathBuf>,
    /// Whether to write past the page cache, which spares a copy of bytes that must reach the disk
    /// anyway. Off once the file system has refused.
    may_go_direct: bool,
    is_direct: bool,
    written_back: u64,
    synced: u64,
}

impl Appender {
    pub(super) fn new(file: File, path: PathBuf, offset: u64, fsync: bool) -> Self {
        let new_entry = (offset == 0).then_some(path);
        Self {
            file,
            offset,
            fsync,
            new_entry,
            may_go_direct: fsync,
            is_direct: false,
            written_back: offset,
            synced: offset,
        }
    }

    pub(super) fn append(&mut self, blocks: &[Bytes]) -> io::Result<()> {
        let is_whole =
            |block: &Bytes| block.len() == BLOCK_SIZE && block.as_ptr().addr().is_multiple_of(BLOCK_SIZE);
        for run in blocks.chunk_by(|one, next| is_whole(one) == is_whole(next)) {
            self.write(run, is_whole(&run[0]) && run.len() >= FEWEST_DIRECT_BLOCKS)?;
        }
        // Whole steps only: a page under write-back can stall the next write to it.
        let whole_steps = self.offset - self.offset % WRITE_BACK_STEP;
        if self.fsync && !self.is_direct && whole_steps > self.written_back {
            start_write_back(&self.file, self.written_back, whole_steps - self.written_back);
            self.written_back = whole_steps;
        }
        Ok(())
    }

    fn write(&mut self, blocks: &[Bytes], suits_direct: bool) -> io::Result<()> {
        let mut slices: Vec<_> = blocks.iter().map(|block| IoSlice::new(block)).collect();
        let mut left = &mut slices[..];
        while !left.is_empty() {
            let direct = suits_direct && self.may_go_direct;
            let written =
                self.set_direct(direct).and_then(|()| rustix::io::pwritev(&self.file, left, self.offset));
            match written {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => {
                    self.offset += written as u64;
                    IoSlice::advance_slices(&mut left, written);
                }
                Err(Errno::INTR) => {}
                Err(Errno::INVAL | Errno::OPNOTSUPP) if direct => {
                    static SAID: Once = Once::new();
                    SAID.call_once(|| tracing::info!("direct writes were refused: using the page cache"));
                    self.may_go_direct = false;
                }
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    fn set_direct(&mut self, direct: bool) -> rustix::io::Result<()> {
        if direct != self.is_direct {
            bypass_page_cache(&self.file, direct)?;
            self.is_direct = direct;
        }
        Ok(())
    }

    /// For when the disk has time to spare. Its cache may hold gigabytes, and all would wait for them.
    pub(super) fn can_sync_early(&self) -> bool {
        self.is_direct && self.offset - self.synced >= WRITE_BACK_STEP
    }

    /// Direct writes need it too: for the file's size, and for the disk's own cache.
    pub(super) fn sync(&mut self) -> io::Result<()> {
        if self.fsync {
            self.file.sync_data()?;
            self.synced = self.offset;
            self.new_entry.take().as_deref().map_or(Ok(()), sync_entry)?;
        }
        // Writes to a file that someone removed succeed, and are lost.
        match self.file.metadata()?.nlink() {
            0 => Err(ErrorKind::NotFound.into()),
            _ => Ok(()),
        }
    }

    pub(super) fn cut_back(&self, offset: u64) -> io::Result<()> {
        match self.file.metadata()?.len() {
            size if size < offset => Err(ErrorKind::UnexpectedEof.into()),
            size if size > offset => self.file.set_len(offset),
            _ => Ok(()),
        }
    }
}

#[cfg(target_os = "linux")]
fn bypass_page_cache(file: &File, direct: bool) -> rustix::io::Result<()> {
    use rustix::fs::{OFlags, fcntl_setfl};
    fcntl_setfl(file, if direct { OFlags::DIRECT } else { OFlags::empty() })
}

#[cfg(not(target_os = "linux"))]
fn bypass_page_cache(_: &File, _: bool) -> rustix::io::Result<()> {
    Err(Errno::OPNOTSUPP)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn aligned_blocks() -> Vec<Bytes> {
        let memory = crate::MemoryBudget::new(4 << 20);
        let filled = |fill| {
            let mut block = memory.block();
            block.extend(&vec![fill; BLOCK_SIZE]);
            block.freeze()
        };
        (1..=FEWEST_DIRECT_BLOCKS as u8).map(filled).collect()
    }

    #[test]
    fn direct_and_cached_writes_make_one_file() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut appender = Appender::new(file.reopen().unwrap(), file.path().into(), 0, true);
        // The single byte puts the whole blocks after it out of line with the disk's sectors.
        let blocks = [aligned_blocks(), vec![Bytes::from_static(b"x")], aligned_blocks()].concat();
        appender.append(&blocks).unwrap();
        appender.append(&blocks).unwrap();
        appender.sync().unwrap();
        assert!(std::fs::read(file.path()).unwrap() == blocks.concat().repeat(2));
    }

    #[test]
    fn a_file_that_refuses_direct_writes_is_written_without_them() {
        let file = File::options().write(true).open("/dev/null").unwrap();
        let mut appender = Appender::new(file, PathBuf::new(), 0, true);
        appender.append(&aligned_blocks()).unwrap();
        assert!(!appender.may_go_direct);
        assert_eq!(appender.offset, (FEWEST_DIRECT_BLOCKS * BLOCK_SIZE) as u64);
    }
}

//! The files of a reply, which may be too many to hold, and may be read slowly.
//!
//! As many as there is memory for are read at once, with the rest of the reply's state. The others come a
//! page at a time, with no connection held in between. Each such page checks that no file has changed, so
//! a reply is never a mix of two states: it breaks off instead. Files that are added meanwhile do no harm.

use std::{collections::VecDeque, sync::Arc};

use accession_shared::database::Connection;
use uuid::Uuid;

use super::{
    repository::Repository,
    shares::{FREE_BYTES, Held, Share},
};
use crate::{
    error::{ApiError, Result},
    model::{Bitstream, FileEntry, Item, Party},
    store::{
        files::{self, Cursor},
        items,
    },
};

/// Files in a page that has no share of memory, and in one that has. The first is about 70 KiB.
const PAGE: u32 = 48;
const READ_AHEAD_PAGE: u32 = 512;

/// About what a file takes in memory, whose metadata and conditions take `stored_bytes` in the database.
fn weight(stored_bytes: u64) -> u64 {
    1000 + 2 * stored_bytes
}

/// Memory for reading a reply's files before their turn.
pub(super) struct ReadAhead {
    bytes_left: u64,
    share: Arc<Share>,
}

impl ReadAhead {
    /// For `count` of the item's files. If there is no room for all, it is for a page of them.
    pub(super) fn new(repository: &Repository, party: Party, item: &Item, count: u64) -> Self {
        // JSON's punctuation, and one access condition.
        const UNCOUNTED: u64 = 250;
        let wanted = count * weight(item.file_metadata / item.file_count.max(1) + UNCOUNTED);
        let share = repository.memory.read_ahead.try_take(party, wanted);
        let bytes_left = if share.is_some() { wanted.max(FREE_BYTES) } else { FREE_BYTES };
        Self { bytes_left, share: share.unwrap_or_default().into() }
    }

    /// Call it in the snapshot or the transaction in which `item` is as it is.
    pub(super) async fn open(
        &mut self,
        db: &mut Connection,
        item: &Item,
        mut cursor: Cursor,
    ) -> Result<FileStream> {
        let mut ready = VecDeque::new();
        while !cursor.is_at_end() && (ready.is_empty() || self.bytes_left > 0) {
            let room = u32::try_from(self.bytes_left / weight(0)).unwrap_or(u32::MAX);
            for mut entry in cursor.next_page(db, room.clamp(PAGE, READ_AHEAD_PAGE)).await? {
                if entry.whole.is_none() && weight(entry.bytes) <= self.bytes_left {
                    entry.whole = files::load(db, entry.id).await?.map(Arc::new);
                }
                let held = if entry.whole.is_some() { entry.bytes } else { 0 };
                self.bytes_left = self.bytes_left.saturating_sub(weight(held));
                ready.push_back(entry);
            }
        }
        Ok(FileStream { state: FileState::of(item), cursor, ready, _share: self.share.clone() })
    }
}

#[derive(Clone)]
pub(crate) struct FileStream {
    pub(super) state: FileState,
    cursor: Cursor,
    ready: VecDeque<FileEntry>,
    _share: Arc<Share>,
}

impl FileStream {
    pub(super) async fn next(&mut self, repository: &Repository, party: Party) -> Result<Option<FileEntry>> {
        while self.ready.is_empty() && !self.cursor.is_at_end() {
            let db = &mut repository.reader(party).await?;
            self.ready = self.cursor.next_page(db, PAGE).await?.into();
            self.state.require_unchanged(db).await?;
        }
        Ok(self.ready.pop_front())
    }
}

/// An item's files as they were at some moment.
#[derive(Clone, Copy)]
pub(super) struct FileState {
    item: Uuid,
    files_version: i64,
}

impl FileState {
    pub(super) fn of(item: &Item) -> Self {
        Self { item: item.id, files_version: item.files_version }
    }

    /// Versions only rise, so what was read before this succeeds is of that moment.
    async fn require_unchanged(self, db: &mut Connection) -> Result<()> {
        match items::files_version(db, self.item).await? == Some(self.files_version) {
            true => Ok(()),
            false => Err(ApiError::Unavailable("the item's files changed while they were being read".into())),
        }
    }
}

/// The whole file. If it has to be loaded, it must still be as it was in `state`, if that is given.
pub(super) async fn complete(
    repository: &Repository,
    party: Party,
    entry: &FileEntry,
    state: Option<FileState>,
) -> Result<Held<Arc<Bitstream>>> {
    if let Some(file) = &entry.whole {
        return Ok(Held::free(file.clone()));
    }
    let share = repository.memory.descriptions.take_for_json(party, entry.bytes).await?;
    let db = &mut repository.reader(party).await?;
    let file = files::load(db, entry.id).await?;
    if let Some(state) = state {
        state.require_unchanged(db).await?;
    }
    Ok(Held { value: file.ok_or(ApiError::NotFound("bitstream"))?.into(), _share: share })
}

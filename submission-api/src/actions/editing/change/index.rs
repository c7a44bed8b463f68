//! Keeping an item's index of files, and the sums of its folders, in step with a change.
//!
//! While the index is stale, what is done to the sums is of no account: they are made anew before the commit.

use accession_shared::database::Transaction;
use uuid::Uuid;

use super::{ItemChange, WRITE_FILES};
use crate::{
    error::Result,
    model::{Bitstream, IndexEntry},
    rules,
    store::{
        file_index,
        files::{Cursor, Selection, Walk},
        folder_sums,
    },
};

impl ItemChange<'_> {
    /// Records that the file's bytes have the SHA-256 that its depositor sent. It is one of the item's, or
    /// one that this change adds.
    pub(in crate::actions) fn mark_verified(&mut self, file: Uuid) {
        self.verified.insert(file);
    }

    /// Goes through all stored files, unless the index is [current](rules::file_index::is_current).
    pub(in crate::actions) async fn bring_index_up_to_date(&mut self, db: &mut Transaction) -> Result<()> {
        let steps = self.steps();
        if rules::file_index::is_current(&self.item, &steps) {
            return Ok(());
        }
        for bundle in &self.item.bundles {
            folder_sums::clear(db, bundle.id).await?;
            let mut walk = Walk::new(Cursor::selected(&self.item, Selection::whole(bundle.id)));
            let mut entries = Vec::new();
            while let Some(file) = walk.next(db).await? {
                entries.push(rules::file_index::entry(&steps, &file));
                if entries.len() == WRITE_FILES {
                    enter(db, &std::mem::take(&mut entries)).await?;
                }
            }
            enter(db, &entries).await?;
        }
        self.item.index_basis = Some(rules::file_index::basis(&steps));
        Ok(())
    }

    pub(super) async fn index_new(&self, db: &mut Transaction, files: &[Bitstream]) -> Result<()> {
        let steps = self.steps();
        let entries: Vec<_> = files.iter().map(|file| rules::file_index::entry(&steps, file)).collect();
        enter(db, &entries).await
    }

    pub(super) async fn index_edited(&self, db: &mut Transaction, files: &[Bitstream]) -> Result<()> {
        folder_sums::take_out(db, &files.iter().map(|file| file.id).collect::<Vec<_>>()).await?;
        self.index_new(db, files).await
    }

    /// Call it once the added files have their entries.
    pub(super) async fn index_verified(&mut self, db: &mut Transaction) -> Result<()> {
        let files = Vec::from_iter(std::mem::take(&mut self.verified));
        folder_sums::take_out(db, &files).await?;
        self.has_newly_verified |= file_index::set_verified(db, &files).await?;
        Ok(folder_sums::add(db, &files).await?)
    }
}

/// Call it before the files are deleted. Their entries go with them.
pub(super) async fn forget(db: &mut Transaction, files: &[Uuid]) -> Result<()> {
    Ok(folder_sums::take_out(db, files).await?)
}

/// For files that the sums do not count.
async fn enter(db: &mut Transaction, entries: &[IndexEntry]) -> Result<()> {
    file_index::save(db, entries).await?;
    Ok(folder_sums::add(db, &entries.iter().map(|entry| entry.file).collect::<Vec<_>>()).await?)
}

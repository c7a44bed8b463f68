//! An item's files as a tree, a page of a folder at a time.

use std::{collections::HashSet, sync::Arc};

use accession_types::tree::TreeFilter;
use uuid::Uuid;

use super::Reader;
use crate::{
    actions::{
        editing::{collection_of, index_overtaken, load_allowed},
        file_stream::{FileStream, ReadAhead},
        repository::require,
        shares::{Held, Share},
    },
    error::Result,
    model::{Bitstream, Branch, BranchSummary, Caller, Container, Item, ItemKey, ORIGINAL, Page},
    rules::{
        self,
        access::{Act, ItemAct},
        file_index,
        limits::ACCESS_GROUPS,
        versions::ExpectedVersion,
    },
    store::{files::Cursor, tree},
};

pub(crate) struct TreePage {
    pub(crate) item: Arc<Item>,
    pub(crate) collection: Container,
    /// Empty, or ending in a slash.
    pub(crate) folder: String,
    /// Drop it before reading the files, as one of those may need its share of memory.
    pub(crate) summary: Held<BranchSummary>,
    pub(crate) files: FileStream,
    /// Of those files.
    pub(crate) verified: HashSet<Uuid>,
}

/// What a request asks for.
struct Asked<'a> {
    caller: &'a Caller,
    key: ItemKey,
    branch: Branch,
    page: Page,
    expected: &'a ExpectedVersion,
}

impl Reader {
    /// Of the item's `ORIGINAL` bundle.
    pub(crate) async fn tree(
        &self,
        caller: &Caller,
        item: Uuid,
        filter: &TreeFilter,
        page: Page,
        expected: &ExpectedVersion,
    ) -> Result<TreePage> {
        let branch = rules::tree::branch(filter)?;
        let asked = Asked { caller, key: ItemKey::Item(item), branch, page, expected };
        let mut found = match self.tree_if_indexed(&asked, Share::default()).await? {
            Some(found) => found,
            None => {
                self.editor.refresh_index(caller, asked.key, ItemAct::Read).await?;
                self.tree_if_indexed(&asked, Share::default()).await?.ok_or_else(index_overtaken)?
            }
        };
        // Its size is known only now. If that means waiting for memory, it is let go of and read again.
        let (memory, bytes) = (&self.repository.memory.descriptions, found.summary.size());
        if let Some(room) = memory.try_take_for_json(caller.party, bytes) {
            found.summary._share = room;
            return Ok(found);
        }
        drop(found);
        let room = memory.take_for_json(caller.party, bytes).await?;
        self.tree_if_indexed(&asked, room).await?.ok_or_else(index_overtaken)
    }

    /// The next of a page's files, as the caller may see it.
    pub(crate) async fn next_in_tree(
        &self,
        caller: &Caller,
        item: &Item,
        files: &mut FileStream,
    ) -> Result<Option<Held<Arc<Bitstream>>>> {
        let Some(entry) = files.next(&self.repository, caller.party).await? else { return Ok(None) };
        self.whole_file(caller, item, &entry, true).await.map(Some)
    }

    /// `None` if the index of files is not current. `room` is for the summary.
    async fn tree_if_indexed(&self, asked: &Asked<'_>, room: Share) -> Result<Option<TreePage>> {
        let &Asked { caller, key, ref branch, page, expected } = asked;
        let mut db = self.repository.snapshot(caller.party).await?;
        let item = load_allowed(&mut db, caller, key, ItemAct::Read).await?;
        let bundle = item.bundle_named(ORIGINAL);
        bundle.map(|bundle| require(caller, Act::On(&item, ItemAct::ReadBundle(bundle)))).transpose()?;
        expected.check(&item)?;
        let collection = collection_of(&mut db, &item).await?;
        let (summary, listed) = match bundle {
            None => Default::default(),
            Some(bundle) if file_index::is_current(&item, &self.repository.config.steps_for(&collection)) => {
                tree::read(&mut db, bundle.id, branch, page, ACCESS_GROUPS).await?
            }
            Some(_) => return Ok(None),
        };
        let mut read_ahead = ReadAhead::new(&self.repository, caller.party, &item, listed.len() as u64);
        let files =
            read_ahead.open(&mut db, &item, Cursor::listed(listed.iter().map(|file| file.id))).await?;
        db.end().await?;
        Ok(Some(TreePage {
            item: item.into(),
            collection,
            folder: branch.folder.clone(),
            summary: Held { value: summary, _share: room },
            files,
            verified: listed.iter().filter(|file| file.is_verified).map(|file| file.id).collect(),
        }))
    }
}

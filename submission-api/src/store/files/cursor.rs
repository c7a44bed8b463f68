//! Going through any number of files, a page at a time.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
};

use accession_shared::database::{Connection, Result, sql};
use uuid::Uuid;

use super::{
    read::{self, SELECT_ENTRIES, SELECT_ENTRIES_BY_ID},
    selection::Selection,
};
use crate::model::{Bitstream, FileEntry, Item};

/// Where the next page starts. It holds no connection, so pages can be of different moments.
#[derive(Clone)]
pub(crate) enum Cursor {
    /// In the bundle's order, after one position and up to another.
    Selected { selection: Selection, after: i64, until: i64 },
    /// In this order. Those that are gone are left out.
    Listed(VecDeque<Uuid>),
}

impl Cursor {
    /// Files that are added to `item` later are left out.
    pub(crate) fn selected(item: &Item, selection: Selection) -> Self {
        Self::Selected { selection, after: i64::MIN, until: item.last_file }
    }

    pub(crate) fn listed(ids: impl IntoIterator<Item = Uuid>) -> Self {
        Self::Listed(ids.into_iter().collect())
    }

    pub(crate) fn is_at_end(&self) -> bool {
        match self {
            Self::Selected { after, until, .. } => after >= until,
            Self::Listed(ids) => ids.is_empty(),
        }
    }

    pub(crate) async fn next_page(&mut self, db: &mut Connection, most: u32) -> Result<Vec<FileEntry>> {
        match self {
            Self::Selected { selection, after, until } => {
                let select = selection.restrict(sql(SELECT_ENTRIES));
                let select = select.and("AND place > $4 AND place <= $5 ORDER BY place LIMIT $6");
                let rows = db.all(select.bind(*after).bind(*until).bind(most)).await?;
                *after = match rows.last() {
                    Some(last) if rows.len() == most as usize => last.get("place")?,
                    _ => *until,
                };
                rows.iter().map(read::read_entry).collect()
            }
            Self::Listed(ids) => {
                let page: Vec<_> = ids.drain(..ids.len().min(most as usize)).collect();
                let mut found = HashMap::new();
                for row in
                    db.with_rows(SELECT_ENTRIES_BY_ID, page.iter().map(|&id| [id.into()]).collect()).await?
                {
                    let entry = read::read_entry(&row)?;
                    found.insert(entry.id, entry);
                }
                Ok(page.iter().filter_map(|id| found.remove(id)).collect())
            }
        }
    }
}

/// Whole files one by one, for work under the item's lock or in a snapshot.
pub(crate) struct Walk {
    cursor: Cursor,
    page: std::vec::IntoIter<FileEntry>,
}

impl Walk {
    const PAGE: u32 = 512;

    pub(crate) fn new(cursor: Cursor) -> Self {
        Self { cursor, page: Vec::new().into_iter() }
    }

    pub(crate) async fn next(&mut self, db: &mut Connection) -> Result<Option<Bitstream>> {
        loop {
            match self.page.next() {
                Some(FileEntry { whole: Some(file), .. }) => return Ok(Some(Arc::unwrap_or_clone(file))),
                Some(large) => {
                    if let Some(file) = read::load(db, large.id).await? {
                        return Ok(Some(file));
                    }
                }
                None if self.cursor.is_at_end() => return Ok(None),
                None => self.page = self.cursor.next_page(db, Self::PAGE).await?.into_iter(),
            }
        }
    }
}

//! The index of an item's files, and the tree of folders that is read from it.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

/// What follows from a file, so that validation and the tree need not read it.
pub(crate) struct IndexEntry {
    pub(crate) file: Uuid,
    pub(crate) bundle: Uuid,
    pub(crate) has_error: bool,
    pub(crate) has_warning: bool,
    /// Empty, or ending in a slash.
    pub(crate) folder: String,
    pub(crate) folder_key: String,
    pub(crate) name_key: String,
    pub(crate) search: String,
    pub(crate) size: u64,
    pub(crate) access_key: String,
    pub(crate) access: Vec<Grant>,
}

/// What an access condition means.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Grant {
    pub(crate) name: String,
    pub(crate) group: Uuid,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) start: Option<NaiveDate>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) end: Option<NaiveDate>,
}

/// The files in and below a folder, or those of them that match. Its texts are as in the index.
pub(crate) struct Branch {
    pub(crate) folder: String,
    pub(crate) key: String,
    pub(crate) range: KeyRange,
    pub(crate) text: Option<String>,
    pub(crate) same_access_as: Option<Uuid>,
}

/// Holds the keys of a folder and of all below it.
pub(crate) struct KeyRange {
    pub(crate) first: String,
    pub(crate) end: Option<String>,
    /// If not, the folder's key is cut, and the range is that of a folder above it.
    pub(crate) is_exact: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Amount {
    pub(crate) files: u64,
    pub(crate) bytes: u64,
}

/// One page of a [`Branch`], but for its files.
#[derive(Default)]
pub(crate) struct BranchSummary {
    pub(crate) amount: Amount,
    pub(crate) verified: u64,
    pub(crate) access: Vec<AccessGroup>,
    /// Those on the page.
    pub(crate) folders: Vec<Subfolder>,
    /// The folders and files on all pages.
    pub(crate) entries: u64,
}

pub(crate) struct AccessGroup {
    pub(crate) grants: Vec<Grant>,
    pub(crate) amount: Amount,
    pub(crate) example: Uuid,
}

pub(crate) struct Subfolder {
    pub(crate) name: String,
    pub(crate) amount: Amount,
    /// `None` if its files differ.
    pub(crate) grants: Option<Vec<Grant>>,
}

impl Branch {
    /// Its list then has files from all levels, and no folders.
    pub(crate) fn is_filtered(&self) -> bool {
        self.text.is_some() || self.same_access_as.is_some()
    }
}

impl BranchSummary {
    /// About what its lists take.
    pub(crate) fn size(&self) -> u64 {
        const OVERHEAD: usize = 16;
        let folders = self.folders.iter();
        let grants = folders.clone().flat_map(|folder| folder.grants.iter().flatten());
        let grants = grants.chain(self.access.iter().flat_map(|group| &group.grants));
        let names = folders.map(|folder| &folder.name).chain(grants.map(|grant| &grant.name));
        names.map(|name| (OVERHEAD + name.len()) as u64).sum()
    }
}

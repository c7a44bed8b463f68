//! What the index of files holds, and when it can be trusted.

use super::{naming, tree, validation};
use crate::{
    config::Step,
    model::{Bitstream, IndexEntry, Item, Stage},
};

/// Begins each [`Item::index_basis`]. Raise it with any change to an entry other than to its findings.
const LAYOUT: &str = "2:";

pub(crate) fn entry(steps: &[Step], file: &Bitstream) -> IndexEntry {
    let (findings, folder) = (validation::findings_in(steps, file), naming::folder_of(&file.metadata));
    let access = tree::grants(&file.conditions);
    IndexEntry {
        file: file.id,
        bundle: file.bundle,
        has_error: !findings.errors.is_empty(),
        has_warning: !findings.warnings.is_empty(),
        folder_key: tree::folder_key(&folder),
        name_key: tree::name_key(file.title()),
        search: tree::search_text(&folder, file.title()),
        folder,
        size: file.size,
        access_key: tree::access_key(&access),
        access,
    }
}

/// Of an index whose entries are all made now.
pub(crate) fn basis(steps: &[Step]) -> String {
    format!("{LAYOUT}{}", validation::basis(steps))
}

/// It is not after a change by an older release, nor for a draft whose forms for files have changed.
pub(crate) fn is_current(item: &Item, steps: &[Step]) -> bool {
    item.index_basis.as_ref().is_some_and(|stored| match item.stage {
        Stage::Draft(_) => *stored == basis(steps),
        // Nobody reads its findings.
        Stage::Published { .. } => stored.starts_with(LAYOUT),
    })
}

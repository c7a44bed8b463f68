//! What a patch comes to, for a draft's files.

use std::collections::HashSet;

use uuid::Uuid;

use super::{Content, FileLists, KnownFile};
use crate::{model::Bitstream, rules::sections::edits::PendingEdits};

/// Make the changes in this order.
#[derive(Default)]
pub(crate) struct FileChanges<'a> {
    /// Even of files that are then removed, so that a bad operation is refused wherever it stands.
    pub(crate) edits: PendingEdits<'a>,
    pub(crate) positions: Vec<(Uuid, i64)>,
    pub(crate) removed: Vec<Uuid>,
    /// See [`Self::take_added`].
    added: Vec<Bitstream>,
    /// Replacements that a later operation has removed.
    withdrawn: HashSet<Uuid>,
    /// The files, old or new, whose bytes have the SHA-256 that the patch has declared.
    pub(crate) verified: Vec<Uuid>,
    /// The files that stay and that an operation has named, for a minimal reply. A folder names none.
    pub(crate) named: Vec<Uuid>,
    /// If so, the bundle goes unless a file is left, as in DSpace.
    pub(crate) has_removed: bool,
}

impl FileChanges<'_> {
    /// The new files, in the order of their entries. Call it once the `edits` have been applied.
    pub(crate) fn take_added(&mut self) -> Vec<Bitstream> {
        let mut added = std::mem::take(&mut self.added);
        added.extend(
            self.edits.take_replacements().into_iter().filter(|file| !self.withdrawn.contains(&file.id)),
        );
        added.sort_by_key(|file| file.sequence);
        added
    }
}

impl<'a> FileLists<'a> {
    pub(in crate::rules::sections) fn finish(mut self) -> FileChanges<'a> {
        self.settle_positions();
        let mut changes =
            FileChanges { has_removed: self.by_id.len() < self.files.len(), ..FileChanges::default() };
        // A replaced file stands after its successor here.
        for KnownFile { outline, content, is_named, is_verified, .. } in self.files {
            let (id, stays) = (outline.id, self.by_id.contains_key(&outline.id));
            if stays && is_verified {
                changes.verified.push(id);
            }
            match content {
                Content::Added(file) if stays => {
                    changes.added.push(Bitstream { position: outline.position, ..*file })
                }
                Content::Added(_) => {}
                Content::Replacing(old, mut successor) => {
                    successor.file.position = outline.position;
                    changes.edits.add_successor(old, successor);
                    if !stays {
                        changes.withdrawn.insert(id);
                    }
                }
                Content::Stored { position, edits } => {
                    changes.edits.add_edits(id, edits);
                    if !stays {
                        changes.removed.push(id);
                        continue;
                    }
                    if outline.position != position {
                        changes.positions.push((id, outline.position));
                    }
                    if is_named {
                        changes.named.push(id);
                    }
                }
            }
        }
        changes
    }
}

//! The folders that a patch names, and which of them each file is in.

use std::{collections::HashMap, ops::Range};

use accession_shared::http::quote;
use uuid::Uuid;

use crate::{
    error::{Result, unacceptable},
    rules::{limits::FOLDER_OPERATIONS_PER_PATCH, naming, patch::Operation},
};

/// Folders are numbered in the order of their paths, so those below a folder come right after it. A file is
/// noted only under the innermost that holds it, however many are above that.
#[derive(Default)]
pub(crate) struct NamedFolders {
    /// As in the file index.
    paths: Vec<String>,
    /// For each, the number of the nearest one above it.
    parents: Vec<Option<usize>>,
    of_stored_files: HashMap<Uuid, usize>,
}

impl NamedFolders {
    pub(crate) fn of(operations: &[Operation]) -> Result<Self> {
        let mut paths = Vec::new();
        for operation in operations {
            if let ["sections", _, "folders", segment, ..] = *operation.path() {
                if paths.len() == FOLDER_OPERATIONS_PER_PATCH {
                    return Err(unacceptable(format!(
                        "a patch may have {FOLDER_OPERATIONS_PER_PATCH} operations on folders"
                    )));
                }
                paths.push(folder_in(segment).map_err(|error| operation.blame(error))?);
            }
        }
        paths.sort_unstable();
        paths.dedup();
        let mut folders = Self::default();
        for path in paths {
            folders.parents.push(folders.innermost(&path));
            folders.paths.push(path);
        }
        Ok(folders)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.paths.is_empty()
    }

    /// Call for each stored file, with its own folder. Returns whether the patch has to know of the file.
    pub(crate) fn note_file(&mut self, file: Uuid, folder: &str) -> bool {
        let Some(number) = self.innermost(folder) else { return false };
        self.of_stored_files.insert(file, number);
        true
    }

    pub(super) fn of_stored_file(&self, file: Uuid) -> Option<usize> {
        self.of_stored_files.get(&file).copied()
    }

    /// The nearest named folder that is `folder` or above it.
    pub(super) fn innermost(&self, folder: &str) -> Option<usize> {
        // Any that is above `folder` is also above, or the same as, the last that sorts before it.
        let last = self.paths.partition_point(|path| path.as_str() <= folder).checked_sub(1)?;
        let shared = self.paths[last].bytes().zip(folder.bytes()).take_while(|(a, b)| a == b).count();
        let mut upwards = std::iter::successors(Some(last), |&number| self.parents[number]);
        upwards.find(|&number| self.paths[number].len() <= shared)
    }

    /// The numbers of `folder` and of those below it.
    pub(super) fn within(&self, folder: &str) -> Range<usize> {
        let start = self.paths.partition_point(|path| path.as_str() < folder);
        start..start + self.paths[start..].partition_point(|path| path.starts_with(folder))
    }
}

/// Reads one segment of a JSON pointer. No slip may come to mean a folder higher up, with more files in it.
pub(super) fn folder_in(segment: &str) -> Result<String> {
    if !segment.split('~').skip(1).all(|escaped| escaped.starts_with(['0', '1'])) {
        return Err(unacceptable("in a folder's path, write ~1 for a slash and ~0 for a tilde"));
    }
    let path = segment.replace("~1", "/").replace("~0", "~");
    let folder = naming::as_folder(&path);
    if folder.matches('/').count() < naming::segments(&path).count() {
        return Err(unacceptable("the folder's path is too long"));
    }
    if folder.is_empty() && path != "/" {
        return Err(unacceptable(format!("{} names no folder; the root is ~1", quote(segment))));
    }
    Ok(folder)
}

//! Making files and folders that survive a power cut, and that other users of the machine cannot read.

use std::{
    fs::{self, DirBuilder, File, Permissions},
    io::{self, ErrorKind, Write},
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::Path,
};

pub(crate) const STORAGE_IN_DATA_DIR: &str = "storage";
/// How the names begin of all that we keep in a data dir.
const IN_DATA_DIR: [&str; 4] = [STORAGE_IN_DATA_DIR, "secret", "tus.", "api."];
const SET_GROUP_ID: u32 = 0o2000;

/// Who may use something, as the mode of a folder.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Access(u32);

impl Access {
    pub(crate) const OWNER: Self = Self(0o700);

    /// The owner, and also the group if the folder was plainly set up for it, as is a volume that two
    /// accounts share. A folder made with the usual umask, or open to all, says nothing about that.
    pub(crate) fn of(folder: &Path) -> io::Result<Self> {
        Ok(Self::from_mode(fs::metadata(folder)?.mode()))
    }

    fn from_mode(mode: u32) -> Self {
        let is_for_group = mode & SET_GROUP_ID != 0 || mode & 0o022 == 0o020;
        if is_for_group { Self(0o700 | mode & (SET_GROUP_ID | 0o070)) } else { Self::OWNER }
    }

    pub(crate) fn file_mode(self) -> u32 {
        self.0 & 0o660
    }

    /// Does nothing if the folder is there.
    pub(crate) fn create_folder(self, folder: &Path) -> io::Result<()> {
        match DirBuilder::new().mode(self.0 & 0o777).create(folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && folder.is_dir() => Ok(()),
            Err(error) => Err(error),
            Ok(()) => {
                // The umask may have taken from the group. Some file systems have no modes.
                if self != Self::OWNER {
                    let _ = fs::set_permissions(folder, Permissions::from_mode(self.0));
                }
                Ok(())
            }
        }
    }
}

/// Makes a folder, and those above it. One that is there already is closed to other users if it holds
/// only names that begin like one of `ours`: it may be a home folder, or `/tmp`.
pub(crate) fn create_private(folder: &Path, ours: &[&str], fsync: bool) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    DirBuilder::new().recursive(true).mode(Access::OWNER.0).create(&folder)?;
    for above in folder.ancestors().skip(1).filter(|_| fsync) {
        // They may be new too, or read-only and not ours.
        let _ = File::open(above).and_then(|opened| opened.sync_all());
    }
    let is_ours = |entry: io::Result<fs::DirEntry>| {
        let name = entry.map(|entry| entry.file_name()).unwrap_or_default();
        name == "lost+found" || ours.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes()))
    };
    if fs::read_dir(&folder).is_ok_and(|mut entries| entries.all(is_ours)) {
        // It may be a mount point that root owns. What we put in it is closed in any case.
        let _ = close_to_others(&folder);
    }
    Ok(())
}

pub(crate) fn create_data_dir(folder: &Path, fsync: bool) -> io::Result<()> {
    create_private(folder, &IN_DATA_DIR, fsync)
}

pub(crate) fn close_to_others(folder: &Path) -> io::Result<()> {
    let mode = fs::metadata(folder)?.mode();
    let allowed = Access::from_mode(mode).0;
    match mode & 0o077 & !allowed {
        0 => Ok(()),
        _ => fs::set_permissions(folder, Permissions::from_mode(mode & allowed)),
    }
}

/// Creates a file unless it is there. Neither a crash nor a second process sees half of it.
pub(crate) fn create_whole(path: &Path, content: &[u8], access: Access, fsync: bool) -> io::Result<()> {
    let draft = path.with_added_extension(uuid::Uuid::new_v4().simple().to_string());
    let mut file = File::options().write(true).create_new(true).mode(access.file_mode()).open(&draft)?;
    // The umask may have taken from the group. Some file systems have no modes.
    let _ = file.set_permissions(Permissions::from_mode(access.file_mode()));
    file.write_all(content)?;
    if fsync {
        file.sync_all()?;
    }
    match fs::hard_link(&draft, path) {
        // Not every file system has links.
        Err(error) if error.kind() != ErrorKind::AlreadyExists => fs::rename(&draft, path)?,
        _ => fs::remove_file(&draft)?,
    }
    if fsync { sync_entry(&std::path::absolute(path)?) } else { Ok(()) }
}

/// Makes a file's presence or absence survive a power cut.
pub(crate) fn sync_entry(file: &Path) -> io::Result<()> {
    file.parent().map_or(Ok(()), |folder| File::open(folder)?.sync_all())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_group_keeps_only_a_folder_that_was_set_up_for_it() {
        let cases = [(0o755, 0o700), (0o1777, 0o700), (0o775, 0o770), (0o2755, 0o2750), (0o2777, 0o2770)];
        for (found, kept) in cases {
            assert_eq!(Access::from_mode(found), Access(kept), "{found:o}");
        }
    }

    #[test]
    fn a_folder_that_holds_other_things_keeps_its_mode() {
        for (entry, expected) in [("tus.sqlite-wal", 0o700), ("thesis.pdf", 0o755)] {
            let folder = tempfile::tempdir().unwrap();
            fs::set_permissions(&folder, Permissions::from_mode(0o755)).unwrap();
            fs::write(folder.path().join(entry), "").unwrap();
            create_data_dir(folder.path(), false).unwrap();
            assert_eq!(fs::metadata(&folder).unwrap().mode() & 0o777, expected, "{entry}");
        }
    }
}

//! The storage that the flags name, and its upkeep.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use anyhow::Context;

use super::Platform;
use crate::{
    files,
    settings::Settings,
    storage::{Backend, S3Access, Storage, StorageUrl},
};

impl Storage {
    /// Writes nothing, so read-only access will do.
    pub async fn open_for_reading(settings: &Settings) -> anyhow::Result<Self> {
        let storage = Self::named_by(settings)?;
        storage.check().await.context("--storage")?;
        Ok(storage)
    }

    /// Nothing is touched until [`Self::prepare`].
    pub(super) fn named_by(settings: &Settings) -> anyhow::Result<Self> {
        let in_data_dir = || StorageUrl::Folder(settings.data_dir.join(files::STORAGE_IN_DATA_DIR));
        match settings.storage.clone().unwrap_or_else(in_data_dir) {
            StorageUrl::Folder(root) => Self::unprepared_folder(&root, !settings.no_fsync),
            StorageUrl::S3 { bucket, prefix } => {
                let access = S3Access::from_env(settings.s3_instance_credentials)?;
                Self::unprepared_s3(&bucket, &prefix, access, settings.s3_part_size)
            }
        }
        .context("--storage")
    }
}

impl Platform {
    /// In a folder, a process of format 1 wipes the marker's id at its start. The next of ours would then
    /// make up another, so those that run put it back.
    pub(super) fn keep_marker(&self) {
        if matches!(self.storage.backend, Backend::Folder(_)) {
            let keep = |storage: Arc<Storage>| async move {
                // A first start has yet to lay the folder out.
                match storage.is_prepared.load(Relaxed) {
                    true => storage.check().await.map(|()| false),
                    false => Ok(false),
                }
            };
            self.repeat("check the storage's marker", &Arc::new(self.storage.clone()), None, keep);
        }
    }
}

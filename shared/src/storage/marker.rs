//! The marker: a small text at the root that says which storage this is.
//!
//! It tells our storage from an unmounted volume, a wrong prefix or another repository's bucket, in
//! all of which our files would look lost.

use std::{fmt, sync::atomic::Ordering::Relaxed, time::Duration};

use anyhow::Context;
use uuid::Uuid;

use super::{Backend, Result, Storage, StorageError, folder::OBJECTS, s3::Bucket};

pub(crate) const KEY: &str = "accession-store";
/// All that format 1 wrote.
const TITLE: &str = "Files kept by Accession.";
const ID_LINE: &str = "id: ";
const API_LINE: &str = "api: yes";
const CHECK_TIMEOUT: Duration = Duration::from_secs(3);
const START_TIMEOUT: Duration = Duration::from_secs(12);
/// Each round that another process wins adds to the marker, and there are two things to add.
const ROUNDS: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Marker {
    pub(crate) id: Option<Uuid>,
    /// Whether a `submission-api` keeps files here. Only it can then say that an object is unused.
    pub(crate) has_api: bool,
    /// An operator made it, to say that this is the right storage.
    pub(crate) is_handmade: bool,
}

impl Marker {
    fn parse(text: &str) -> Self {
        let lines = || text.lines().map(str::trim);
        Self {
            id: lines().find_map(|line| line.strip_prefix(ID_LINE)?.parse().ok()),
            has_api: lines().any(|line| line == API_LINE),
            is_handmade: lines().next() != Some(TITLE),
        }
    }

    /// What the marker `found` becomes with `self` added. An id is never replaced.
    fn added_to(self, found: Option<Self>) -> Self {
        let found = found.unwrap_or_default();
        Self { id: found.id.or(self.id), has_api: found.has_api || self.has_api, is_handmade: false }
    }
}

impl fmt::Display for Marker {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "{TITLE}")?;
        if let Some(id) = self.id {
            writeln!(formatter, "{ID_LINE}{id}")?;
        }
        if self.has_api {
            writeln!(formatter, "{API_LINE}")?;
        }
        Ok(())
    }
}

impl Storage {
    /// The id in the marker. It may be unknown until the storage is prepared.
    pub fn id(&self) -> Option<Uuid> {
        self.marker.lock().id
    }

    /// Whether a `submission-api` keeps files here, as far as the last look at the marker has shown.
    pub fn has_api(&self) -> bool {
        self.marker.lock().has_api
    }

    /// For a service whose records name stored bytes. A storage that was never prepared is then an
    /// unmounted volume or a wrong prefix, and serving from it would take all files for lost.
    pub async fn require_used(&self) -> anyhow::Result<()> {
        anyhow::ensure!(
            self.marker_at_start().await?.is_some(),
            "--storage: the database has files, but {self} has never been used: it lacks the marker \
             {KEY}. Mount the volume, or correct --storage. To go on all the same, create the marker"
        );
        Ok(())
    }

    /// Makes the storage ready for writing, and gives it an id if it has none.
    pub async fn prepare(&self) -> anyhow::Result<()> {
        let known = *self.marker.lock();
        let wanted = Marker { id: known.id.or_else(|| Some(Uuid::new_v4())), ..known };
        if let Backend::Folder(folder) = self.backend.clone() {
            tokio::task::spawn_blocking(move || folder.lay_out(KEY))
                .await?
                .with_context(|| self.unusable())?;
        }
        let marker = self.at_start(self.add_to_marker(wanted)).await?;
        *self.marker.lock() = marker;
        self.is_prepared.store(true, Relaxed);
        if let Backend::S3(bucket) = &self.backend {
            bucket.choose_checksum().await;
        }
        Ok(())
    }

    /// The id that [`Self::prepare`] writes if the marker has none.
    pub(crate) fn expect_id(&self, id: Uuid) {
        self.marker.lock().id = Some(id);
    }

    /// Has [`Self::prepare`] note in the marker that a `submission-api` keeps files here.
    pub(crate) fn announce_api(&self) {
        self.marker.lock().has_api = true;
    }

    /// Whether storage is there. Only then is an object that cannot be found really gone, and not on
    /// an unmounted volume or behind a wrong route.
    pub async fn check(&self) -> Result<()> {
        let look = async {
            match (self.look_at_marker().await?, &self.backend) {
                // On S3 the store itself has said that the marker is missing, so the bucket is there.
                (true, _) | (false, Backend::S3(_)) => Ok(()),
                (false, Backend::Folder(folder)) => match folder.size(OBJECTS).await? {
                    Some(_) => Ok(()),
                    None => Err(StorageError::Unavailable(format!("{self} is gone"))),
                },
            }
        };
        within(CHECK_TIMEOUT, look).await
    }

    /// A stricter [`Self::check`], before what cannot be undone: deleting, and giving a file up.
    pub(crate) async fn require_own(&self) -> Result<()> {
        match within(CHECK_TIMEOUT, self.look_at_marker()).await? {
            true => Ok(()),
            false => Err(StorageError::Unavailable(format!("{self} has lost its marker {KEY}"))),
        }
    }

    pub(crate) async fn marker_at_start(&self) -> anyhow::Result<Option<Marker>> {
        self.at_start(self.read_marker()).await
    }

    /// For a call without which the process cannot start.
    pub(crate) async fn at_start<T>(&self, call: impl Future<Output = Result<T>>) -> anyhow::Result<T> {
        within(START_TIMEOUT, call).await.map_err(|error| match error {
            StorageError::Unavailable(cause) => anyhow::anyhow!(cause).context(self.unusable()),
            error => anyhow::anyhow!(error).context(self.unusable()),
        })
    }

    fn unusable(&self) -> String {
        match &self.backend {
            Backend::Folder(_) => format!("--storage: cannot use the folder {self}"),
            Backend::S3(bucket) => {
                format!("--storage: cannot use the S3 bucket {} at {}", bucket.name(), bucket.endpoint())
            }
        }
    }

    /// Whether the marker is there. Fails if it is another storage's. It gets back any line that it has lost.
    async fn look_at_marker(&self) -> Result<bool> {
        let Some(found) = self.read_marker().await? else { return Ok(false) };
        let known = *self.marker.lock();
        if found.id.zip(known.id).is_some_and(|(found, known)| found != known) {
            return Err(StorageError::Unavailable(format!("{self} now has the marker of another storage")));
        }
        let is_prepared = self.is_prepared.load(Relaxed);
        if is_prepared && found.id.is_none() && !found.is_handmade && !self.may_have_lost_its_id().await? {
            return Err(StorageError::Unavailable(format!(
                "{self} now has a marker without an id, and may be another storage; a restart finds out"
            )));
        }
        self.marker.lock().has_api |= found.has_api;
        if is_prepared && known.added_to(Some(found)) != found {
            self.add_to_marker(known).await?;
        }
        Ok(true)
    }

    /// A process of format 1 wipes the id from a folder's marker at its start. It leaves a bucket's alone.
    async fn may_have_lost_its_id(&self) -> Result<bool> {
        match &self.backend {
            Backend::Folder(folder) => folder.is_the_one_laid_out().await,
            Backend::S3(_) => Ok(false),
        }
    }

    async fn read_marker(&self) -> Result<Option<Marker>> {
        let text = match &self.backend {
            Backend::Folder(folder) => folder.read_text(KEY).await?,
            Backend::S3(bucket) => bucket.read_text(KEY).await?,
        };
        Ok(text.as_deref().map(Marker::parse))
    }

    /// Returns the marker as it then is. Other processes may be doing the same.
    async fn add_to_marker(&self, wanted: Marker) -> Result<Marker> {
        for round in 0..ROUNDS {
            let found = self.read_marker().await?;
            let marker = wanted.added_to(found);
            let is_complete = found == Some(marker);
            match self.backend.clone() {
                // At least once, which shows that we may write there.
                Backend::Folder(folder) if round == 0 || !is_complete => {
                    let edit = move |text: Option<&str>| wanted.added_to(text.map(Marker::parse)).to_string();
                    super::folder::blocking("write", KEY, move || folder.edit_text(KEY, edit)).await?;
                }
                Backend::S3(bucket) if !is_complete => write_to_bucket(&bucket, found, marker).await?,
                _ => return Ok(marker),
            }
        }
        Err(StorageError::Unavailable(format!("{KEY} does not keep what is written to it")))
    }
}

async fn write_to_bucket(bucket: &Bucket, found: Option<Marker>, marker: Marker) -> Result<()> {
    match found.and_then(|found| found.id) {
        Some(_) => bucket.write_text(KEY, &marker.to_string()).await,
        None => bucket.race_to_write(KEY, &marker.to_string(), found.is_none()).await,
    }
}

async fn within<T>(limit: Duration, call: impl Future<Output = Result<T>>) -> Result<T> {
    let late = |_| Err(StorageError::Unavailable(format!("no answer within {limit:?}")));
    tokio::time::timeout(limit, call).await.unwrap_or_else(late)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_form_is_pinned() {
        let marker = Marker { id: Some(Uuid::from_u128(7)), has_api: true, is_handmade: false };
        let text = "Files kept by Accession.\nid: 00000000-0000-0000-0000-000000000007\napi: yes\n";
        assert_eq!(marker.to_string(), text);
        assert_eq!(Marker::parse(text), marker);
        assert_eq!(Marker::parse(&text.replace('\n', "\r\n")), marker);
        assert_eq!(Marker::parse("Files kept by Accession.\n"), Marker::default());
        assert!(Marker::parse("").is_handmade);
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn processes_that_start_together_agree_on_one_id() {
        let root = tempfile::tempdir().unwrap();
        let start = |has_api| {
            let storage = Storage::unprepared_folder(root.path(), false).unwrap();
            tokio::spawn(async move {
                if has_api {
                    storage.announce_api();
                }
                storage.prepare().await.unwrap();
                storage
            })
        };
        let started =
            futures_util::future::try_join_all([false, true, false, false].map(start)).await.unwrap();
        let marker = started[0].read_marker().await.unwrap().unwrap();
        assert!(marker.has_api && marker.id.is_some());
        assert!(started.iter().all(|storage| storage.id() == marker.id));
    }

    #[tokio::test]
    async fn a_marker_that_format_1_has_overwritten_is_restored() {
        let root = tempfile::tempdir().unwrap();
        let storage = Storage::folder(root.path(), false).await.unwrap();
        std::fs::write(root.path().join(KEY), Marker::default().to_string()).unwrap();
        storage.check().await.unwrap();
        assert_eq!(Storage::folder(root.path(), false).await.unwrap().id(), storage.id());
    }
}

//! Looking after objects while no request is waiting.

use std::{sync::Arc, time::Duration};

use accession_shared::error_chain;

use super::{Intake, reports::DueReports};
use crate::{
    actions::due_jobs::{self, DueJobs, Taken},
    error::Result,
    store::{
        claims::ClaimNote,
        objects,
        writes::{self, DueWrite},
    },
};

impl Intake {
    pub(in crate::actions) fn start_chores(self: &Arc<Self>) {
        let platform = &self.repository.platform;
        due_jobs::start(platform, UnusedObjects(self.clone()));
        due_jobs::start(platform, EndedWrites(self.clone()));
        due_jobs::start(platform, UnansweredClaims(self.clone()));
        due_jobs::start(platform, DueReports(self.clone()));
        let renew = |intake: Arc<Self>| async move { intake.renew_batches().await.map(|()| false) };
        platform.repeat("renew uploads", self, None, renew);
        platform.repeat("take leftovers", self, None, Self::take_leftovers);
        if platform.storage.protects_by_mode() {
            tokio::spawn(platform.shutdown.clone().run_until_cancelled_owned(self.clone().protect_objects()));
        }
    }

    /// The tus server cannot be sure that we do not use an object. Once it is on our record, it is
    /// collected like any other that no bitstream has.
    async fn take_leftovers(self: Arc<Self>) -> Result<bool> {
        let mut taken = Vec::new();
        while let Some(keys) = self.tus.leftovers(taken).await? {
            self.bind_to_storage().await?;
            if keys.is_empty() {
                break;
            }
            let mut transaction = self.repository.database.begin().await?;
            for key in &keys {
                objects::record(&mut transaction, key, 0).await?;
            }
            transaction.commit().await?;
            taken = keys;
        }
        Ok(false)
    }

    /// Once after each start, because format 1 did not protect claimed objects, and a restore or a change
    /// of a volume's owner undoes it.
    async fn protect_objects(self: Arc<Self>) {
        let mut last = String::new();
        loop {
            match self.protect_after(&last).await {
                Ok(Some(reached)) => last = reached,
                Ok(None) => return,
                Err(error) => {
                    tracing::warn!(error = error_chain(&error), "cannot protect objects");
                    tokio::time::sleep(Duration::from_secs(1)).await;
                }
            }
        }
    }

    /// Returns the last key that it got to, or `None` if there were no more.
    async fn protect_after(&self, last: &str) -> Result<Option<String>> {
        let mut keys = objects::keys_after(&mut self.repository.database.reader().await?, last, 64).await?;
        for key in &keys {
            self.repository.platform.storage.protect(key).await?;
        }
        Ok(keys.pop())
    }
}

struct UnusedObjects(Arc<Intake>);

impl DueJobs for UnusedObjects {
    const NAME: &str = "free unused objects";
    /// The object's key.
    type Job = String;

    async fn take(&self, most: u32) -> Result<Taken<String>> {
        let mut transaction = self.0.repository.database.begin().await?;
        let (rows, jobs) = objects::mark_unused(&mut transaction, most).await?;
        transaction.commit().await?;
        Ok(Taken { rows, jobs })
    }

    async fn run(&self, key: String) -> Result<()> {
        let repository = &self.0.repository;
        repository.platform.storage.delete(&key).await?;
        Ok(objects::forget(&mut repository.database.writer().await?, &key).await?)
    }
}

struct EndedWrites(Arc<Intake>);

impl DueJobs for EndedWrites {
    const NAME: &str = "sweep after uploads";
    type Job = DueWrite;

    async fn take(&self, most: u32) -> Result<Taken<DueWrite>> {
        // After an outage of the database, our own batches must not be taken for abandoned.
        self.0.renew_batches().await?;
        Ok(writes::take_due(&mut self.0.repository.database.writer().await?, most).await?.into())
    }

    async fn run(&self, DueWrite { id, kept, multipart_id, sweeps }: DueWrite) -> Result<()> {
        let repository = &self.0.repository;
        repository.platform.storage.sweep(id, kept.as_deref(), multipart_id.as_deref()).await?;
        // After a failed request, a write may still have been on its way.
        if kept.is_some() || sweeps > 1 {
            writes::forget(&mut repository.database.writer().await?, id).await?;
        }
        Ok(())
    }
}

struct UnansweredClaims(Arc<Intake>);

impl DueJobs for UnansweredClaims {
    const NAME: &str = "repeat claims";
    type Job = ClaimNote;

    async fn take(&self, most: u32) -> Result<Taken<ClaimNote>> {
        Ok(ClaimNote::take_due(&mut self.0.repository.database.writer().await?, most).await?.into())
    }

    async fn run(&self, note: ClaimNote) -> Result<()> {
        self.0.claim(&note).await.map(drop)
    }
}

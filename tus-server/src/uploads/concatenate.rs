//! Finals: uploads made of partials. Assembly is an ordinary write whose source is storage, so it
//! commits as it goes, and any replica can take it up after a crash.

use std::{collections::HashMap, sync::Arc, time::Duration};

use accession_shared::{
    http::quote,
    storage::{Storage, StorageError, StoredObject},
    write::{Ending, Length},
};
use bytes::Bytes;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::{Caller, Outcome, Result, UploadError, Uploads, session::Session};
use crate::{
    hooks::Cause,
    records::{Kind, State, Upload, leases::Release, sources},
};

const MOST_PARTIALS: usize = 1000;
/// How long the creating request waits for the assembly.
const CREATION_WAIT: Duration = Duration::from_secs(20);
const POLL: Duration = Duration::from_millis(100);
const STORAGE_SILENCE: Duration = Duration::from_secs(120);

pub(super) enum Sources {
    Ready(Vec<StoredObject>),
    Waiting {
        length: Option<u64>,
    },
    /// A partial ended unfinished.
    Broken,
}

impl Uploads {
    pub(super) async fn own_partials(&self, caller: &Caller, ids: &[String]) -> Result<Vec<Upload>> {
        let fault = |fault| UploadError::bad_header("Upload-Concat", fault);
        if ids.len() > MOST_PARTIALS {
            return Err(fault(format!("names {} partials, and the limit is {MOST_PARTIALS}", ids.len())));
        }
        let mut found = HashMap::new();
        for id in ids {
            if found.contains_key(id) {
                continue;
            }
            let partial = match self.find(caller, id).await {
                Ok(upload) if matches!(caller, Caller::Anyone) || upload.owner == caller.id() => upload,
                Ok(_) | Err(UploadError::NotFound) => {
                    caller.require_current()?;
                    return Err(fault(format!("names the unknown upload {}", quote(id))));
                }
                Err(error) => return Err(error),
            };
            if partial.kind != Kind::Partial {
                return Err(fault(format!("names {}, which was not created as a partial", quote(id))));
            }
            if let State::Failed(cause) = &partial.state {
                return Err(fault(format!("names {}, which is gone: {cause}", quote(id))));
            }
            found.insert(id, partial);
        }
        Ok(ids.iter().map(|id| found[id].clone()).collect())
    }

    /// A finished partial counts even after its termination: its object stays while a final needs it.
    pub(super) async fn sources(&self, whole: &Upload) -> Result<Sources> {
        let partials = sources::load(&mut self.database.reader().await?, whole.storage_id).await?;
        let can_serve = |partial: &Upload| {
            partial.object.is_some() || (partial.state == State::Open && !partial.is_gone())
        };
        let Some(partials) =
            partials.into_iter().map(|partial| partial.filter(can_serve)).collect::<Option<Vec<_>>>()
        else {
            return Ok(Sources::Broken);
        };
        let length = partials.iter().map(|partial| partial.length).sum();
        let objects: Option<_> = partials.into_iter().map(|partial| partial.object).collect();
        Ok(objects.map_or(Sources::Waiting { length }, Sources::Ready))
    }

    /// Follows the creation of a final: waits a while for its assembly, unless a partial is unfinished.
    pub(crate) async fn await_assembly(self: &Arc<Self>, whole: Upload, cause: Cause) -> Result<Outcome> {
        // A partial terminated before the final was on record may be half swept already.
        let partials = sources::load(&mut self.database.reader().await?, whole.storage_id).await?;
        if partials
            .iter()
            .any(|partial| partial.as_ref().is_none_or(|partial| partial.state == State::Terminated))
        {
            return Err(UploadError::bad_header(
                "Upload-Concat",
                "names a partial that has just been deleted",
            ));
        }
        if partials.iter().flatten().any(|partial| partial.state == State::Open && !partial.is_finishing()) {
            return Ok(whole.into());
        }
        self.assemble_within(CREATION_WAIT, whole, cause).await
    }

    /// Returns the final as it is when it is assembled or the time is up.
    pub(super) async fn assemble_within(
        self: &Arc<Self>,
        wait: Duration,
        whole: Upload,
        cause: Cause,
    ) -> Result<Outcome> {
        let assembled = async {
            loop {
                match self.detach(self.clone().assemble(whole.clone(), cause.clone())).await {
                    Ok(Some(outcome)) => return Ok(outcome),
                    Err(error) if !error.is_passing() || matches!(error, UploadError::Hook(_)) => {
                        return Err(error);
                    }
                    _ => {}
                }
                let upload = self.reload(&whole).await?;
                if upload.state != State::Open {
                    return self.require_intact(&upload).await.map(|()| upload.into());
                }
                tokio::time::sleep(POLL).await;
            }
        };
        match self.platform.shutdown.run_until_cancelled(tokio::time::timeout(wait, assembled)).await {
            Some(Ok(Err(UploadError::Database(_))) | Err(_)) | None => Ok(whole.into()),
            Some(Ok(outcome)) => outcome,
        }
    }

    /// `None` if the final is not ready, someone else is at it, or this process has enough to do.
    pub(super) async fn assemble(self: Arc<Self>, whole: Upload, cause: Cause) -> Result<Option<Outcome>> {
        if self.leases.is_busy(whole.storage_id) {
            return Ok(None);
        }
        let objects = match self.sources(&whole).await? {
            Sources::Waiting { .. } => return Ok(None),
            Sources::Ready(objects) => Some(objects),
            Sources::Broken => None,
        };
        let subject = self.subject(&whole).await?;
        let Ok(_turn) = self.assemblies.clone().try_acquire_owned() else { return Ok(None) };
        let Some(lease) = self.leases.take_if_free(whole.storage_id).await? else { return Ok(None) };
        let (offset, stop) = (lease.upload.offset, lease.stop().clone());
        let length = objects.iter().flatten().map(|object| object.size).sum();

        let max_size = self.platform.settings.max_size;
        let allowed = match (&objects, lease.upload.length) {
            (None, _) => Err(UploadError::Gone("one of its partials ended unfinished".into())),
            (_, Some(_)) => Ok(()),
            (_, None) if length > max_size => Err(UploadError::TooLarge(max_size)),
            (Some(_), None) => self.fix_length(&lease, length).await,
        };
        let session = Session::new(&self, lease, Length::Exactly(length), false, subject, cause);
        match allowed {
            Err(error) if error.is_passing() => {
                session.lease.release(Release::default()).await;
                return Err(error);
            }
            Err(error) => return Err(session.refuse(error).await),
            Ok(()) => {}
        }

        let copy = async {
            let mut writer = session.writer(Vec::new()).await?;
            let source = read_from(self.platform.storage.clone(), objects.unwrap_or_default(), offset);
            let ending = writer.receive(source, STORAGE_SILENCE, &stop).await?;
            Ok((writer, ending))
        };
        match session.until_stopped(copy).await {
            Ok((writer, _)) if writer.offset() == length => session.finish(writer).await.map(Some),
            Ok((_, Ending::Broken(error @ StorageError::Missing(_)))) => {
                Err(session.broken(error.into()).await)
            }
            Ok((writer, Ending::Broken(error))) => session.suspend(writer).await.and(Err(error.into())),
            Ok((writer, _)) => session.suspend(writer).await.map(|_| None),
            Err(error) => Err(session.broken(error).await),
        }
    }

    /// Call when an upload has finished or ended. If this fails, the finals' own timers take over.
    pub(super) async fn wake_finals(&self, upload: &Upload) {
        let wake =
            async { sources::wake_finals(&mut self.database.writer().await?, upload.storage_id).await };
        if upload.kind == Kind::Partial && wake.await.unwrap_or(false) {
            self.finals_may_be_ready.notify_one();
        }
    }
}

/// The objects' bytes one after another, from `offset` on.
fn read_from(
    storage: Storage,
    objects: Vec<StoredObject>,
    offset: u64,
) -> impl Stream<Item = std::result::Result<Bytes, StorageError>> {
    let mut to_skip = offset;
    let mut pieces = Vec::new();
    for StoredObject { key, size, .. } in objects {
        let skipped = to_skip.min(size);
        to_skip -= skipped;
        pieces.extend((skipped < size).then_some((key, skipped..size)));
    }
    let open = move |(key, range): (String, _)| {
        let storage = storage.clone();
        async move { storage.read(&key, range).await }
    };
    stream::iter(pieces).then(open).try_flatten()
}

//! Finals: uploads made of partials. Assembly is an ordinary write whose source is storage, so it
//! commits as it goes, and any replica can take it up after a crash.

use std::{sync::Arc, time::Duration};

use accession_shared::{
    database::Connection,
    http::quote,
    storage::{StorageError, StoredObject},
    write::{Ending, Length},
};

use super::{
    Caller, Outcome, Result, UploadError, Uploads,
    assemblies::{Turn, caller_of},
    is_valid_id,
    session::Session,
};
use crate::{
    hooks::Cause,
    records::{
        Kind, State, Upload,
        leases::Release,
        sources::{self, Named, Source},
        wake_ups,
    },
};

const MOST_PARTIALS: usize = 1000;
/// How long the creating request waits for the assembly.
const CREATION_WAIT: Duration = Duration::from_secs(20);
const POLL: Duration = Duration::from_millis(100);
/// How often a request that waits for a turn looks whether someone else has done the work.
const TURN_POLL: Duration = Duration::from_secs(2);

pub(super) enum Sources {
    Ready(Vec<StoredObject>),
    Waiting {
        length: Option<u64>,
        /// If not, the last partials are only being completed.
        lacks_bytes: bool,
    },
    /// A partial ended unfinished.
    Broken,
}

impl Sources {
    /// A finished partial counts even after its termination: its object stays while a final needs it.
    async fn load(db: &mut Connection, whole: &Upload) -> Result<Self> {
        let can_serve = |partial: &Source| partial.object.is_some() || partial.is_open;
        let partials = sources::load(db, whole.storage_id).await?.into_iter();
        let Some(partials) = partials.map(|partial| partial.filter(can_serve)).collect::<Option<Vec<_>>>()
        else {
            return Ok(Self::Broken);
        };
        let length = total(partials.iter().map(|partial| partial.length));
        let lacks_bytes = partials.iter().any(|partial| partial.length != Some(partial.offset));
        let objects: Option<_> = partials.into_iter().map(|partial| partial.object).collect();
        Ok(objects.map_or(Self::Waiting { length, lacks_bytes }, Self::Ready))
    }
}

/// `None` if one of the lengths is unknown.
pub(super) fn total(mut lengths: impl Iterator<Item = Option<u64>>) -> Option<u64> {
    lengths.try_fold(0u64, |sum, length| Some(sum.saturating_add(length?)))
}

impl Uploads {
    pub(super) async fn own_partials(&self, caller: &Caller, ids: &[String]) -> Result<Vec<Named>> {
        let fault = |fault| UploadError::bad_header("Upload-Concat", fault);
        if ids.len() > MOST_PARTIALS {
            return Err(fault(format!("names {} partials, and the limit is {MOST_PARTIALS}", ids.len())));
        }
        let possible = ids.iter().map(String::as_str).filter(|id| is_valid_id(id)).collect();
        let found = sources::find_named(&mut self.database.reader().await?, possible).await?;
        let is_own = |upload: &&Named| matches!(caller, Caller::Anyone) || upload.owner == caller.id();
        let check = |id: &String| {
            let Some(partial) = found.get(id).filter(is_own) else {
                caller.require_current()?;
                return Err(fault(format!("names the unknown upload {}", quote(id))));
            };
            caller.require_valid_since(partial.created_at)?;
            if !partial.is_partial {
                return Err(fault(format!("names {}, which was not created as a partial", quote(id))));
            }
            if let Some(cause) = &partial.failure {
                return Err(fault(format!("names {}, which is gone: {cause}", quote(id))));
            }
            Ok(partial.clone())
        };
        ids.iter().map(check).collect()
    }

    pub(super) async fn sources(&self, whole: &Upload) -> Result<Sources> {
        Sources::load(&mut self.database.reader().await?, whole).await
    }

    /// Follows the request for a final: waits a while for its assembly, unless a partial lacks bytes.
    pub(crate) async fn await_assembly(self: &Arc<Self>, whole: Upload, cause: Cause) -> Result<Outcome> {
        if whole.state != State::Open {
            return self.require_intact(&whole).await.map(|()| whole.into());
        }
        if matches!(self.sources(&whole).await?, Sources::Waiting { lacks_bytes: true, .. }) {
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
            let (caller, mut upload) = (caller_of(&whole), whole.clone());
            loop {
                if !upload.is_being_written()
                    && let Ok(turn) = tokio::time::timeout(TURN_POLL, self.assemblies.turn(&caller)).await
                {
                    match self.detach(self.clone().assemble(turn, upload, cause.clone())).await {
                        Ok(Some(outcome)) => return Ok(outcome),
                        Err(error) if !error.is_passing() || matches!(error, UploadError::Hook(_)) => {
                            return Err(error);
                        }
                        _ => {}
                    }
                }
                upload = self.reload(&whole).await?;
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

    /// If the final has to wait for a partial, lets it sleep until it is woken, and says so.
    pub(super) async fn sleep_if_waiting(&self, whole: &Upload) -> Result<bool> {
        let mut transaction = self.database.begin().await?;
        wake_ups::clear_finish_timer(&mut transaction, whole.storage_id).await?;
        let is_waiting = matches!(Sources::load(&mut transaction, whole).await?, Sources::Waiting { .. });
        if is_waiting {
            transaction.commit().await?;
        }
        Ok(is_waiting)
    }

    /// `None` if the final is not ready, or someone else is at it.
    pub(super) async fn assemble(
        self: Arc<Self>,
        _turn: Turn,
        whole: Upload,
        cause: Cause,
    ) -> Result<Option<Outcome>> {
        if self.leases.is_busy(whole.storage_id) {
            return Ok(None);
        }
        let objects = match self.sources(&whole).await? {
            Sources::Waiting { .. } => return Ok(None),
            Sources::Ready(objects) => Some(objects),
            Sources::Broken => None,
        };
        let subject = self.subject(&whole).await?;
        let Some(lease) = self.leases.take_if_free(whole.storage_id).await? else { return Ok(None) };
        let stop = lease.stop().clone();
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

        let open =
            self.platform.storage.read_joined(objects.unwrap_or_default(), &session.lease.progress.digest);
        let source = match stop.run_until_cancelled(open).await {
            Some(Ok(Some(source))) => source,
            Some(Ok(None)) => return session.start_over().await.map(|()| None),
            Some(Err(error)) => return Err(session.broken(error.into()).await),
            None => {
                session.lease.release(Release::default()).await;
                return Ok(None);
            }
        };
        let copy = async {
            let mut writer = session.writer(Vec::new()).await?;
            // No patience of ours: telling damage at rest from damage on the way reads a partial again.
            let ending = writer.receive(source, Duration::MAX, &stop).await?;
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

    /// Call when an upload has finished or ended, to spare what waits for it the next round's delay.
    pub(super) fn wake_finals(&self, upload: &Upload) {
        if upload.kind != Kind::Plain {
            self.finals_may_be_ready.notify_one();
        }
    }
}

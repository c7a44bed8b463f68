//! Creating uploads.

use std::sync::Arc;

use accession_shared::{claim::SERVICE_SEGMENT, http::quote, storage::StorageId};

use super::{Caller, Outcome, Result, UploadError, Uploads};
use crate::{
    hooks::{Cause, HookError, Subject},
    metrics::METRICS,
    records::{ExpectedDigests, Kind, Metadata, NewUpload, Upload, sources},
    settings::HookEvent,
};

const LONGEST_ID: usize = 512;

pub(crate) struct Creation {
    pub(crate) shape: Shape,
    pub(crate) metadata: Metadata,
    pub(crate) expected: ExpectedDigests,
}

pub(crate) enum Shape {
    Plain { length: Option<u64> },
    Partial { length: Option<u64> },
    Final { header: String, partials: Vec<String> },
}

/// Whether an id can stand in a URL's path as it is. Ours are hex; a hook may choose others.
pub(crate) fn is_valid_id(id: &str) -> bool {
    let is_plain = |c: u8| c.is_ascii_alphanumeric() || b"-._~%!$&'()*+,;=:@/".contains(&c);
    id.len() <= LONGEST_ID
        && id.bytes().all(is_plain)
        && id.split('/').all(|segment| !matches!(segment, "" | "." | ".."))
        && id.split('/').next() != Some(SERVICE_SEGMENT)
}

impl Uploads {
    pub(crate) async fn create(
        self: &Arc<Self>,
        caller: &Caller,
        creation: Creation,
        cause: &Cause,
    ) -> Result<Outcome> {
        let (kind, length, concat, partials) = match creation.shape {
            Shape::Plain { length } => (Kind::Plain, length, None, Vec::new()),
            Shape::Partial { length } => (Kind::Partial, length, None, Vec::new()),
            Shape::Final { header, partials } => {
                let partials = self.own_partials(caller, &partials).await?;
                (Kind::Final, partials.iter().map(|partial| partial.length).sum(), Some(header), partials)
            }
        };
        // The partials have vouched for a final's token.
        if kind != Kind::Final {
            caller.require_current()?;
        }
        let max_size = self.platform.settings.max_size;
        if length
            .unwrap_or_else(|| partials.iter().map(|partial| partial.length.unwrap_or(partial.offset)).sum())
            > max_size
        {
            return Err(UploadError::TooLarge(max_size));
        }

        let storage_id = StorageId::random();
        let mut new = NewUpload {
            storage_id,
            id: storage_id.0.simple().to_string(),
            owner: caller.id(),
            kind,
            length,
            metadata: creation.metadata,
            concat,
            expected: creation.expected,
        };
        let partial_ids: Vec<_> = partials.iter().map(|partial| partial.id.clone()).collect();
        let reply =
            self.hooks.ask(HookEvent::PreCreate, &Subject::planned(&new, partial_ids.clone()), cause).await?;
        if reply.reject_upload {
            return Err(UploadError::Rejected {
                action: "the upload was rejected",
                changes: reply.changes.into(),
            });
        }
        if let Some(id) = reply.id {
            if !is_valid_id(&id) {
                return Err(HookError::Reply(format!(
                    "sets the ID {}, which cannot stand in a URL",
                    quote(&id)
                ))
                .into());
            }
            new.id = id;
        }
        new.metadata = reply.metadata.unwrap_or(new.metadata);

        let is_one_statement = partials.is_empty() && self.settings.quota.is_none() && !self.hooks.is_on();
        let mut db = if is_one_statement {
            self.database.writer().await?
        } else {
            self.database.transaction().await?
        };
        let upload =
            Upload::insert(&mut db, &new, self.settings.expire_after).await?.ok_or(UploadError::IdTaken)?;
        if !is_one_statement {
            sources::insert(&mut db, storage_id, &partials).await?;
            self.require_quota(&mut db, new.owner).await?;
            if let Some(event) =
                self.hooks.event(HookEvent::PostCreate, &Subject::of(&upload, partial_ids), cause)
            {
                event.insert(&mut db).await?;
            }
            db.commit().await?;
            self.hooks.deliver_stored();
        }
        METRICS.created.inc();
        Ok(Outcome { upload, changes: reply.changes })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_plain_path_segments() {
        for id in ["0123abcd", "project-7/run.2+x"] {
            assert!(is_valid_id(id), "{id}");
        }
        for id in
            ["", "/a", "a/", "a//b", "a/../b", "a b", "a?b", "a\0", "é", "_service/claims", &"a".repeat(513)]
        {
            assert!(!is_valid_id(id), "{id}");
        }
    }
}

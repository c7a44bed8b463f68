//! Creating uploads.

use std::{net::IpAddr, sync::Arc};

use accession_shared::{claim::SERVICE_SEGMENT, http::quote, storage::StorageId};
use sha2::{Digest, Sha256};

use super::{Caller, Outcome, Result, UploadError, Uploads, concatenate::total};
use crate::{
    hooks::{Cause, HookError, Subject},
    metrics::METRICS,
    records::{
        ExpectedDigests, Kind, Metadata, NewFinal, NewUpload, Upload,
        sources::{self, Named},
    },
    settings::HookEvent,
};

const LONGEST_ID: usize = 512;

pub(crate) struct Creation {
    pub(crate) shape: Shape,
    pub(crate) metadata: Metadata,
    pub(crate) expected: ExpectedDigests,
}

pub(crate) enum Shape {
    Plain {
        length: Option<u64>,
    },
    Partial {
        length: Option<u64>,
    },
    Final {
        header: String,
        partials: Vec<String>,
        /// Tells anonymous callers apart.
        address: Option<IpAddr>,
    },
}

/// Whether an id can stand in a URL's path as it is. Ours are hex; a hook may choose others.
pub(crate) fn is_valid_id(id: &str) -> bool {
    let is_plain = |c: u8| c.is_ascii_alphanumeric() || b"-._~%!$&'()*+,;=:@/".contains(&c);
    id.len() <= LONGEST_ID
        && id.bytes().all(is_plain)
        && id.split('/').all(|segment| !matches!(segment, "" | "." | ".."))
        && id.split('/').next() != Some(SERVICE_SEGMENT)
}

/// The same for two requests that ask for the same final, however they spell the URLs of its partials
/// and order its metadata.
fn fingerprint(partials: &[Named], metadata: &Metadata, expected: &ExpectedDigests) -> String {
    let partials: Vec<_> = partials.iter().map(|partial| partial.storage_id.0).collect();
    let asked = serde_json::json!([partials, metadata.sorted_pairs(), expected.md5, expected.sha256]);
    hex::encode(Sha256::digest(asked.to_string()))
}

impl Uploads {
    /// A final that exists already is returned as it is: a client repeats a POST whose reply it missed.
    pub(crate) async fn create(
        self: &Arc<Self>,
        caller: &Caller,
        creation: Creation,
        cause: &Cause,
    ) -> Result<Outcome> {
        let (kind, length, as_final, partials) = match creation.shape {
            Shape::Plain { length } => (Kind::Plain, length, None, Vec::new()),
            Shape::Partial { length } => (Kind::Partial, length, None, Vec::new()),
            Shape::Final { header, partials, address } => {
                let partials = self.own_partials(caller, &partials).await?;
                let whole = NewFinal {
                    concat: header,
                    fingerprint: fingerprint(&partials, &creation.metadata, &creation.expected),
                    // Every token that may ask for this final works for it.
                    tokens_since: partials.iter().map(|partial| partial.created_at).max(),
                    caller: address
                        .filter(|_| matches!(caller, Caller::Anyone))
                        .map(|address| address.to_string()),
                };
                (Kind::Final, total(partials.iter().map(|partial| partial.length)), Some(whole), partials)
            }
        };
        // The partials have vouched for a final's token.
        if kind != Kind::Final {
            caller.require_current()?;
        }
        let max_size = self.platform.settings.max_size;
        let so_far = || total(partials.iter().map(|partial| partial.length.or(Some(partial.offset))));
        if length.or_else(so_far) > Some(max_size) {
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
            expected: creation.expected,
            as_final,
        };
        // A repeated request is put to the hook too, which may be what decides who gets a URL.
        let reply =
            self.hooks.ask(HookEvent::PreCreate, &Subject::planned(&new, ids(&partials)), cause).await?;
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

        let upload = match (self.insert(&new, &partials, cause).await?, &new.as_final) {
            (Some(upload), None) => upload,
            (Some(whole), Some(_)) => self.confirm_partials(whole, cause).await?,
            (None, None) => return Err(UploadError::IdTaken),
            (None, Some(whole)) => self.earlier_final(&new.id, whole).await?,
        };
        Ok(Outcome { upload, changes: reply.changes })
    }

    /// `None` if its id or its fingerprint is taken.
    async fn insert(&self, new: &NewUpload, partials: &[Named], cause: &Cause) -> Result<Option<Upload>> {
        let lifetime = self.settings.expire_after;
        if partials.is_empty() && self.settings.quota.is_none() && !self.hooks.is_on() {
            let upload = Upload::insert(&mut self.database.writer().await?, new, lifetime).await?;
            METRICS.created.inc_by(upload.is_some().into());
            return Ok(upload);
        }
        let mut transaction = self.database.begin().await?;
        if let Some(whole) = &new.as_final {
            Upload::free_fingerprint(&mut transaction, &whole.fingerprint).await?;
        }
        let Some(upload) = Upload::insert(&mut transaction, new, lifetime).await? else { return Ok(None) };
        sources::insert(&mut transaction, new.storage_id, partials).await?;
        self.require_quota(&mut transaction, new.owner).await?;
        let subject = Subject::of(&upload, ids(partials));
        if let Some(event) = self.hooks.event(HookEvent::PostCreate, &subject, cause) {
            event.insert(&mut transaction).await?;
        }
        transaction.commit().await?;
        self.hooks.deliver_stored();
        METRICS.created.inc();
        Ok(Some(upload))
    }

    /// A partial that was terminated before the final was on record may be half swept already.
    async fn confirm_partials(self: &Arc<Self>, whole: Upload, cause: &Cause) -> Result<Upload> {
        if !sources::any_is_terminated(&mut self.database.reader().await?, whole.storage_id).await? {
            return Ok(whole);
        }
        self.remove(&whole, cause).await?;
        Err(UploadError::bad_header("Upload-Concat", "names a partial that has just been deleted"))
    }

    async fn earlier_final(&self, id: &str, whole: &NewFinal) -> Result<Upload> {
        let db = &mut self.database.reader().await?;
        match Upload::find_final(db, &whole.fingerprint).await? {
            Some(earlier) => Ok(earlier),
            None if Upload::find(db, id).await?.is_some() => Err(UploadError::IdTaken),
            // It has ended this moment, so the next try makes a new one.
            None => Err(UploadError::Busy),
        }
    }
}

fn ids(partials: &[Named]) -> Vec<String> {
    partials.iter().map(|partial| partial.id.clone()).collect()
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

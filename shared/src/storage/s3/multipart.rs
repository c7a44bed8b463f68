//! The calls of a multipart upload.

use std::{fmt::Write, sync::Arc, time::Duration};

use bytes::Bytes;
use http::{Method, StatusCode};
use serde::Deserialize;

use super::{
    Bucket, Content,
    client::Call,
    content::Checksum,
    failure::{Failure, Refusal},
};
use crate::{
    MemoryBudget,
    storage::{Result, StorageError},
};

/// How a store, or its policy, says that we may not list something.
const NOT_ALLOWED: [StatusCode; 2] = [StatusCode::FORBIDDEN, StatusCode::NOT_IMPLEMENTED];

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub number: u32,
    pub size: u64,
    pub etag: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Multipart {
    pub(crate) key: String,
    pub(crate) id: String,
}

pub(crate) struct SentPart {
    pub(crate) part: Part,
    /// An attempt got no definite answer. It may still arrive, and replace or destroy the part.
    pub(crate) may_land_again: bool,
}

pub(crate) enum Completion {
    /// The object's size.
    Done(u64),
    /// The list of parts is not what the store holds. The upload is still open.
    Refused,
}

impl Bucket {
    pub(super) fn multipart_call(
        &self,
        operation: &'static str,
        method: Method,
        upload: &Multipart,
    ) -> Call<'_> {
        self.call(operation, method, &upload.key).query("uploadId", &upload.id)
    }

    pub(crate) async fn start_multipart(&self, key: &str) -> Result<Multipart> {
        #[derive(Deserialize)]
        struct Started {
            #[serde(rename = "UploadId")]
            id: String,
        }
        let call = self.call("multipart", Method::POST, key).query("uploads", "");
        let call = call.body(0, Box::new(|_| Bytes::new().into()));
        let started = self.client.send(call).await.and_then(|reply| reply.parse("UploadId"));
        let Started { id } = started.map_err(|failure| failure.into_outage(key))?;
        Ok(Multipart { key: key.into(), id })
    }

    pub(crate) async fn put_part(
        self: &Arc<Self>,
        upload: &Multipart,
        number: u32,
        content: &Content,
        memory: &MemoryBudget,
    ) -> Result<SentPart> {
        let call = self.multipart_call("write", Method::PUT, upload).query("partNumber", number);
        let (call, _permit) = self.with_content(call, content, memory).await?;
        match self.client.send(call).await {
            Ok(reply) => Ok(SentPart {
                part: Part { number, size: content.size(), etag: reply.etag() },
                may_land_again: reply.may_land_again,
            }),
            Err(failure) => Err(self.explain(failure, upload).await),
        }
    }

    /// Can be repeated: an earlier attempt whose reply was lost is recognised by its object.
    pub(crate) async fn complete_multipart(&self, upload: &Multipart, parts: &[Part]) -> Result<Completion> {
        let completed = self.client.send(self.completion_call(upload, parts)).await;
        let key = &upload.key;
        match (self.size(key).await?, completed) {
            (Some(size), _) => Ok(Completion::Done(size)),
            (None, Ok(_)) => {
                Err(StorageError::Unavailable(format!("{key} is not there after its completion")))
            }
            // A stale writer's last part is small, and may have replaced one of ours.
            (None, Err(failure)) if failure.has_code("InvalidPart") || failure.has_code("EntityTooSmall") => {
                Ok(Completion::Refused)
            }
            (None, Err(failure)) => Err(self.explain(failure, upload).await),
        }
    }

    pub(super) fn completion_call(&self, upload: &Multipart, parts: &[Part]) -> Call<'_> {
        let mut xml = String::from("<CompleteMultipartUpload>");
        for Part { number, etag, .. } in parts {
            let etag = quick_xml::escape::partial_escape(etag);
            let _ = write!(xml, "<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>");
        }
        xml.push_str("</CompleteMultipartUpload>");
        // Some stores copy the parts together, at the speed of a disk.
        let copying = Duration::from_secs(parts.iter().map(|part| part.size).sum::<u64>() / (32 << 20));
        let checksum = Checksum::md5_of(xml.as_bytes());
        let call = self.multipart_call("multipart", Method::POST, upload).bytes(xml.into(), checksum);
        call.longer_by(copying)
    }

    /// Succeeds if the upload is already gone.
    pub(crate) async fn abort_multipart(&self, upload: &Multipart) -> Result<()> {
        match self.client.send(self.multipart_call("multipart", Method::DELETE, upload)).await {
            Err(failure) if !failure.refusal().is_some_and(Refusal::says_missing) => {
                Err(failure.into_outage(&upload.key))
            }
            _ => Ok(()),
        }
    }

    /// Tells a multipart upload that is gone from an outage: some stores answer 500 to both.
    async fn explain(&self, failure: Failure, upload: &Multipart) -> StorageError {
        match failure.into_error(&upload.key) {
            StorageError::Unavailable(_) if self.is_gone(upload).await => {
                StorageError::Missing(format!("the multipart upload of {}", upload.key))
            }
            error => error,
        }
    }

    /// Whether the store says that it has no such unfinished upload.
    pub(crate) async fn is_gone(&self, upload: &Multipart) -> bool {
        let call = self.multipart_call("inspect", Method::GET, upload).query("max-parts", 1).once();
        self.client.send(call).await.is_err_and(|failure| failure.has_code("NoSuchUpload"))
    }

    /// The parts that the store holds, or `None` if we may not ask.
    pub(crate) async fn list_parts(&self, upload: &Multipart) -> Result<Option<Vec<Part>>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Page {
            #[serde(default)]
            part: Vec<Listed>,
            #[serde(default)]
            is_truncated: bool,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Listed {
            part_number: u32,
            size: u64,
            e_tag: String,
        }

        let mut parts: Vec<Part> = Vec::new();
        loop {
            let after = parts.last().map_or(0, |part| part.number);
            let call = self.multipart_call("inspect", Method::GET, upload).query("part-number-marker", after);
            let page: Page =
                match self.client.send(call).await.and_then(|reply| reply.parse("ListPartsResult")) {
                    Ok(page) => page,
                    Err(failure) if failure.has_status(&NOT_ALLOWED) => return Ok(None),
                    Err(failure) => return Err(failure.into_error(&upload.key)),
                };
            let part = |Listed { part_number, size, e_tag }| Part { number: part_number, size, etag: e_tag };
            parts.extend(page.part.into_iter().map(part));
            if !page.is_truncated || parts.last().is_none_or(|part| part.number <= after) {
                return Ok(Some(parts));
            }
        }
    }

    /// The unfinished uploads of `key`, and on most stores also of the keys that begin with it. Where
    /// we may not ask there are none, and the store's lifecycle rule has to clear them.
    pub(super) async fn list_multiparts(&self, key: &str) -> Result<Vec<Multipart>> {
        #[derive(Deserialize)]
        struct Listing {
            #[serde(rename = "Upload", default)]
            uploads: Vec<Listed>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Listed {
            key: String,
            upload_id: String,
        }

        let call = Call::new("inspect", Method::GET, String::new());
        let call = call.query("prefix", self.full_key(key)).query("uploads", "");
        let listed = self.client.send(call).await.and_then(|reply| reply.parse("ListMultipartUploadsResult"));
        let Listing { uploads } = match listed {
            Ok(listing) => listing,
            Err(failure) if failure.has_status(&NOT_ALLOWED) => {
                tracing::debug!("S3 does not list multipart uploads");
                return Ok(Vec::new());
            }
            Err(failure) => return Err(failure.into_outage(key)),
        };
        let ours = |listed: Listed| {
            let found = listed.key.strip_prefix(&self.prefix).filter(|found| found.starts_with(key))?;
            Some(Multipart { key: found.into(), id: listed.upload_id })
        };
        Ok(uploads.into_iter().filter_map(ours).collect())
    }
}

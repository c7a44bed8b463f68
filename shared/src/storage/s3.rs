//! Objects in an S3 bucket. Keys here are without the prefix of `--storage`.

mod access;
mod client;
mod content;
mod download;
mod failure;
mod fragment;
mod multipart;
mod probe;
mod sweep;
mod transport;

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use anyhow::Context;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::{Method, StatusCode, header};
use serde::Deserialize;
use tokio::sync::Semaphore;

use super::{Result, StorageError};
use crate::MemoryBudget;
pub use access::S3Access;
use client::{Call, Client};
use content::Checksum;
pub(crate) use content::{Buffered, Content};
pub use fragment::Fragment;
pub use multipart::Part;
pub(crate) use multipart::{Completion, Multipart};

/// Each write under way has a connection, with buffers that no budget counts.
const WRITES: usize = 128;
/// Bounds the transfer buffers of writes that read fragments back, which no budget counts.
const STREAMED_WRITES: usize = 16;
const PARALLEL_DELETES: usize = 8;
/// The longest that another process is expected to take from reading the marker to having written it.
const MARKER_RACE: Duration = Duration::from_secs(2);

pub(crate) struct Bucket {
    name: String,
    /// Empty, or ends in a slash.
    prefix: String,
    /// `--s3-part-size`.
    pub(crate) part_size: Option<u64>,
    client: Client,
    /// Set by the probe at the start.
    enforces_crc32: OnceLock<bool>,
    writes: Semaphore,
    streamed_writes: Semaphore,
}

impl Bucket {
    pub(super) fn new(
        name: &str,
        prefix: &str,
        access: S3Access,
        part_size: Option<u64>,
    ) -> anyhow::Result<Arc<Self>> {
        object_store::path::Path::parse(prefix).context("the prefix is not a usable key")?;
        Ok(Arc::new(Self {
            name: name.into(),
            prefix: if prefix.is_empty() { String::new() } else { format!("{prefix}/") },
            part_size,
            client: access.connect(name)?,
            enforces_crc32: OnceLock::new(),
            writes: Semaphore::new(WRITES),
            streamed_writes: Semaphore::new(STREAMED_WRITES),
        }))
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn endpoint(&self) -> &str {
        self.client.endpoint()
    }

    pub(super) fn full_key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    /// If not, each write needs its MD5.
    pub(crate) fn enforces_crc32(&self) -> bool {
        self.enforces_crc32.get() == Some(&true)
    }

    fn call(&self, operation: &'static str, method: Method, key: &str) -> Call<'_> {
        Call::new(operation, method, self.full_key(key))
    }

    /// `None` only on the store's own word.
    pub(crate) async fn size(&self, key: &str) -> Result<Option<u64>> {
        if let Some(size) = self.head(key).await? {
            return Ok(Some(size));
        }
        // The 404 of a HEAD has no body, and may be a gateway's.
        let first_byte = self.call("inspect", Method::GET, key).header(header::RANGE, "bytes=0-0");
        match self.client.open(first_byte, false).await {
            Err(failure) if failure.has_code("NoSuchKey") => Ok(None),
            Err(failure) if !failure.has_code("InvalidRange") => Err(failure.into_outage(key)),
            _ => match self.head(key).await? {
                None => {
                    Err(StorageError::Unavailable(format!("{key}: S3 answers 404 to HEAD, but not to GET")))
                }
                found => Ok(found),
            },
        }
    }

    /// The size, or `None` on any 404.
    pub(crate) async fn head(&self, key: &str) -> Result<Option<u64>> {
        let reply = match self.client.send(self.call("inspect", Method::HEAD, key)).await {
            Ok(reply) => reply,
            Err(failure) if failure.has_status(&[StatusCode::NOT_FOUND]) => return Ok(None),
            Err(failure) => return Err(failure.into_outage(key)),
        };
        let size =
            reply.headers.get(header::CONTENT_LENGTH).and_then(|size| size.to_str().ok()?.parse().ok());
        size.map(Some).ok_or_else(|| StorageError::Unavailable(format!("{key}: S3 sent no size")))
    }

    /// A small object.
    pub(super) async fn read_text(&self, key: &str) -> Result<Option<String>> {
        match self.client.send(self.call("inspect", Method::GET, key)).await {
            Ok(reply) if reply.etag().is_empty() => Err(StorageError::Unavailable(format!(
                "{key}: the reply has no ETag, so it is not the store's"
            ))),
            Ok(reply) => Ok(Some(reply.text)),
            Err(failure) if failure.has_code("NoSuchKey") => Ok(None),
            Err(failure) => Err(failure.into_outage(key)),
        }
    }

    pub(super) async fn write_text(&self, key: &str, text: &str) -> Result<()> {
        self.client.send(self.put_text(key, text)).await.map(drop).map_err(|failure| failure.into_outage(key))
    }

    /// Writes a small object that other processes may be writing at the same moment. Afterwards all
    /// of them read the same. `is_new` says that there was none.
    pub(super) async fn race_to_write(&self, key: &str, text: &str, is_new: bool) -> Result<()> {
        let create = || self.client.send(self.put_text(key, text).header(header::IF_NONE_MATCH, "*"));
        let exists = [StatusCode::PRECONDITION_FAILED];
        // Not every store knows the condition: some refuse it, and some ignore it.
        let unknown = [StatusCode::NOT_IMPLEMENTED, StatusCode::BAD_REQUEST];
        match is_new {
            true => match create().await {
                Err(failure) if failure.has_status(&exists) => return Ok(()),
                Err(failure) if failure.has_status(&unknown) => self.write_text(key, text).await?,
                Err(failure) => return Err(failure.into_outage(key)),
                // Only a refusal of the same again shows that the condition held others off.
                Ok(_) if self.refuses_again(key, text).await => return Ok(()),
                Ok(_) => {}
            },
            false => self.write_text(key, text).await?,
        }
        tokio::time::sleep(MARKER_RACE).await;
        Ok(())
    }

    async fn refuses_again(&self, key: &str, text: &str) -> bool {
        let again = self.put_text(key, text).header(header::IF_NONE_MATCH, "*").once();
        self.client
            .send(again)
            .await
            .is_err_and(|failure| failure.has_status(&[StatusCode::PRECONDITION_FAILED]))
    }

    fn put_text(&self, key: &str, text: &str) -> Call<'_> {
        self.call("write", Method::PUT, key).bytes(text.to_owned().into(), Checksum::md5_of(text.as_bytes()))
    }

    /// Can be repeated, and may land late: give each content a key of its own.
    pub(crate) async fn put(
        self: &Arc<Self>,
        key: &str,
        content: &Content,
        memory: &MemoryBudget,
    ) -> Result<()> {
        let (call, _permit) =
            self.with_content(self.call("write", Method::PUT, key), content, memory).await?;
        self.client.send(call).await.map(drop).map_err(|failure| failure.into_outage(key))
    }

    /// Succeeds if the object is already gone.
    pub(crate) async fn delete(&self, key: &str) -> Result<()> {
        match self.client.send(self.call("delete", Method::DELETE, key)).await {
            Err(failure) if !failure.has_code("NoSuchKey") => Err(failure.into_outage(key)),
            _ => Ok(()),
        }
    }

    /// One by one, as not every store has the bulk call.
    pub(crate) async fn delete_all(&self, keys: Vec<String>) -> Result<()> {
        let deletes = stream::iter(keys).map(|key| async move { self.delete(&key).await });
        deletes.buffer_unordered(PARALLEL_DELETES).try_collect().await
    }

    /// The keys that begin with `prefix`.
    pub(super) async fn list(&self, prefix: &str) -> Result<Vec<String>> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Page {
            #[serde(default)]
            contents: Vec<Listed>,
            next_continuation_token: Option<String>,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Listed {
            key: String,
        }

        let (mut objects, mut token) = (Vec::new(), None);
        loop {
            let mut call = Call::new("inspect", Method::GET, String::new()).query("list-type", 2);
            if let Some(token) = token {
                call = call.query("continuation-token", token);
            }
            let reply = self.client.send(call.query("prefix", self.full_key(prefix))).await;
            let page: Page = reply
                .and_then(|reply| reply.parse("ListBucketResult"))
                .map_err(|failure| failure.into_outage(prefix))?;
            for Listed { key } in page.contents {
                let key = key.strip_prefix(&self.prefix).filter(|key| key.starts_with(prefix));
                objects.extend(key.map(String::from));
            }
            token = page.next_continuation_token.filter(|token| !token.is_empty());
            if token.is_none() {
                return Ok(objects);
            }
        }
    }
}

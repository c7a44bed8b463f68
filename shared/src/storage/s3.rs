//! Objects in an S3 bucket. Calls go through `object_store`, but for those in [`signed`].

mod access;
mod signed;

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context;
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::{
    GetOptions, ObjectStore, ObjectStoreExt, PutPayload,
    aws::AmazonS3,
    list::{PaginatedListOptions, PaginatedListStore},
    multipart::MultipartStore,
    path::Path,
};
use tokio::sync::Semaphore;

use super::{ByteStream, MARKER, MARKER_TEXT, Result, StorageError, StorageId, timed};
use crate::write::{Fragment, Part};
pub use access::S3Access;
use signed::SignedClient;

/// Each write under way has a connection, with buffers that no budget counts.
const WRITES: usize = 128;
/// Bounds the transfer buffers of writes that read fragments back, which no budget counts.
const STREAMED_WRITES: usize = 16;
const FRAGMENTS_OPENED_AHEAD: usize = 4;
const PARALLEL_DELETES: usize = 8;

pub(crate) struct Bucket {
    name: String,
    /// Empty, or ends in a slash.
    prefix: String,
    /// `--s3-part-size`.
    pub(crate) part_size: Option<u64>,
    /// Has no timeout of its own: each call gets one that suits its size.
    calls: AmazonS3,
    /// Gives up on silence only, so a download may take hours.
    downloads: AmazonS3,
    signed: SignedClient,
    writes: Semaphore,
    streamed_writes: Semaphore,
}

/// The bytes of one write: fragments in storage, then blocks in memory.
#[derive(Clone, Default)]
pub(crate) struct Content {
    pub(crate) fragments: Vec<Fragment>,
    pub(crate) blocks: Vec<Bytes>,
}

impl Content {
    pub(crate) fn size(&self) -> u64 {
        let in_memory = self.blocks.iter().map(|block| block.len() as u64);
        self.fragments.iter().map(|fragment| fragment.size).chain(in_memory).sum()
    }
}

impl Bucket {
    pub(super) fn new(
        name: &str,
        prefix: &str,
        access: S3Access,
        part_size: Option<u64>,
    ) -> anyhow::Result<Arc<Self>> {
        Path::parse(prefix).context("the prefix is not a usable key")?;
        let (calls, downloads, signed) = access.connect(name)?;
        Ok(Arc::new(Self {
            name: name.into(),
            prefix: if prefix.is_empty() { String::new() } else { format!("{prefix}/") },
            part_size,
            calls,
            downloads,
            signed,
            writes: Semaphore::new(WRITES),
            streamed_writes: Semaphore::new(STREAMED_WRITES),
        }))
    }

    pub(super) async fn prepare(self: &Arc<Self>) -> anyhow::Result<()> {
        let mark = async {
            if self.size(MARKER).await?.is_none() {
                let blocks = vec![Bytes::from_static(MARKER_TEXT)];
                self.put(MARKER, Content { blocks, ..Content::default() }).await?;
            }
            Ok(())
        };
        let problem = match tokio::time::timeout(Duration::from_secs(12), mark).await {
            Ok(Ok(())) => return Ok(()),
            Ok(Err(StorageError::Missing(_))) => "it does not exist".into(),
            Ok(Err(StorageError::Unavailable(cause) | StorageError::Full(cause))) => cause,
            Err(_) => "no answer within 12s".into(),
        };
        anyhow::bail!("cannot use the S3 bucket {} at {}: {problem}", self.name, self.signed.endpoint())
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn full_key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    fn path(&self, key: &str) -> Result<Path> {
        Path::parse(self.full_key(key)).map_err(|_| StorageError::Missing(key.into()))
    }

    /// The marker is the cheap sign. Without it, only a listing tells an emptied bucket from none.
    pub(super) async fn exists(&self) -> Result<bool> {
        Ok(self.size(MARKER).await?.is_some() || self.list(MARKER).await.is_ok())
    }

    pub(crate) async fn size(&self, key: &str) -> Result<Option<u64>> {
        match call("inspect", key, 0, self.calls.head(&self.path(key)?)).await {
            Ok(found) => Ok(Some(found.size)),
            Err(StorageError::Missing(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub(super) async fn read(&self, key: &str, range: Range<u64>) -> Result<ByteStream> {
        let options = GetOptions::new().with_range(Some(range.clone()));
        let found = match call("read", key, 0, self.downloads.get_opts(&self.path(key)?, options)).await {
            Ok(found) if found.range == range => found,
            // A range that starts past the end fails like an outage; only the size tells them apart.
            Err(error @ StorageError::Unavailable(_)) => match self.size(key).await {
                Ok(Some(size)) if size < range.end => {
                    return Err(StorageError::Missing(format!("all of {key}")));
                }
                _ => return Err(error),
            },
            Err(error) => return Err(error),
            Ok(_) => return Err(StorageError::Missing(format!("all of {key}"))),
        };
        let key = key.to_owned();
        Ok(found.into_stream().map_err(move |error| classify(&key, &error)).boxed())
    }

    pub(crate) async fn delete(&self, key: &str) -> Result<()> {
        ignore_missing(call("delete", key, 0, self.calls.delete(&self.path(key)?)).await)
    }

    pub(crate) async fn delete_all(&self, keys: Vec<String>) -> Result<()> {
        let deletes = stream::iter(keys).map(|key| async move { self.delete(&key).await });
        deletes.buffer_unordered(PARALLEL_DELETES).try_collect().await
    }

    pub(crate) async fn put(self: &Arc<Self>, key: &str, content: Content) -> Result<()> {
        if !content.fragments.is_empty() {
            return self.put_streamed(key, &[], content).await.map(drop);
        }
        let (path, size) = (self.path(key)?, content.size());
        let _turn = self.writes.acquire().await;
        call("write", key, size, self.calls.put(&path, PutPayload::from_iter(content.blocks))).await.map(drop)
    }

    pub(crate) async fn start_multipart(&self, key: &str) -> Result<String> {
        call("multipart", key, 0, self.calls.create_multipart(&self.path(key)?)).await
    }

    /// Returns the part's ETag.
    pub(crate) async fn put_part(
        self: &Arc<Self>,
        key: &str,
        multipart_id: &String,
        number: u32,
        content: Content,
    ) -> Result<String> {
        let written = if content.fragments.is_empty() {
            let (path, size) = (self.path(key)?, content.size());
            let _turn = self.writes.acquire().await;
            let put = self.calls.put_part(
                &path,
                multipart_id,
                number as usize - 1,
                PutPayload::from_iter(content.blocks),
            );
            call("write", &format!("the multipart upload of {key}"), size, put)
                .await
                .map(|part| part.content_id)
        } else {
            self.put_streamed(
                key,
                &[("partNumber", &number.to_string()), ("uploadId", multipart_id)],
                content,
            )
            .await
        };
        self.signed.explain(written, &self.full_key(key), multipart_id).await
    }

    async fn put_streamed(
        self: &Arc<Self>,
        key: &str,
        query: &[(&str, &str)],
        content: Content,
    ) -> Result<String> {
        let _turn = self.streamed_writes.acquire().await;
        let body = || {
            let bucket = self.clone();
            let open = move |fragment: Fragment| {
                let bucket = bucket.clone();
                async move { bucket.read(&fragment.key, 0..fragment.size).await }
            };
            let stored = stream::iter(content.fragments.clone()).map(open).buffered(FRAGMENTS_OPENED_AHEAD);
            stored.try_flatten().chain(stream::iter(content.blocks.clone()).map(Ok)).boxed()
        };
        timed(
            "write",
            Instant::now(),
            self.signed.put(&self.full_key(key), query, content.size(), body).await,
        )
    }

    /// Can be repeated: an earlier attempt whose reply was lost is recognised by its object.
    pub(crate) async fn complete_multipart(
        &self,
        key: &str,
        multipart_id: &str,
        parts: &[Part],
    ) -> Result<()> {
        let started = Instant::now();
        let completed = self.signed.complete_multipart(&self.full_key(key), multipart_id, parts).await;
        let completed = timed("multipart", started, completed);
        let completed = self.signed.explain(completed, &self.full_key(key), multipart_id).await;
        let size: u64 = parts.iter().map(|part| part.size).sum();
        match self.size(key).await? {
            Some(found) if found == size => Ok(()),
            found => completed.and(Err(StorageError::Unavailable(format!(
                "{key} should have {size} bytes after completion, and has {found:?}"
            )))),
        }
    }

    pub(crate) async fn abort_multipart(&self, key: &str, multipart_id: &String) -> Result<()> {
        ignore_missing(
            call("multipart", key, 0, self.calls.abort_multipart(&self.path(key)?, multipart_id)).await,
        )
    }

    pub(super) async fn sweep(
        &self,
        id: StorageId,
        keep: Option<&str>,
        recorded: Option<&str>,
    ) -> Result<()> {
        let key = id.object_key();
        let mut unfinished =
            timed("inspect", Instant::now(), self.signed.list_multiparts(&self.full_key(&key)).await)?;
        unfinished.retain(|found| Some(found.as_str()) != recorded);
        // A store that still lists a completed upload might take its object's bytes on an abort.
        if keep != Some(&key) {
            unfinished.extend(recorded.map(str::to_owned));
        }
        // Aborted first, so that none can be completed after the objects are deleted.
        for multipart_id in &unfinished {
            self.abort_multipart(&key, multipart_id).await?;
        }
        let mut litter = self.list(&id.fragment_prefix()).await?;
        litter.extend(self.list(&key).await?);
        litter.retain(|found| Some(found.as_str()) != keep);
        self.delete_all(litter).await
    }

    async fn list(&self, prefix: &str) -> Result<Vec<String>> {
        let (mut keys, mut page_token) = (Vec::new(), None);
        let full_prefix = self.full_key(prefix);
        loop {
            let options = PaginatedListOptions { page_token, ..Default::default() };
            let page =
                call("inspect", prefix, 0, self.calls.list_paginated(Some(&full_prefix), options)).await?;
            let found = page.result.objects.iter().map(|object| object.location.as_ref());
            keys.extend(
                found.filter_map(|key| key.strip_prefix(&full_prefix)).map(|end| format!("{prefix}{end}")),
            );
            page_token = page.page_token;
            if page_token.is_none() {
                return Ok(keys);
            }
        }
    }
}

/// The time that a call moving `size` bytes may take: it allows for a link of 2 Mbit/s.
fn time_limit(size: u64) -> Duration {
    Duration::from_secs(30 + size / (256 << 10))
}

async fn call<T>(
    operation: &'static str,
    what: &str,
    size: u64,
    request: impl Future<Output = object_store::Result<T>>,
) -> Result<T> {
    let (started, limit) = (Instant::now(), time_limit(size));
    let outcome = match tokio::time::timeout(limit, request).await {
        Ok(answer) => answer.map_err(|error| classify(what, &error)),
        Err(_) => Err(StorageError::Unavailable(format!("{what}: no answer within {limit:?}"))),
    };
    timed(operation, started, outcome)
}

fn classify(what: &str, error: &object_store::Error) -> StorageError {
    match error {
        object_store::Error::NotFound { .. } => StorageError::Missing(what.into()),
        error => StorageError::Unavailable(crate::error_chain(error)),
    }
}

fn ignore_missing(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(StorageError::Missing(_)) => Ok(()),
        outcome => outcome,
    }
}

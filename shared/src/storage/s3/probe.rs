//! Finds out whether the store enforces a CRC-32.
//!
//! Every store enforces `Content-MD5`. A CRC is far cheaper, and those of fragments can be joined
//! without reading them, but some stores, Ceph among them, accept a wrong one.

use std::time::Duration;

use bytes::Bytes;
use http::Method;

use super::{
    Bucket, Multipart, Part,
    client::{Call, Reply},
    content::Checksum,
    failure::{Failure, Refusal},
};
use crate::storage::Result;

/// The same for every process, so that each clears away what a killed one has left.
const KEY: &str = "accession-probe";
const BYTES: Bytes = Bytes::from_static(b"Accession tests whether this store enforces checksums.\n");
/// Processes that start together get in each other's way.
const ATTEMPTS: usize = 3;
const TIME_LIMIT: Duration = Duration::from_secs(10);

impl Bucket {
    /// Leaves MD5 in use unless a CRC is shown to work.
    pub(crate) async fn choose_checksum(&self) {
        if self.enforces_crc32.get().is_some() {
            return;
        }
        let attempts = async {
            for _ in 0..ATTEMPTS {
                let outcome = self.probe().await;
                let tidied = self.remove_probes().await;
                match outcome {
                    Ok(is_enforced) => return tidied.map(|()| is_enforced),
                    Err(error) => tracing::debug!(%error, "the probe of S3's checksums was inconclusive"),
                }
                tokio::time::sleep(Duration::from_millis(rand::random_range(20..200))).await;
            }
            Ok(false)
        };
        let is_enforced = matches!(tokio::time::timeout(TIME_LIMIT, attempts).await, Ok(Ok(true)));
        let _ = self.enforces_crc32.set(is_enforced);
        tracing::info!(checksum = if is_enforced { "CRC-32" } else { "MD5" }, "S3 checks each write");
    }

    /// Goes the whole way of a file, since a store may take a checksum on a part and then refuse to
    /// complete the upload without it.
    async fn probe(&self) -> Result<bool> {
        let upload = self.start_multipart(KEY).await?;
        let outcome = self.probe_parts(&upload).await;
        if !matches!(outcome, Ok(true)) {
            // In case it cannot be listed.
            if self.size(KEY).await?.is_none() {
                self.abort_multipart(&upload).await?;
            }
            return outcome;
        }
        Ok(self.try_both_checksums(|| self.call("write", Method::PUT, KEY)).await?.is_some())
    }

    async fn probe_parts(&self, upload: &Multipart) -> Result<bool> {
        let put_part = || self.multipart_call("write", Method::PUT, upload).query("partNumber", 1);
        let Some(reply) = self.try_both_checksums(put_part).await? else { return Ok(false) };
        let part = Part { number: 1, size: BYTES.len() as u64, etag: reply.etag() };
        // Only the reply counts: an object at the key may be another process's.
        Ok(conclusion(self.client.send(self.completion_call(upload, &[part])).await)?.is_some())
    }

    /// The reply to a write with the right CRC, if one with a wrong CRC was refused.
    async fn try_both_checksums<'a>(&self, write: impl Fn() -> Call<'a>) -> Result<Option<Reply>> {
        let right = crc32fast::hash(&BYTES);
        let send = |crc| self.client.send(write().bytes(BYTES, Checksum::Crc32(crc)).once());
        conclusion(match send(!right).await {
            Ok(_) => return Ok(None),
            Err(failure) if failure.refusal().is_some_and(Refusal::says_damaged) => send(right).await,
            Err(failure) => Err(failure),
        })
    }

    async fn remove_probes(&self) -> Result<()> {
        self.delete(KEY).await?;
        for upload in self.list_multiparts(KEY).await? {
            self.abort_multipart(&upload).await?;
        }
        Ok(())
    }
}

/// `None` if the store refuses the call for good, and an error if it is worth another attempt.
fn conclusion(outcome: std::result::Result<Reply, Failure>) -> Result<Option<Reply>> {
    match outcome {
        Ok(reply) => Ok(Some(reply)),
        Err(failure)
            if failure.is_worth_retrying() || failure.refusal().is_none_or(Refusal::says_missing) =>
        {
            Err(failure.into_outage(KEY))
        }
        Err(_) => Ok(None),
    }
}

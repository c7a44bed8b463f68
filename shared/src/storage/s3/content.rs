//! The body of a write, and the checksum by which the store refuses it if it arrives damaged.

use std::{sync::Arc, time::Duration};

use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use http::HeaderName;
use md5::Digest;
use tokio::sync::SemaphorePermit;

use super::{
    Bucket, Fragment,
    client::{Call, FailureSlot},
    failure::Failure,
    fragment::Expected,
};
use crate::{MemoryBudget, digest::Hasher, memory::Blocks, storage::Result};

/// How often fragments are read for their MD5 if they arrive damaged.
const READINGS: usize = 4;

/// Bytes in memory, with their checksums.
#[derive(Clone, Default)]
pub(crate) struct Buffered {
    pub(crate) blocks: Vec<Bytes>,
    pub(crate) crc32: u32,
    /// Computed from `blocks` if it is needed and absent.
    pub(crate) md5: Option<[u8; 16]>,
}

impl Buffered {
    /// For bytes that are few, or rarely written: they are hashed on this thread.
    pub(crate) fn of(bytes: impl Into<Bytes>) -> Self {
        let bytes = bytes.into();
        Self {
            crc32: crc32fast::hash(&bytes),
            md5: Some(md5::Md5::digest(&bytes).into()),
            blocks: vec![bytes],
        }
    }

    pub(crate) fn size(&self) -> u64 {
        self.blocks.iter().map(|block| block.len() as u64).sum()
    }
}

/// The bytes of one write: fragments in storage, then bytes in memory.
#[derive(Clone, Default)]
pub(crate) struct Content {
    pub(crate) fragments: Vec<Fragment>,
    pub(crate) buffered: Buffered,
}

impl From<Buffered> for Content {
    fn from(buffered: Buffered) -> Self {
        Self { fragments: Vec::new(), buffered }
    }
}

impl Content {
    pub(crate) fn size(&self) -> u64 {
        self.fragments.iter().map(|fragment| fragment.size).sum::<u64>() + self.buffered.size()
    }
}

#[derive(Clone, Copy)]
pub(super) enum Checksum {
    Md5([u8; 16]),
    Crc32(u32),
}

impl Checksum {
    pub(super) fn md5_of(bytes: &[u8]) -> Self {
        Self::Md5(md5::Md5::digest(bytes).into())
    }
}

impl Call<'_> {
    /// A body that is in memory as one piece.
    pub(super) fn bytes(self, bytes: Bytes, checksum: Checksum) -> Self {
        self.checksum(checksum).body(bytes.len() as u64, Box::new(move |_| bytes.clone().into()))
    }

    fn checksum(self, checksum: Checksum) -> Self {
        let (name, value) = match checksum {
            Checksum::Md5(md5) => ("content-md5", BASE64_STANDARD.encode(md5)),
            Checksum::Crc32(crc) => ("x-amz-checksum-crc32", BASE64_STANDARD.encode(crc.to_be_bytes())),
        };
        self.header(HeaderName::from_static(name), value)
    }
}

impl Bucket {
    /// Waits until another write may begin, and gives `call` its body. Keep the permit while it runs.
    pub(super) async fn with_content<'a>(
        self: &'a Arc<Self>,
        call: Call<'a>,
        content: &Content,
        memory: &MemoryBudget,
    ) -> Result<(Call<'a>, Option<SemaphorePermit<'a>>)> {
        let writes = if content.fragments.is_empty() { &self.writes } else { &self.streamed_writes };
        let permit = writes.acquire().await.ok();
        let mut fragments = Vec::new();
        for fragment in &content.fragments {
            fragments.push(self.expect(fragment).await?);
        }
        let mut blocks = content.buffered.blocks.clone();

        let checksum = match content.buffered.md5 {
            _ if self.enforces_crc32() => Checksum::Crc32(joined_crc32(&fragments, &content.buffered)),
            Some(md5) if fragments.is_empty() => Checksum::Md5(md5),
            // The header goes first, and MD5s cannot be joined, so the fragments are read now.
            _ => {
                let (md5, loaded) = self.read_for_md5(&fragments, &blocks, memory).await?;
                if let Some(loaded) = loaded {
                    (fragments, blocks) = (Vec::new(), [loaded, blocks].concat());
                }
                Checksum::Md5(md5)
            }
        };

        let reading = Duration::from_secs(fragments.iter().map(|each| each.size).sum::<u64>() / (256 << 10));
        let body = move |slot: FailureSlot| {
            let pieces = self.read_fragments(fragments.clone()).chain(stream::iter(blocks.clone()).map(Ok));
            reqwest::Body::wrap_stream(pieces.map_err(move |failure| {
                *slot.lock() = Some(failure);
                "a fragment cannot be read"
            }))
        };
        Ok((call.checksum(checksum).body(content.size(), Box::new(body)).longer_by(reading), permit))
    }

    /// The MD5 of fragments and blocks together. If the budget has room to spare, also the fragments'
    /// bytes, which then need no second reading.
    async fn read_for_md5(
        self: &Arc<Self>,
        fragments: &[Expected],
        blocks: &[Bytes],
        memory: &MemoryBudget,
    ) -> Result<([u8; 16], Option<Vec<Bytes>>)> {
        let read = || async {
            let mut hasher = Hasher::md5_only().paced();
            let mut loaded = Blocks::if_room(memory, fragments.iter().map(|fragment| fragment.size).sum());
            let mut pieces = self.read_fragments(fragments.to_vec());
            while let Some(piece) = pieces.try_next().await? {
                loaded.iter_mut().for_each(|loaded| loaded.extend(&piece));
                hasher.push(piece).await;
            }
            for block in blocks {
                hasher.push(block.clone()).await;
            }
            let state = hasher.state().await;
            Ok((state.md5(), loaded.map(Blocks::freeze)))
        };
        for _ in 1..READINGS {
            match read().await {
                Err(Failure::Garbled(_)) => {}
                outcome => return outcome.map_err(|failure| failure.into_outage("fragments")),
            }
        }
        read().await.map_err(|failure| failure.into_outage("fragments"))
    }
}

/// A CRC of joined bytes follows from those of the pieces.
fn joined_crc32(fragments: &[Expected], buffered: &Buffered) -> u32 {
    let pieces = fragments.iter().map(|fragment| (fragment.crc32, fragment.size));
    let mut joined = crc32fast::Hasher::new();
    for (crc32, size) in pieces.chain([(buffered.crc32, buffered.size())]) {
        joined.combine(&crc32fast::Hasher::new_with_initial_len(crc32, size));
    }
    joined.finalize()
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn joined_checksums_are_that_of_the_joined_bytes(
            stored in vec(vec(any::<u8>(), 1..50), 0..5),
            last in vec(any::<u8>(), 0..50),
        ) {
            let expected =
                |bytes: &Vec<u8>| Expected { key: String::new(), size: bytes.len() as u64, crc32: crc32fast::hash(bytes) };
            let fragments: Vec<_> = stored.iter().map(expected).collect();
            let whole = [stored.concat(), last.clone()].concat();
            prop_assert_eq!(joined_crc32(&fragments, &Buffered::of(last)), crc32fast::hash(&whole));
        }
    }
}

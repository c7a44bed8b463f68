//! Hashing beside the transfer: both digests in one feed where the processor can stitch them, else
//! in a feed each, so that they use separate cores.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{
    FutureExt,
    future::{BoxFuture, OptionFuture},
};

use super::{
    ChecksumAlgorithm, DigestState,
    checksum::Checksum,
    kernel::Wanted,
    pool::{Blocks, Feed, Pool},
};
use crate::serial_queue::SerialQueue;

/// What a [`PacedHasher`] takes while the bytes before are hashed.
const PACE_STEP: usize = 1 << 20;

pub(crate) struct Hasher {
    digests: Feed,
    /// If set, `digests` computes only MD5.
    sha256: Option<Feed>,
    checksums: Vec<(ChecksumAlgorithm, SerialQueue<Checksum>)>,
}

impl Hasher {
    /// Goes on from `state`. The `checksums` start from nothing.
    pub(crate) fn new(state: DigestState, checksums: &[ChecksumAlgorithm]) -> Self {
        Self::on(Pool::get(), state, checksums)
    }

    fn on(pool: &Arc<Pool>, state: DigestState, checksums: &[ChecksumAlgorithm]) -> Self {
        let sha256 = (!pool.stitches()).then(|| pool.feed(Wanted::Sha256, state.clone()));
        Self {
            digests: pool.feed(if sha256.is_some() { Wanted::Md5 } else { Wanted::Both }, state),
            sha256,
            checksums: checksums.iter().map(|&kind| (kind, SerialQueue::new(Checksum::new(kind)))).collect(),
        }
    }

    /// Only the MD5 of its states has a meaning.
    pub(crate) fn md5_only() -> Self {
        let pool = Pool::get();
        // Only feeds that want the same share a thread's vector lanes.
        let wanted = if pool.stitches() { Wanted::Both } else { Wanted::Md5 };
        Self { digests: pool.feed(wanted, DigestState::default()), sha256: None, checksums: Vec::new() }
    }

    pub(crate) fn paced(self) -> PacedHasher {
        PacedHasher { earlier: self.mark().map(drop).boxed(), hasher: self, ahead: 0 }
    }

    /// Queues `blocks`, and lets go of them once they are hashed.
    pub(crate) fn push(&self, blocks: Arc<impl AsRef<[Bytes]> + Send + Sync + 'static>) {
        let blocks: Blocks = blocks;
        for feed in [&self.digests].into_iter().chain(&self.sha256) {
            feed.push(&blocks);
        }
        for (_, queue) in &self.checksums {
            let blocks = blocks.clone();
            queue.push(move |checksum| (*blocks).as_ref().iter().for_each(|block| checksum.update(block)));
        }
    }

    /// The state after exactly the bytes pushed so far, whatever is pushed later.
    pub(crate) fn mark(&self) -> impl Future<Output = DigestState> + Send + use<> {
        let (digests, sha256) =
            (self.digests.mark(), OptionFuture::from(self.sha256.as_ref().map(Feed::mark)));
        async move {
            match (digests.await, sha256.await) {
                (md5, Some(sha256)) => DigestState::of_halves(md5, sha256),
                (both, None) => both,
            }
        }
    }

    pub(crate) async fn checksum(&self, algorithm: ChecksumAlgorithm) -> Option<Vec<u8>> {
        let (_, queue) = self.checksums.iter().find(|(kind, _)| *kind == algorithm)?;
        Some(queue.ask(|state| state.clone().finish()).await)
    }
}

/// For a source that could run ahead of hashing without bound, as storage can.
pub(crate) struct PacedHasher {
    hasher: Hasher,
    /// Ready once the step before this one is hashed.
    earlier: BoxFuture<'static, ()>,
    /// The bytes of this step.
    ahead: usize,
}

impl PacedHasher {
    pub(crate) async fn push(&mut self, piece: Bytes) {
        self.ahead += piece.len();
        self.hasher.push(Arc::new([piece]));
        if self.ahead >= PACE_STEP {
            std::mem::replace(&mut self.earlier, self.hasher.mark().map(drop).boxed()).await;
            self.ahead = 0;
        }
    }

    /// The state after the bytes pushed so far.
    pub(crate) fn state(&self) -> impl Future<Output = DigestState> + Send + use<> {
        self.hasher.mark()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::StdRng};
    use sha2::Digest;

    use super::*;
    use crate::digest::{Digests, kernel::Kernel};

    #[tokio::test]
    async fn marks_describe_exactly_the_bytes_before_them_however_files_share_the_threads() {
        let mut random = StdRng::seed_from_u64(1);
        let source: Bytes = (0..1 << 17).map(|_| random.random::<u8>()).collect();
        for kernel in Kernel::available() {
            for (threads, file_count) in [(1, 1), (1, 20), (3, 2), (3, 40)] {
                let pool = Pool::start(kernel, threads);
                let file = |_| {
                    (Hasher::on(&pool, DigestState::default(), &[]), md5::Md5::new(), sha2::Sha256::new())
                };
                let mut files: Vec<_> = (0..file_count).map(file).collect();
                // Made first, so that the pushes below come fast enough to queue up.
                let mut steps = Vec::new();
                for _ in 0..150 {
                    let index = random.random_range(0..file_count);
                    let mut piece = || {
                        source
                            .slice(random.random_range(0..1 << 16)..)
                            .slice(..random.random_range(0..1 << 16))
                    };
                    let blocks = [piece(), piece(), piece()][..random.random_range(0..=3)].to_vec();
                    let (_, md5, sha256) = &mut files[index];
                    for block in &blocks {
                        md5.update(block);
                        sha256.update(block);
                    }
                    let (md5, sha256) =
                        (hex::encode(md5.clone().finalize()), hex::encode(sha256.clone().finalize()));
                    steps.push((index, blocks, random.random_bool(0.4).then_some(Digests { md5, sha256 })));
                }
                let mut marks = Vec::new();
                for (index, blocks, expected) in steps {
                    let (hasher, ..) = &files[index];
                    hasher.push(Arc::new(blocks));
                    marks.extend(expected.map(|expected| (hasher.mark(), expected)));
                }
                for (mark, expected) in marks {
                    assert_eq!(
                        mark.await.digests(),
                        expected,
                        "{kernel}, {threads} threads, {file_count} files"
                    );
                }
            }
        }
    }
}

//! Hashing beside the transfer: each algorithm has a lane of its own, so they use separate cores.

use std::sync::Arc;

use bytes::Bytes;

use super::{
    ChecksumAlgorithm, DigestState,
    chain::{Md5, Sha256},
    checksum::Checksum,
};
use crate::lane::Lane;

pub(crate) struct Hasher {
    md5: Lane<Md5>,
    sha256: Lane<Sha256>,
    checksums: Vec<(ChecksumAlgorithm, Lane<Checksum>)>,
}

impl Hasher {
    /// Goes on from `state`. The `checksums` start from nothing.
    pub(crate) fn new(state: DigestState, checksums: &[ChecksumAlgorithm]) -> Self {
        Self {
            md5: Lane::new(state.md5),
            sha256: Lane::new(state.sha256),
            checksums: checksums.iter().map(|&kind| (kind, Lane::new(Checksum::new(kind)))).collect(),
        }
    }

    /// Queues `blocks`, and lets go of them once they are hashed.
    pub(crate) fn push<B: AsRef<[Bytes]> + Send + Sync + 'static>(&self, blocks: &Arc<B>) {
        feed(&self.md5, blocks, Md5::update);
        feed(&self.sha256, blocks, Sha256::update);
        for (_, lane) in &self.checksums {
            feed(lane, blocks, Checksum::update);
        }
    }

    /// The state after exactly the bytes pushed so far, whatever is pushed later.
    pub(crate) fn mark(&self) -> impl Future<Output = DigestState> + Send + use<> {
        let (md5, sha256) = (self.md5.ask(|state| state.clone()), self.sha256.ask(|state| state.clone()));
        async move { DigestState { md5: md5.await, sha256: sha256.await } }
    }

    pub(crate) async fn checksum(&self, algorithm: ChecksumAlgorithm) -> Option<Vec<u8>> {
        let (_, lane) = self.checksums.iter().find(|(kind, _)| *kind == algorithm)?;
        Some(lane.ask(|state| state.clone().finish()).await)
    }
}

fn feed<S, B>(lane: &Lane<S>, blocks: &Arc<B>, update: fn(&mut S, &[u8]))
where
    S: Send + 'static,
    B: AsRef<[Bytes]> + Send + Sync + 'static,
{
    let blocks = blocks.clone();
    lane.push(move |state| (*blocks).as_ref().iter().for_each(|block| update(state, block)));
}

//! Hashing beside the transfer: both digests in one lane where the processor can stitch them, else
//! in a lane each, so that they use separate cores.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::FutureExt;

use super::{
    ChecksumAlgorithm, DigestState,
    chain::{Md5, Sha256},
    checksum::Checksum,
};
use crate::lane::Lane;

pub(crate) struct Hasher {
    digests: DigestLanes,
    checksums: Vec<(ChecksumAlgorithm, Lane<Checksum>)>,
}

enum DigestLanes {
    Together(Lane<DigestState>),
    Apart(Lane<Md5>, Lane<Sha256>),
}

impl Hasher {
    /// Goes on from `state`. The `checksums` start from nothing.
    pub(crate) fn new(state: DigestState, checksums: &[ChecksumAlgorithm]) -> Self {
        Self {
            digests: match super::is_stitched() {
                true => DigestLanes::Together(Lane::new(state)),
                false => DigestLanes::Apart(Lane::new(state.md5), Lane::new(state.sha256)),
            },
            checksums: checksums.iter().map(|&kind| (kind, Lane::new(Checksum::new(kind)))).collect(),
        }
    }

    /// Queues `blocks`, and lets go of them once they are hashed.
    pub(crate) fn push<B: AsRef<[Bytes]> + Send + Sync + 'static>(&self, blocks: &Arc<B>) {
        match &self.digests {
            DigestLanes::Together(both) => feed(both, blocks, DigestState::update),
            DigestLanes::Apart(md5, sha256) => {
                feed(md5, blocks, Md5::update);
                feed(sha256, blocks, Sha256::update);
            }
        }
        for (_, lane) in &self.checksums {
            feed(lane, blocks, Checksum::update);
        }
    }

    /// The state after exactly the bytes pushed so far, whatever is pushed later.
    pub(crate) fn mark(&self) -> impl Future<Output = DigestState> + Send + use<> {
        match &self.digests {
            DigestLanes::Together(both) => both.ask(|state| state.clone()).left_future(),
            DigestLanes::Apart(md5, sha256) => {
                let (md5, sha256) = (md5.ask(|state| state.clone()), sha256.ask(|state| state.clone()));
                async move { DigestState { md5: md5.await, sha256: sha256.await } }.right_future()
            }
        }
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

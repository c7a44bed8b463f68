//! Fragments: objects that hold bytes of an unfinished file, and are checked when they are read back.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream, stream::BoxStream};

use super::{Bucket, failure::Failure};
use crate::storage::{Result, StorageId, checked::Damage};

const OPENED_AHEAD: usize = 4;

/// An object holding bytes that do not fill a part yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Fragment {
    pub start: u64,
    pub size: u64,
    pub key: String,
}

impl Fragment {
    /// The key ends in the CRC-32, so the row that names a fragment holds its checksum, and a late
    /// write to the same key brings the same bytes.
    pub(crate) fn new(id: StorageId, epoch: i64, start: u64, size: u64, crc32: u32) -> Self {
        Self { start, size, key: format!("{}{epoch}.{start}.{crc32:08x}", id.fragment_prefix()) }
    }

    /// Format 1 recorded none.
    pub(crate) fn crc32(&self) -> Option<u32> {
        u32::from_str_radix(self.key.split('.').nth(3)?, 16).ok()
    }
}

/// A fragment, and the CRC-32 that it must have.
#[derive(Clone)]
pub(super) struct Expected {
    pub(super) key: String,
    pub(super) size: u64,
    pub(super) crc32: u32,
}

pub(super) type CheckedStream = BoxStream<'static, std::result::Result<Bytes, Failure>>;

impl Bucket {
    /// A fragment without a checksum is read for one, so that the two readings at least have to agree.
    pub(super) async fn expect(self: &Arc<Self>, fragment: &Fragment) -> Result<Expected> {
        let Fragment { key, size, .. } = fragment.clone();
        let crc32 = match fragment.crc32() {
            Some(recorded) => recorded,
            None => self.read_crc32(&key, size).await?,
        };
        Ok(Expected { key, size, crc32 })
    }

    /// The fragments' bytes in order. The last piece of each comes only if the fragment is intact.
    pub(super) fn read_fragments(self: &Arc<Self>, fragments: Vec<Expected>) -> CheckedStream {
        let bucket = self.clone();
        let open = move |fragment| bucket.clone().read_fragment(fragment);
        stream::iter(fragments).map(open).buffered(OPENED_AHEAD).try_flatten().boxed()
    }

    async fn read_fragment(
        self: Arc<Self>,
        fragment: Expected,
    ) -> std::result::Result<CheckedStream, Failure> {
        let pieces = self.read(&fragment.key, 0..fragment.size).await.map_err(Failure::Abandoned)?;
        let start = (self, pieces, crc32fast::Hasher::new(), fragment.size, fragment);
        let checked = stream::try_unfold(start, async |(bucket, mut pieces, mut crc, left, fragment)| {
            let Some(piece) = pieces.try_next().await.map_err(Failure::Abandoned)? else { return Ok(None) };
            crc.update(&piece);
            let left = left - piece.len() as u64;
            if left == 0 && crc.clone().finalize() != fragment.crc32 {
                return Err(Box::pin(bucket.explain_mismatch(&fragment, crc.finalize())).await);
            }
            Ok(Some((piece, (bucket, pieces, crc, left, fragment))))
        });
        Ok(checked.boxed())
    }

    async fn explain_mismatch(self: &Arc<Self>, fragment: &Expected, found: u32) -> Failure {
        let Expected { key, size, .. } = fragment;
        match Damage::locate(key, found, || self.read_crc32(key, *size)).await {
            Ok(Damage::OnTheWay(cause)) => Failure::Garbled(cause),
            Ok(Damage::AtRest(error)) | Err(error) => Failure::Abandoned(error),
        }
    }

    pub(crate) async fn read_crc32(self: &Arc<Self>, key: &str, size: u64) -> Result<u32> {
        let (mut pieces, mut crc) = (self.read(key, 0..size).await?, crc32fast::Hasher::new());
        while let Some(piece) = pieces.try_next().await? {
            crc.update(&piece);
        }
        Ok(crc.finalize())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_holds_the_checksum_unless_it_is_of_format_1() {
        let id = StorageId::random();
        assert_eq!(Fragment::new(id, 3, 70_000, 5, 0xab).crc32(), Some(0xab));
        let old = Fragment { start: 70_000, size: 5, key: format!("{}3.70000", id.fragment_prefix()) };
        assert_eq!(old.crc32(), None);
    }
}

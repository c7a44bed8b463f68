//! Reading stored bytes in order to store them again. The new digests would vouch for any damage, so
//! the bytes are first compared with the digest that they had.

use std::ops::Range;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};

use super::{ByteStream, Result, Storage, StorageError, StoredObject};
use crate::{
    digest::{DigestState, Hasher, PacedHasher},
    metrics::SHARED,
};

/// How often bytes must read the same wrong way again to count as damaged at rest.
const REREADINGS: usize = 2;

/// Where a file's bytes lie in an object, and what their MD5 must be.
#[derive(Clone)]
pub(crate) struct Extent {
    pub(crate) key: String,
    pub(crate) ranges: Vec<Range<u64>>,
    /// In hex.
    pub(crate) md5: String,
}

impl From<StoredObject> for Extent {
    fn from(StoredObject { key, size, digests }: StoredObject) -> Self {
        Self { key, ranges: Vec::from_iter(Some(0..size)), md5: digests.md5 }
    }
}

struct CheckedRead {
    storage: Storage,
    extent: Extent,
    pieces: ByteStream,
    hasher: PacedHasher,
    left: u64,
}

impl Storage {
    /// The bytes of `objects`, one after another, that follow those hashed in `copied`.
    ///
    /// An object is known to be intact only at its end, so what an earlier copy took of it may have
    /// been damaged. Therefore those bytes are read again, and if they now differ, this returns `None`.
    pub async fn read_joined(
        &self,
        objects: Vec<StoredObject>,
        copied: &DigestState,
    ) -> Result<Option<ByteStream>> {
        if copied.length() == objects.iter().map(|object| object.size).sum::<u64>() {
            return Ok(Some(stream::empty().boxed()));
        }
        let storage = self.clone();
        let mut pieces =
            stream::iter(objects).flat_map(move |object| storage.read_checked(object.into())).boxed();
        let (mut hasher, mut left, mut rest) = (Hasher::md5_only().paced(), copied.length(), Bytes::new());
        while left > 0 {
            let Some(piece) = pieces.try_next().await? else { return Ok(None) };
            rest = piece;
            let skipped = rest.split_to(rest.len().min(usize::try_from(left).unwrap_or(usize::MAX)));
            left -= skipped.len() as u64;
            hasher.push(skipped).await;
        }
        let is_same = hasher.state().await.md5() == copied.md5();
        Ok(is_same.then(|| stream::iter([Ok(rest)]).chain(pieces).boxed()))
    }

    /// The last piece comes only if all the bytes are right.
    pub(crate) fn read_checked(&self, extent: Extent) -> ByteStream {
        let read = CheckedRead {
            storage: self.clone(),
            pieces: self.read_ranges(&extent),
            hasher: Hasher::md5_only().paced(),
            left: extent.ranges.iter().map(|range| range.end - range.start).sum(),
            extent,
        };
        let pieces = stream::try_unfold(read, async |mut read| match read.next().await {
            Ok(piece) => Ok(piece.map(|piece| (piece, read))),
            Err(error) => Err(read.storage.confirmed_strictly(error).await),
        });
        pieces.boxed()
    }

    fn read_ranges(&self, extent: &Extent) -> ByteStream {
        let (storage, Extent { key, mut ranges, .. }) = (self.clone(), extent.clone());
        ranges.retain(|range| !range.is_empty());
        let open = move |range| {
            let (storage, key) = (storage.clone(), key.clone());
            async move { storage.read(&key, range).await }
        };
        stream::iter(ranges).then(open).try_flatten().boxed()
    }

    async fn read_md5(&self, extent: &Extent) -> Result<[u8; 16]> {
        let (mut pieces, mut hasher) = (self.read_ranges(extent), Hasher::md5_only().paced());
        while let Some(piece) = pieces.try_next().await? {
            hasher.push(piece).await;
        }
        Ok(hasher.state().await.md5())
    }
}

/// Why `key` was read with the wrong checksum `found`.
pub(super) enum Damage {
    OnTheWay(String),
    AtRest(StorageError),
}

impl Damage {
    /// Damage on the way differs from one reading to the next. Damage at rest does not.
    pub(super) async fn locate<C: PartialEq, F: Future<Output = Result<C>>>(
        key: &str,
        found: C,
        read_again: impl Fn() -> F,
    ) -> Result<Self> {
        for _ in 0..REREADINGS {
            if read_again().await? != found {
                SHARED.damaged_transfers.inc();
                tracing::warn!(key, "bytes were damaged on their way from storage, and are read again");
                return Ok(Self::OnTheWay(format!("{key} was damaged on its way from storage")));
            }
        }
        Ok(Self::AtRest(StorageError::Missing(format!("an undamaged {key}"))))
    }
}

impl CheckedRead {
    async fn next(&mut self) -> Result<Option<Bytes>> {
        let Some(piece) = self.pieces.try_next().await? else { return Ok(None) };
        self.hasher.push(piece.clone()).await;
        self.left -= piece.len() as u64;
        if self.left == 0 {
            let found = self.hasher.state().await.md5();
            if hex::encode(found) != self.extent.md5 {
                let Self { storage, extent, .. } = self;
                return Err(match Damage::locate(&extent.key, found, || storage.read_md5(extent)).await? {
                    Damage::OnTheWay(cause) => StorageError::Unavailable(cause),
                    Damage::AtRest(loss) => loss,
                });
            }
        }
        Ok(Some(piece))
    }
}

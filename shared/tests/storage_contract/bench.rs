//! A storage of the test's own, and files in it.

use std::{ops::Range, sync::Arc, time::Duration};

use accession_shared::{
    MemoryBudget,
    digest::ChecksumAlgorithm,
    storage::{S3Access, Storage, StorageError, StorageId, StoredObject},
    write::{Ending, Length, Plan, WriteError, Writer},
};
use bytes::Bytes;
use futures_util::{TryStreamExt, stream};
use rand::{Rng, SeedableRng, rngs::SmallRng};
use sha2::Digest;
use tokio_util::sync::CancellationToken;

use crate::record::Record;

pub(crate) const KIB: usize = 1 << 10;
pub(crate) const MIB: usize = 1 << 20;

pub(crate) struct Bench {
    pub(crate) storage: Storage,
    memory: MemoryBudget,
    _folder: Option<tempfile::TempDir>,
}

pub(crate) struct File {
    pub(crate) id: StorageId,
    pub(crate) length: Length,
    pub(crate) record: Arc<Record>,
    storage: Storage,
    memory: MemoryBudget,
}

impl Bench {
    pub(crate) async fn folder() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let storage = Storage::folder(folder.path(), true).await.unwrap();
        Self { storage, memory: MemoryBudget::new(64 << 20), _folder: Some(folder) }
    }

    pub(crate) async fn s3(endpoint_variable: &str) -> Self {
        let variable = |name: &str| {
            std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set: use tests/run rust"))
        };
        // Garage takes only keys of its own form.
        let owner = if endpoint_variable == "TEST_GARAGE_URL" { "TEST_GARAGE" } else { "AWS" };
        let keys =
            (variable(&format!("{owner}_ACCESS_KEY_ID")), variable(&format!("{owner}_SECRET_ACCESS_KEY")));
        let access = S3Access::with_keys(&variable(endpoint_variable), &keys.0, &keys.1);
        // The prefix needs escaping in a URL, and so in a signature.
        let prefix = format!("contract é+{}", uuid::Uuid::new_v4());
        let storage = Storage::s3(&variable("TEST_S3_BUCKET"), &prefix, access, Some(5 << 20)).await.unwrap();
        Self { storage, memory: MemoryBudget::new(64 << 20), _folder: None }
    }

    pub(crate) fn with_budget(self, bytes: usize) -> Self {
        Self { memory: MemoryBudget::new(bytes as u64), ..self }
    }

    pub(crate) fn file(&self, length: usize) -> File {
        let (storage, memory) = (self.storage.clone(), self.memory.clone());
        File {
            id: StorageId::random(),
            length: Length::Exactly(length as u64),
            record: Arc::default(),
            storage,
            memory,
        }
    }

    pub(crate) async fn store(&self, bytes: &[u8]) -> StoredObject {
        self.file(bytes.len()).finish_with(bytes).await
    }

    pub(crate) async fn read(&self, key: &str, range: Range<usize>) -> Result<Vec<u8>, StorageError> {
        let chunks = self.storage.read(key, range.start as u64..range.end as u64).await?;
        Ok(chunks.try_collect::<Vec<_>>().await?.concat())
    }

    pub(crate) async fn assert_holds(&self, object: &StoredObject, bytes: &[u8]) {
        assert_eq!(object.size, bytes.len() as u64);
        assert_eq!(object.digests.md5, hex::encode(md5::Md5::digest(bytes)));
        assert_eq!(object.digests.sha256, hex::encode(sha2::Sha256::digest(bytes)));
        assert!(self.read(&object.key, 0..bytes.len()).await.unwrap() == bytes, "the stored bytes differ");
        let longer = self.storage.verify(&object.key, object.size + 1).await;
        assert!(matches!(longer, Err(StorageError::Missing(_))), "the object is too long");
    }
}

impl File {
    pub(crate) fn offset(&self) -> usize {
        self.record.offset() as usize
    }

    /// Takes the file over from any earlier writer.
    pub(crate) async fn writer_with(&self, checksums: Vec<ChecksumAlgorithm>) -> Result<Writer, WriteError> {
        let (ledger, epoch, progress) = self.record.take_over();
        let lock_timeout = Duration::from_secs(2);
        let plan = Plan { id: self.id, epoch, progress, length: self.length, checksums, lock_timeout };
        Writer::open(&self.storage, &self.memory, ledger, plan).await
    }

    pub(crate) async fn writer(&self) -> Writer {
        loop {
            match self.writer_with(Vec::new()).await {
                // A dropped writer's last writes still hold the file.
                Err(WriteError::Locked) => {}
                opened => return opened.unwrap(),
            }
        }
    }

    /// A request with a checksum sends `size` other bytes, and is undone. Its parts stay in the store.
    pub(crate) async fn append_and_undo(&self, size: usize) {
        let mut writer = self.writer_with(vec![ChecksumAlgorithm::Crc32]).await.unwrap();
        feed(&mut writer, &vec![7; size]).await;
        assert!(writer.discard().await);
    }

    pub(crate) async fn finish_with(&self, bytes: &[u8]) -> StoredObject {
        let mut writer = self.writer().await;
        feed(&mut writer, bytes).await;
        writer.finish().await.unwrap()
    }

    pub(crate) async fn append(&self, bytes: &[u8]) {
        let mut writer = self.writer().await;
        feed(&mut writer, bytes).await;
        writer.suspend().await.unwrap();
    }
}

pub(crate) fn content(size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    SmallRng::seed_from_u64(size as u64).fill_bytes(&mut bytes);
    bytes
}

/// In frames that line up with neither blocks nor parts.
pub(crate) async fn offer(writer: &mut Writer, bytes: &[u8]) -> Result<Ending<()>, WriteError> {
    let frames = stream::iter(bytes.chunks(100_003).map(|frame| Ok(Bytes::copy_from_slice(frame))));
    writer.receive(frames, Duration::from_secs(60), &CancellationToken::new()).await
}

pub(crate) async fn feed(writer: &mut Writer, bytes: &[u8]) {
    assert_eq!(offer(writer, bytes).await.unwrap(), Ending::Complete);
}

//! The bytes that wait in memory for a write to S3. Their checksums are computed as they come.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::OptionFuture;

use crate::{MemoryBudget, digest::Hasher, memory::Gathered, storage::s3::Buffered, write::sink::Batch};

pub(super) struct Buffer {
    blocks: Vec<Bytes>,
    size: u64,
    crc32: crc32fast::Hasher,
    /// Only for a store that enforces no CRC.
    md5: Option<Hasher>,
    pub(super) gathered: Gathered,
}

impl Buffer {
    pub(super) fn new(memory: &MemoryBudget, tail: Bytes, needs_md5: bool) -> Self {
        let mut buffer = Self {
            blocks: Vec::new(),
            size: 0,
            crc32: crc32fast::Hasher::new(),
            md5: needs_md5.then(Hasher::md5_only),
            gathered: memory.gathered(),
        };
        if !tail.is_empty() {
            buffer.add(Arc::new(Batch { blocks: vec![tail], _place: None }));
        }
        buffer
    }

    pub(super) fn size(&self) -> u64 {
        self.size
    }

    pub(super) fn push(&mut self, batch: Arc<Batch>) {
        self.gathered.add(batch.blocks.len());
        self.add(batch);
    }

    fn add(&mut self, batch: Arc<Batch>) {
        for block in &batch.blocks {
            self.crc32.update(block);
            self.size += block.len() as u64;
            self.blocks.push(block.clone());
        }
        if let Some(md5) = &self.md5 {
            md5.push(batch);
        }
    }

    /// Moves a few bytes out of the budget's blocks. They stay in the buffer.
    pub(super) fn compact(&mut self) -> Bytes {
        let tail = Bytes::from(self.blocks.concat());
        self.blocks = vec![tail.clone()];
        self.gathered.clear();
        tail
    }

    /// Empties the buffer. The future waits for the MD5.
    pub(super) fn take(&mut self) -> impl Future<Output = Buffered> + Send + use<> {
        let mut blocks = std::mem::take(&mut self.blocks);
        blocks.retain(|block| !block.is_empty());
        let crc32 = std::mem::take(&mut self.crc32).finalize();
        let md5 = self.md5.as_mut().map(|md5| std::mem::replace(md5, Hasher::md5_only()).mark());
        self.size = 0;
        self.gathered.clear();
        async move { Buffered { blocks, crc32, md5: OptionFuture::from(md5).await.map(|state| state.md5()) } }
    }
}

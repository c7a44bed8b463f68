//! The file that request bodies come from.

use std::fs::File;
use std::num::NonZeroU64;
use std::path::Path;

use anyhow::{Context, Result, ensure};

pub(crate) fn size(text: &str) -> Result<u64, parse_size::Error> {
    parse_size::parse_size(text)
}

pub(crate) fn positive_size(text: &str) -> Result<NonZeroU64> {
    NonZeroU64::new(size(text)?).context("it must be above zero")
}

pub(crate) struct Source {
    file: File,
    pub(crate) length: u64,
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
        Ok(Self { length: file.metadata()?.len(), file })
    }

    pub(crate) fn slice(&self, start: u64, length: u64) -> Result<Slice<'_>> {
        ensure!(start.saturating_add(length) <= self.length, "the file has no {length} bytes at {start}");
        Ok(Slice { file: &self.file, start, length })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Slice<'a> {
    pub(crate) file: &'a File,
    pub(crate) start: u64,
    pub(crate) length: u64,
}

impl Slice<'_> {
    /// Consecutive pieces of `size` bytes. The last may be shorter.
    pub(crate) fn pieces(self, size: NonZeroU64) -> impl Iterator<Item = Self> {
        (0..self.length.div_ceil(size.get())).map(move |number| {
            let offset = number * size.get();
            Self { start: self.start + offset, length: size.get().min(self.length - offset), ..self }
        })
    }
}
